"""--dry-run, --ranks and --memory."""
import re

import lmin_run
import lmin_samples

SPLITTING = "--method", "splitting", "--no-chordal"
IS_SANITIZED = b"__asan_init" in (lmin_run.BUILD / "lmin_mpi").read_bytes()


class Plans(lmin_run.ProgramTest):
    def assert_foretold(self, *arguments, rank_counts=(1, 2)):
        if IS_SANITIZED:
            self.skipTest("the sanitizer has memory of its own")
        for ranks in rank_counts:
            planned = self.solve(*arguments, "--dry-run", "--ranks", ranks)
            measured = self.solve(*arguments, ranks=ranks, code=(0, 3))["peak_rss_mb"]
            self.assertEqual((planned["status"], planned["iterations"], planned["ranks"]), ("unsolved", 0, ranks))
            self.assertGreater(measured, 70)  # or it would be mostly the program's own
            self.assertLess(abs(planned["estimated_rss_mb"] / measured - 1), 0.15, (planned, measured))

    def test_an_sdp(self):
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [100] * 60)
        self.assert_foretold("p.dat-s", *SPLITTING, "--max-iter", 25)

    def test_factors(self):
        for words in "cut 40000 6", "torus 300 300", "completion 2500 4":
            self.tool("generate", *words.split(), "p.h5")
            self.assert_foretold("p.h5", "--max-iter", 10)

    def test_an_lp(self):
        lmin_samples.line_transport(self.folder / "p.mps", 400)
        self.assert_foretold("p.mps", "--max-iter", 25)

    def test_an_unasked_proof_gathers_no_large_lp_on_one_rank(self):
        self.tool("generate", "transport", 900, "p.h5")
        self.assert_foretold("p.h5", rank_counts=[4])

    def test_cliques_and_pdhg(self):
        self.tool("generate", "power", 100, 20, "p.h5")
        self.assert_foretold("p.h5", "--max-iter", 9)
        self.tool("generate", "socp", 40000, "40000x3", "p.h5")
        self.assert_foretold("p.h5", "--method", "pdhg", "--max-iter", 300, rank_counts=[1])

    def test_pdhg_after_presolve(self):
        lmin_samples.padded_lp(self.folder / "p.h5", 60000)
        self.assert_foretold("p.h5", "--method", "pdhg", "--max-iter", 130)

    def test_pdhg_with_its_columns_placed_anew(self):
        lmin_samples.shuffled_mesh_lp(self.folder / "p.h5", 400)
        run = "p.h5", "--method", "pdhg", "--max-iter", 70
        self.assert_foretold(*run, rank_counts=[2])
        need = self.solve(*run, "--dry-run", "--ranks", 2)["estimated_rss_mb"]
        self.assertIn("by the graph", self.assert_within(int(need) + 1, *run, ranks=2, code=(0, 3))["log"])

    def assert_within(self, megabytes, *arguments, **options):
        if IS_SANITIZED:
            self.skipTest("the sanitizer has memory of its own")
        summary = self.solve(*arguments, "--memory", megabytes, **options)
        self.assertLessEqual(summary["peak_rss_mb"], megabytes, summary["log"])
        return summary

    def test_newton_steps_are_taken_where_they_fit_and_the_log_says_if_not(self):
        self.tool("generate", "power", 100, 20, "p.h5")
        self.assertGreater(self.assert_within(160, "p.h5", "--max-iter", 9, code=3)["newton_steps"], 0)
        self.assertIn("no Newton steps", self.assert_within(120, "p.h5", "--max-iter", 9, code=3)["log"])

    def test_pdhg_keeps_within_the_least_memory_that_it_accepts(self):
        self.tool("generate", "socp", 40000, "40000x3", "p.h5")
        run = "p.h5", "--method", "pdhg", "--max-iter", 300
        need = re.search(r"needs about (\d+) MB", self.lmin(*run, "--memory", 90, code=2).stderr)[1]
        self.assert_within(int(need) + 1, *run, code=3)

    def test_the_test_of_the_slack_and_the_proof_take_what_the_factor_leaves(self):
        self.tool("generate", "torus", 200, 250, "p.h5")
        for megabytes, is_random in (120, False), (100, True):
            summary = self.assert_within(megabytes, "p.h5", "--tol", 1e-4)
            self.assertEqual((summary["status"], summary["risk"] > 0), ("optimal", is_random))

    def test_an_ordering_keeps_within_the_memory(self):
        lmin_samples.linked_lp(self.folder / "p.h5", columns=300, scenarios=130)
        run = "p.h5", "--method", "splitting"
        self.assert_foretold(*run, "--max-iter", 1, "--memory", 130, rank_counts=[1])
        self.assert_within(130, *run, "--max-iter", 1, code=3)
        planned = self.solve(*run, "--dry-run")
        self.assertLessEqual(planned["peak_rss_mb"], planned["estimated_rss_mb"] + 1)

    def test_a_huge_order_is_refused_before_it_takes_the_memory(self):
        if IS_SANITIZED:
            self.skipTest("the sanitizer has memory of its own")
        for order, megabytes in (10**7, 100), (10**7, 300), (2 * 10**6, 100):
            lmin_samples.write_sdpa(self.folder / "p.dat-s", [order], [1], [(1, 1, 0, 0, 1)])
            with lmin_run.start("lmin_mpi", "p.dat-s", "--memory", megabytes, cwd=self.folder) as child:
                peak = 0
                while child.poll() is None:
                    peak = max(peak, lmin_run.peak_megabytes(child.pid))
                self.assertIn("--memory", child.stderr.read())
            self.assertEqual(child.returncode, 2)
            self.assertTrue(0 < peak <= megabytes, peak)

    def test_a_proof_that_runs_out_of_memory_costs_no_answer(self):
        self.tool("generate", "transport", 150, "lp.h5")
        self.tool("generate", "torus", 60, 60, "cut.h5")
        for problem in "lp.h5", "cut.h5":
            refusal = self.lmin(problem, "--memory", 1, code=2).stderr
            least = int(re.search(r"needs about (\d+) MB", refusal)[1]) + 1
            for megabytes in range(least, least + 8):
                self.assertEqual(self.assert_within(megabytes, problem, "--prove", "--tol", 1e-4)["status"], "optimal")

    def test_a_dry_run_writes_no_solution_and_no_checkpoint(self):
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [2000, 10])
        files = "--output", "s.h5", "--checkpoint", "c.h5"
        log = self.lmin("p.dat-s", *SPLITTING, "--dry-run", "--ranks", 16, *files).stdout
        self.assertRegex(log, "layout +16 ranks.*grid of 4 x 4")
        self.assertEqual([path.name for path in self.folder.iterdir()], ["p.dat-s"])

    def test_a_run_that_cannot_fit_is_told_the_ranks_that_would_do(self):
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [20000])
        run = ["p.dat-s", *SPLITTING, "--memory", 2000]
        ranks = re.search(r"(\d+) ranks .* would do", self.lmin(*run, code=2, ranks=2).stderr)[1]
        plan = [*run, "--dry-run", "--ranks"]
        self.assertEqual(self.lmin(*plan, ranks).stderr, "")
        self.assertIn("would do", self.lmin(*plan, int(ranks) // 2).stderr)
        self.assert_refused(["p.dat-s", "--memory", 10], "no number of ranks")

    def advice(self, *arguments, **options):
        summary = self.solve(*arguments, "--dry-run", **options)
        least, advised = summary["least_ranks"], summary["advised_ranks"]
        if advised:
            self.assertRegex(summary["log"], rf"ranks +at least {least} for the memory; .* beyond {advised}\b")
        return least, advised

    def test_every_path_advises_one_rank_for_a_small_problem_and_more_for_a_large_one(self):
        for small, large, *options in (("pagerank 30", "pagerank 50000", "--method", "pdhg"),
                                       ("torus 5 5", "torus 200 200", "--method", "low-rank"),
                                       ("sdp 5 4x3", "sdp 100 32x100", *SPLITTING)):
            self.tool("generate", *small.split(), "small.h5")
            self.tool("generate", *large.split(), "large.h5")
            self.assertEqual(self.advice("small.h5", *options), (1, 1))
            self.assertGreaterEqual(self.advice("large.h5", *options)[1], 4)
        solved = self.solve("small.h5")
        self.assertEqual((solved["least_ranks"], solved["advised_ranks"]), (None, None))
        self.tool("generate", "power", 30, 10, "p.h5")
        self.assertIn("on cliques", self.solve("p.h5", "--dry-run")["log"])
        least, advised = self.advice("p.h5", "--ranks", 8)
        self.assertTrue(least == 1 and advised <= 8, advised)

    def test_too_many_ranks_stay_idle(self):
        optimum = lmin_samples.planted_lp(self.folder / "p.mps", 30, 80)
        for ranks, note, *options in (1, True, "--output", "s.sol"), (9, False, "--all-ranks"):
            summary = self.solve("p.mps", *options, ranks=9)
            self.assertEqual((summary["ranks"], "on 1 of the 9 ranks" in summary["log"]), (ranks, note))
            self.assert_near(summary["objective"], optimum)
        self.tool("check", "p.mps", "s.sol")
        self.lmin("p.mps", "--max-iter", 1, ranks=9, code=3)

    def test_no_more_ranks_are_advised_than_there_are_whole_blocks(self):
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [300] * 4)
        for ranks in 1, 2, 3, 4:
            self.assertEqual(self.advice("p.dat-s", *SPLITTING, ranks=ranks), (1, 4))

    def test_the_least_ranks_fit_and_one_fewer_do_not(self):
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [200] * 24)
        run = "p.dat-s", *SPLITTING, "--memory", 80
        least, advised = self.advice(*run, "--ranks", 24)
        self.assertTrue(2 <= least <= 8 and least <= advised, (least, advised))
        self.assertEqual(self.advice(*run, "--ranks", least)[0], least)
        self.assertEqual(self.advice(*run, "--ranks", least - 1), (least, None))

    def test_slurms_allocation_is_divided_among_the_ranks(self):
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [10])
        for variables in ({"SLURM_MEM_PER_NODE": "600"}, {"SLURM_MEM_PER_CPU": "150", "SLURM_CPUS_ON_NODE": "4"}):
            log = self.lmin("p.dat-s", "--dry-run", ranks=2, env={**lmin_run.ENVIRONMENT, **variables}).stdout
            self.assertIn("of 300 MB allowed", log)

    def least_memory(self, problem):
        refusal = self.lmin(problem, *SPLITTING, "--memory", 1, code=2).stderr
        return int(re.search(r"needs about (\d+) MB", refusal)[1]) + 1

    def test_without_room_for_a_factor_conjugate_gradients_take_over(self):
        optimum = lmin_samples.planted_lp(self.folder / "p.mps", 700, 1500)
        summary = self.solve("p.mps", "--method", "splitting", "--memory", self.least_memory("p.mps"))
        self.assertIn("Gram matrix: cg", summary["log"])
        self.assert_near(summary["objective"], optimum, 1e-5)

    def test_newton_steps_go_on_from_a_checkpoint_without_room_for_their_factor(self):
        self.tool("generate", "maxcut", 700, 0.02, "p.dat-s")
        first = self.solve("p.dat-s", *SPLITTING, "--max-iter", 5, "--checkpoint", "c.h5", code=3)
        self.assertGreater(first["newton_steps"], 0)
        tight = "--memory", self.least_memory("p.dat-s")
        resumed = self.solve("p.dat-s", "--restart", "c.h5", *tight, "--max-iter", 5, code=3)
        self.assertEqual(resumed["resumed_at"], 5)

    def test_a_checkpoint_goes_on_with_less_memory(self):
        optimum = lmin_samples.cycle_cuts(self.folder / "p.dat-s", [61] * 40)
        self.lmin("p.dat-s", "--no-newton", "--max-iter", 10, "--checkpoint", "c.h5", code=3)
        summary = self.solve("p.dat-s", "--restart", "c.h5", "--memory", self.least_memory("p.dat-s"), "--tol", "1e-4")
        self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", 10))
        self.assert_near(summary["objective"], optimum, 1e-3)

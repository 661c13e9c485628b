"""Checkpoints that are whole."""
import csv
import shutil

import h5py

import lmin_run
import lmin_samples


def contents(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][...].tobytes() for name in names if isinstance(file[name], h5py.Dataset)}


class Restart(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.optimum = {"p.dat-s": lmin_samples.planted_sdp(self.folder / "p.dat-s", [14, 9, 5], 25),
                        "p.mps": lmin_samples.planted_lp(self.folder / "p.mps", 30, 80)}

    def assert_bit_for_bit(self, problem, *options, ranks=1, code=0, limit=None):
        """The run is broken at several points, each piece going on from the one before."""
        end = ["--max-iter", limit] if limit else []
        whole = self.solve(problem, *options, *end, "--output", "whole.h5", ranks=ranks, code=code)
        total, stop = whole["iterations"], 0
        for path in self.folder.glob("c.h5*"):
            path.unlink()
        pieces = [problem, *options, "--checkpoint", "c.h5", "--resume"]
        for next_stop in sorted({1, total // 5, total // 2, total * 4 // 5, total - 1} - {0}):
            self.assertEqual(self.solve(*pieces, "--max-iter", next_stop, ranks=ranks, code=(0, 3))["resumed_at"], stop)
            stop = next_stop
        last = self.solve(*pieces, *end, "--output", "pieces.h5", ranks=ranks, code=code)
        for key in ("status", "objective", "bound", "iterations", "levels", "newton_steps", "interior_objective"):
            self.assertEqual(last[key], whole[key], key)
        self.assertTrue(contents(self.folder / "pieces.h5") == contents(self.folder / "whole.h5"))

    def test_splitting(self):
        for problem in self.optimum:
            for options, ranks in (([], 1), (["--no-newton"], 1), (["--grid-order", 9], 3)):
                with self.subTest(problem=problem, options=options):
                    self.assert_bit_for_bit(problem, *options, ranks=ranks)

    def test_the_papers_schemes(self):
        lmin_samples.cycle_theta(self.folder / "theta.dat-s", 9)
        for options in ("p.dat-s --method smoothed", "p.dat-s --method subgradient --form inequality",
                        "theta.dat-s --method subgradient --eps 0.1 --diam 20"):
            with self.subTest(options):
                self.assert_bit_for_bit(*options.split(), code=3, limit=30)

    def test_a_spread_sparse_factor_repeats_its_bits(self):
        self.assert_bit_for_bit("p.mps", "--gram", "sparse", "--grid-order", 9, ranks=3)

    def test_rows_with_owners(self):
        for problem, optimum in self.optimum.items():
            with self.subTest(problem):
                run = problem, "--gram", "cg", "--checkpoint", "moved.h5"
                self.assert_bit_for_bit(*run[:3], ranks=3)
                self.solve(*run, "--max-iter", 4, ranks=4, code=3)
                self.solve(*run, "--resume", "--max-iter", 8, code=3)
                last = self.solve(*run, "--resume", ranks=2)
                self.assertEqual(last["resumed_at"], 8)
                self.assert_near(last["objective"], optimum)

    def test_columns_that_are_placed_by_the_graph(self):
        optimum = lmin_samples.shuffled_mesh_lp(self.folder / "p.h5", 80)
        run = "p.h5", "--method", "pdhg"
        whole = self.solve(*run, "--output", "whole.h5", ranks=3)
        self.assertIn("by the graph", whole["log"])
        self.tool("check", "p.h5", "whole.h5")
        self.lmin(*run, "--max-iter", 70, "--checkpoint", "c.h5", ranks=3, code=3)
        for ranks in 1, 2, 3:
            shutil.copy(self.folder / "c.h5", self.folder / "d.h5")
            summary = self.solve(*run, "--restart", "d.h5", "--output", "pieces.h5", ranks=ranks)
            self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", 70))
            self.assert_near(summary["objective"], optimum)
        self.assertTrue(contents(self.folder / "pieces.h5") == contents(self.folder / "whole.h5"))

    def test_other_rank_counts_reach_the_same_answer(self):
        for problem, optimum in self.optimum.items():
            self.lmin(problem, "--no-newton", "--grid-order", 9, "--max-iter", 15, "--checkpoint", f"{problem}.c",
                      ranks=4, code=3)
            for ranks in (1, 3):
                summary = self.solve(problem, "--restart", f"{problem}.c", ranks=ranks)
                self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", 15))
                self.assertEqual(summary["newton_steps"], 0)  # which the checkpoint has asked for
                self.assert_near(summary["objective"], optimum)

    def test_the_tolerance_may_change_and_the_method_may_not(self):
        loose = self.solve("p.dat-s", "--tol", "1e-2", "--checkpoint", "c.h5")
        tight = self.solve("p.dat-s", "--restart", "c.h5")
        self.assertEqual(tight["resumed_at"], loose["iterations"])
        self.assertLessEqual(tight["gap"], 1e-6)
        self.assert_refused(["p.dat-s", "--restart", "c.h5", "--method", "smoothed"], "c.h5", "method = splitting")

    def test_a_finished_run_resumes_to_its_answer(self):
        self.tool("generate", "lasso", 20, 60, "lasso.h5")
        self.tool("generate", "socp", 12, "4x6", "socp.h5")
        self.tool("generate", "bisect", 60, 4, "bisect.h5")
        runs = [("p.mps", "auto"), ("p.dat-s", "low-rank"), ("bisect.h5", "low-rank"),
                *((problem, "pdhg") for problem in ("p.mps", "lasso.h5", "socp.h5"))]
        for number, (problem, method) in enumerate(runs):
            with self.subTest(problem, method=method):
                options = [] if method == "auto" else ["--method", method, "--tol", 1e-4]
                arguments = problem, *options, "--checkpoint", f"c{number}.h5", "--resume"
                first, again = self.solve(*arguments), self.solve(*arguments)
                self.assertGreater(again["resumed_at"], 0)
                for key in ("status", "objective", "bound", "iterations"):
                    self.assertEqual(again[key], first[key])

    def test_the_trace_goes_on_too(self):
        arguments = ["p.dat-s", "--checkpoint", "c.h5", "--resume", "--trace", "t.csv"]
        self.lmin(*arguments, "--max-iter", 12, code=3)
        before = (self.folder / "t.csv").read_text()
        total = self.solve(*arguments)["iterations"]
        after = (self.folder / "t.csv").read_text()
        self.assertTrue(after.startswith(before))
        iterations = [int(row["iteration"]) for row in csv.DictReader(after.splitlines())]
        self.assertEqual(iterations, sorted(set(iterations)))
        self.assertEqual(iterations[-1], total)


class FormatVersion1(lmin_run.ProgramTest):
    """The samples were made in tests/formats by `lmin_mpi checkpoint-v1.dat-s --checkpoint NAME`, with

        checkpoint-v1.h5            --max-iter 12
        checkpoint-v1-recentred.h5  --max-iter 35 --no-newton
        checkpoint-v1-smoothed.h5   --max-iter 35 --method smoothed --eps 0.01

    If this fails, users' checkpoints no longer load: raise CHECKPOINT_VERSION, and keep reading the old one."""

    def resume(self, name):
        formats = lmin_run.SOURCE / "tests/formats"
        shutil.copy(formats / name, self.folder / "c.h5")
        return self.solve(formats / "checkpoint-v1.dat-s", "--restart", "c.h5", ranks=2)

    def optimum(self):
        return lmin_samples.planted_sdp(self.folder / "same.dat-s", [5, 4], 6)

    def test_the_samples_of_the_default_method_resume(self):
        for name, iteration in ("checkpoint-v1.h5", 12), ("checkpoint-v1-recentred.h5", 35):
            with self.subTest(name):
                summary = self.resume(name)
                self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", iteration))
                self.assert_near(summary["objective"], self.optimum())

    def test_the_sample_of_the_smoothed_scheme_resumes(self):
        summary = self.resume("checkpoint-v1-smoothed.h5")
        self.assertEqual((summary["status"], summary["resumed_at"]), ("eps_optimal", 35))
        self.assertTrue(summary["bound"] <= self.optimum() <= summary["objective"])


class FormatVersion2(lmin_run.ProgramTest):
    """A sample of each path, made by `lmin_mpi PROBLEM OPTIONS --max-iter N --checkpoint checkpoint-v2-NAME.h5`.
    If this fails, raise CHECKPOINT_VERSION, and keep reading the old one."""

    SAMPLES = (("splitting", "checkpoint-v1.dat-s", "--method splitting", 12),
               ("lagrangian", "checkpoint-v1.dat-s", "--method low-rank", 90),
               ("sweeps", "checkpoint-v2-torus.dat-s", "--method low-rank", 5),
               ("cliques", "checkpoint-v2-power.dat-s.gz", "--method splitting", 4),
               ("pdhg", "checkpoint-v2.mps", "--method pdhg", 64))

    def test_each_sample_resumes_and_reaches_the_optimum(self):
        formats = lmin_run.SOURCE / "tests/formats"
        for name, problem, options, iteration in self.SAMPLES:
            with self.subTest(name):
                shutil.copy(formats / f"checkpoint-v2-{name}.h5", self.folder / "c.h5")
                summary = self.solve(formats / problem, "--restart", "c.h5", ranks=2)
                self.assertEqual((summary["status"], summary["resumed_at"], summary["method"]),
                                 ("optimal", iteration, options.split()[1]))
                self.assertEqual("chordal" in summary["log"], name == "cliques")
                self.assert_near(summary["objective"], self.solve(formats / problem)["objective"])


class FormatVersion3(lmin_run.ProgramTest):
    """Samples with a history and a best answer, made by `lmin_mpi PROBLEM --max-iter N --checkpoint NAME`:

        checkpoint-v3-second-attempt.h5  two iterations after the first presolve had stalled
        checkpoint-v3-factors.h5         --method low-rank, with the --warm-start of a --compact answer at --tol 1e-3
        checkpoint-v3-pdhg.h5            --method pdhg, which had no presolve

    If this fails, raise CHECKPOINT_VERSION, and keep reading the old one."""

    def resume(self, name, problem, *options, **keywords):
        shutil.copy(lmin_run.SOURCE / f"tests/formats/checkpoint-v3-{name}.h5", self.folder / "c.h5")
        return self.solve(lmin_run.SOURCE / "tests" / problem, "--restart", "c.h5", *options, ranks=2, **keywords)

    def test_the_history_goes_on(self):
        summary = self.resume("second-attempt", "cases/hard/moments-rosenbrock-order-2.dat-s")
        self.assertEqual([attempt["ended"] for attempt in summary["attempts"]], ["stalled", "optimal"])
        self.assertEqual(summary["resumed_at"], summary["attempts"][0]["iterations"] + 2)
        self.assert_near(summary["objective"], -1)

    def test_pdhg_goes_on_with_its_iterate_where_it_would_now_presolve(self):
        problem = "formats/checkpoint-v3.mps"
        fresh = self.solve(lmin_run.SOURCE / "tests" / problem, "--method", "pdhg")
        summary = self.resume("pdhg", problem)
        self.assertEqual(("presolved" in fresh["log"], "presolved" in summary["log"]), (True, False))
        self.assertLess(summary["phases"]["pdhg"], 1.5 * summary["resumed_at"])
        self.assert_near(summary["objective"], fresh["objective"])

    def test_a_factored_answer_is_kept(self):
        problem = "formats/checkpoint-v2-torus.dat-s"
        kept = self.resume("factors", problem, "--max-iter", 1, code=3)
        self.assertTrue(kept["objective_feasible"] and kept["bound_feasible"] and kept["gap"] <= 1e-3)
        unbroken = self.solve(lmin_run.SOURCE / "tests" / problem)
        self.assert_near(self.resume("factors", problem)["objective"], unbroken["objective"])


class FormatVersion4(lmin_run.ProgramTest):
    """Made by `lmin_mpi checkpoint-v3.mps --method pdhg --max-iter 200 --checkpoint checkpoint-v4-pdhg.h5`. If this
    fails, the linear presolve no longer makes the problem that such an iterate is of."""

    def test_pdhg_goes_on_in_the_presolved_problem(self):
        formats = lmin_run.SOURCE / "tests/formats"
        shutil.copy(formats / "checkpoint-v4-pdhg.h5", self.folder / "c.h5")
        summary = self.solve(formats / "checkpoint-v3.mps", "--restart", "c.h5", ranks=2)
        self.assertIn("presolved", summary["log"])
        self.assertLess(summary["phases"]["pdhg"], 1.5 * summary["resumed_at"])
        self.assert_near(summary["objective"], self.solve(formats / "checkpoint-v3.mps")["objective"])


class FormatVersion5(lmin_run.ProgramTest):
    """Made by `lmin_mpi checkpoint-v2.mps --method splitting --max-iter 8 --checkpoint checkpoint-v5-newton.h5`. If
    this fails, raise CHECKPOINT_VERSION, and keep reading the old one."""

    def test_newton_steps_go_on(self):
        formats = lmin_run.SOURCE / "tests/formats"
        shutil.copy(formats / "checkpoint-v5-newton.h5", self.folder / "c.h5")
        summary = self.solve(formats / "checkpoint-v2.mps", "--restart", "c.h5", ranks=3)
        unbroken = self.solve(formats / "checkpoint-v2.mps", "--method", "splitting")
        self.assertLessEqual(summary["iterations"], unbroken["iterations"] + 2)
        self.assert_near(summary["objective"], unbroken["objective"])

"""The low-rank path, on optima that are known in closed form or were planted."""
import h5py
import numpy as np

import lmin_run
import sparse_sdps
from sparse_sdps import Sdp

LOW_RANK = "--method", "low-rank"
SWEPT = {"cycle": lambda: sparse_sdps.cycles([101]),
         "blocks": lambda: sparse_sdps.cycles([31, 3, 20], bounded=True)}
OTHERS = {"theta": lambda: sparse_sdps.cycle_theta(15),
          "inequalities": lambda: sparse_sdps.cycle_theta(9, at_most=True),
          "frames": lambda: sparse_sdps.coloured(4),
          "planted": lambda: sparse_sdps.planted([20, 12], 6, 40, seed=1)}
ILL_CONDITIONED = {"cost": lambda: sparse_sdps.poses(120, 3, seed=1),
                   "Hessian": lambda: sparse_sdps.sensors(30, seed=1)}


class LowRankTest(lmin_run.ProgramTest):
    def make(self, maker):
        sdp, optimum = maker()
        return sdp.write(self.folder / "p.dat-s"), optimum

    def generate(self, words):
        self.tool("generate", *words.split(), "p.dat-s")
        return Sdp.read(self.folder / "p.dat-s")

    def bracket(self, sdp, *arguments, **options):
        """A solve whose two sides are feasible, with the values that its summary gives."""
        summary = self.solve("p.dat-s", "--compact", "--output", "s.h5", *arguments, **options)
        self.assertEqual(summary["method"], "low-rank")
        self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"], summary["log"])
        upper, lower = sdp.judge(self.folder / "s.h5")
        self.assert_near(summary["objective"], upper, 1e-11)
        self.assert_near(summary["bound"], lower, 1e-11)
        return summary

    def assert_holds(self, summary, optimum, tol):
        slack = 1e-11 * (1 + abs(optimum))
        self.assertTrue(summary["bound"] - slack <= optimum <= summary["objective"] + slack, (optimum, summary))
        self.assertLessEqual(summary["gap"], tol)


class Answers(LowRankTest):
    def test_known_optima_on_each_rank_count(self):
        for name, maker in {**SWEPT, **OTHERS}.items():
            sdp, optimum = self.make(maker)
            for ranks in 1, 2, 3, 4:
                with self.subTest(name, ranks=ranks):
                    summary = self.bracket(sdp, *LOW_RANK, "--prove", ranks=ranks)
                    self.assert_holds(summary, optimum, 1e-6)
                    self.assertEqual(("sweep" in summary["phases"], summary["risk"]), (name in SWEPT, 0))
                    lower, upper = summary["proved_lower"], summary["proved_upper"]
                    self.assertTrue(lower <= optimum <= upper < lower + 1e-5 * abs(optimum), summary)

    def test_a_sparse_factor_preconditions_where_a_diagonal_is_slow(self):
        for name, ranks in ("cost", 1), ("cost", 4), ("Hessian", 1):
            with self.subTest(name, ranks=ranks):
                summary = self.bracket(self.make(ILL_CONDITIONED[name])[0], *LOW_RANK, ranks=ranks)
                self.assertEqual(summary["status"], "optimal")
                self.assertIn(f"a sparse factor of the {name}", summary["log"])
                self.assertLess(summary["iterations"], 300 if name == "cost" else 20000)

    def test_a_tight_tolerance(self):
        for maker in SWEPT["cycle"], OTHERS["theta"]:
            sdp, optimum = self.make(maker)
            self.assert_holds(self.bracket(sdp, *LOW_RANK, "--tol", 1e-9), optimum, 1e-9)

    def test_a_tolerance_below_the_rounding_of_the_value_stalls_at_once(self):
        sdp, _ = self.make(lambda: sparse_sdps.poses(60, 2, seed=1))
        summary = self.bracket(sdp, *LOW_RANK, "--tol", 1e-12, code=4)
        self.assertEqual(summary["status"], "stalled")
        self.assertIn("rounding blurs it", summary["log"])
        self.assertLess(summary["iterations"], 100)
        self.assertLess(summary["gap"], 1e-9)

    def test_a_time_limit_keeps_back_no_more_than_a_tiny_problem_needs(self):
        sdp, optimum = self.make(lambda: sparse_sdps.cycle_theta(3))
        self.assert_holds(self.bracket(sdp, *LOW_RANK, "--time-limit", 20), optimum, 1e-6)

    def test_more_ranks_than_rows(self):
        for maker in lambda: sparse_sdps.cycles([3]), lambda: sparse_sdps.cycle_theta(3):
            sdp, optimum = self.make(maker)
            self.assert_holds(self.bracket(sdp, *LOW_RANK, ranks=4), optimum, 1e-6)

    def test_large_problems_take_the_path_unasked(self):
        for words, ranks in ("torus 30 40", 1), ("torus 30 40", 3), ("completion 500 4", 1), ("completion 500 4", 2):
            with self.subTest(words, ranks=ranks):
                self.assertEqual(self.bracket(self.generate(words), ranks=ranks)["status"], "optimal")
        self.generate("torus 6 6")
        self.assertEqual(self.solve("p.dat-s")["method"], "splitting")

    def test_a_slack_that_passed_at_random_has_a_cholesky_factor(self):
        sdp = self.generate("cut 3500 30")
        for arguments, ranks in ([], 1), (["--max-iter", 8], 3):
            summary = self.bracket(sdp, *arguments, ranks=ranks, code=(0, 3))
            self.assertTrue(0 < summary["risk"] <= 1e-12, summary)

    def test_each_stop_has_a_bracket(self):
        for name, maker in {**SWEPT, **OTHERS}.items():
            sdp, optimum = self.make(maker)
            for steps in (1, 20) if name in SWEPT else (50,) if name == "frames" else (100,):
                with self.subTest(name, steps=steps):
                    summary = self.bracket(sdp, *LOW_RANK, "--tol", 1e-10, "--max-iter", steps, ranks=2, code=3)
                    self.assert_holds(summary, optimum, 1)

    def test_a_variable_in_other_units_hides_no_depth_of_the_slack(self):
        path = lmin_run.SOURCE / "tests/cases/hard/cycle-in-mixed-units.dat-s"
        for ranks in 1, 3:
            summary = self.solve(path, *LOW_RANK, "--max-iter", 20, code=3, ranks=ranks)
            self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"])
            self.assertTrue(summary["bound"] <= 200 <= summary["objective"], summary)

    def test_an_order_whose_square_would_not_fit(self):
        self.tool("generate", "torus", 300, 300, "p.h5")
        summary = self.solve("p.h5", "--tol", 1e-3, "--memory", 400, "--output", "s.h5", "--checkpoint", "c.h5")
        self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"])
        self.assertLess(summary["peak_rss_mb"], 400)
        with h5py.File(self.folder / "s.h5") as file:
            self.assertNotIn("Y/1", file)
            np.testing.assert_allclose(np.linalg.norm(file["Y_factor/1"], axis=1), 1, 1e-12)
        self.tool("check", "--tol", 1e-3, "p.h5", "s.h5", ranks=2)
        self.assertEqual(self.solve("p.h5", "--time-limit", 0, code=3)["status"], "time_limit")

    def test_ranks_share_a_large_mesh_in_any_order(self):
        """Its rows stay in slices, and no rank has the memory to factor its slack. A torus with even sides is
        bipartite, so all of its edges are cut."""
        side = 300
        number = np.random.default_rng(1).permutation(side * side).reshape(side, side)
        ends = np.concatenate([np.c_[number.ravel(), np.roll(number, 1, axis).ravel()] for axis in (0, 1)])
        rows = np.arange(side * side)
        with h5py.File(self.folder / "p.h5", "w") as file:
            file.attrs["lmin_problem_version"] = 1
            file["blocks/order"], file["b"] = [len(rows)], np.ones(len(rows))
            file["F/row"], file["F/block"] = np.r_[np.full(len(ends), -1), rows], np.zeros(len(ends) + len(rows), int)
            file["F/i"], file["F/j"] = np.r_[ends.max(axis=1), rows], np.r_[ends.min(axis=1), rows]
            file["F/value"] = np.ones(len(ends) + len(rows))
        options = "p.h5", "--tol", 3e-3, "--memory", 100, "--output", "s.h5", "--checkpoint", "c.h5", "--resume"
        self.solve(*options, "--max-iter", 5, ranks=3, code=3)
        summary = self.solve(*options, ranks=4)
        self.assertEqual((summary["method"], summary["resumed_at"]), ("low-rank", 5))
        self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"] and summary["risk"] > 0)
        self.assertTrue(summary["bound"] <= -2 * len(ends) <= summary["objective"] + 1e-6, summary)
        self.tool("check", "--tol", 3e-3, "p.h5", "s.h5", ranks=2)

    def test_check_refuses_a_slack_that_is_just_indefinite(self):
        sdp = self.generate("torus 20 20")
        self.bracket(sdp, *LOW_RANK)
        self.tool("check", "p.dat-s", "s.h5")
        with h5py.File(self.folder / "s.h5", "r+") as file:
            file["x"][...] -= np.linalg.eigvalsh(sdp.slack(file["x"][...], 0))[0] + 1e-10
        done = self.tool("check", "--prove", "--json", "-", "p.dat-s", "s.h5", code=1)
        summary = lmin_run.parse_summary(done.stdout)
        self.assertEqual((summary["objective_feasible"], summary["bound_feasible"]), (False, True))
        self.assertIsNone(summary["proved_upper"])


class Starts(LowRankTest):
    def test_a_restart_goes_on_bit_for_bit(self):
        for name, ranks in ("cycle", 1), ("blocks", 3), ("theta", 2), ("planted", 1), ("cost", 2), ("Hessian", 1):
            with self.subTest(name):
                sdp, optimum = self.make({**SWEPT, **OTHERS, **ILL_CONDITIONED}[name])
                whole = self.bracket(sdp, *LOW_RANK, ranks=ranks)
                pieces = "--checkpoint", f"{name}.h5", "--resume"
                for stop in 1, whole["iterations"] // 2, whole["iterations"] - 1:
                    self.lmin("p.dat-s", *LOW_RANK, *pieces, "--max-iter", stop, ranks=ranks, code=(0, 3))
                moved = self.bracket(sdp, "--restart", f"{name}.h5", ranks=5 - ranks)
                self.assert_holds(moved, optimum or min(whole["objective"], moved["objective"]), 1e-6)
                last = self.bracket(sdp, *pieces, ranks=ranks)
                self.assertEqual((moved["resumed_at"], last["resumed_at"]), (stop, stop))
                for key in "objective", "bound", "iterations", "phases":
                    self.assertEqual(last[key], whole[key], key)

    def test_either_path_starts_from_the_others_answer(self):
        for maker in SWEPT["blocks"], OTHERS["planted"]:
            sdp, optimum = self.make(maker)
            cold = self.solve("p.dat-s", *LOW_RANK, "--compact", "--output", "factored.sol")
            self.lmin("p.dat-s", "--method", "splitting", "--output", "whole.h5")
            for start in "factored.sol", "whole.h5":
                warm = self.bracket(sdp, *LOW_RANK, "--warm-start", start, ranks=2)
                self.assert_holds(warm, optimum, 1e-6)
                self.assertLess(warm["iterations"], cold["iterations"] / 2)
            self.assert_near(self.solve("p.dat-s", "--warm-start", "factored.sol", ranks=3)["objective"], optimum)
            stopped = self.solve("p.dat-s", *LOW_RANK, "--warm-start", "factored.sol", "--time-limit", 0, code=(0, 3))
            self.assert_near(stopped["bound"], cold["bound"], 1e-6)


class Limits(LowRankTest):
    def test_what_it_cannot_serve_is_named(self):
        self.assert_refused([*LOW_RANK, lmin_run.INPUTS / "diet.mps"], "low-rank", "no PSD block")
        self.assert_refused([*LOW_RANK, lmin_run.INPUTS / "fermat.cbf"], "low-rank", "cones that are not PSD")
        self.generate("torus 200 200")
        self.assert_refused(["p.dat-s", "--memory", 45], "needs about", "--memory")

    def test_splitting_takes_over_a_problem_without_a_point(self):
        """No entry of a matrix with a unit diagonal is 2."""
        n = 700
        entries = sparse_sdps.cycle_cost(0, n) + [(i + 1, 0, i, i, 1) for i in range(n)] + [(n + 1, 0, 0, 5, 0.5)]
        Sdp([n], [1] * n + [2], entries).write(self.folder / "p.dat-s")
        summary = self.solve("p.dat-s", "--no-chordal", code=None)
        self.assertEqual((summary["status"], summary["method"]), ("unbounded", "splitting"), summary["log"])
        self.assertIn("lagrangian", summary["phases"])
        self.assertEqual(self.solve("p.dat-s", *LOW_RANK, code=None)["status"], "stalled")

    def test_no_point_by_less_than_the_tolerance_is_not_optimal(self):
        """Nor is one 1 + 1e-7."""
        entries = [(0, 0, 0, 0, -1), (1, 0, 0, 0, 1), (2, 0, 1, 1, 1), (3, 0, 0, 1, 0.5)]
        for size in 1, 1e9:
            Sdp([2], [size, size, size * (1 + 1e-7)], entries).write(self.folder / "p.dat-s")
            self.assertEqual(self.solve("p.dat-s", *LOW_RANK, code=None)["status"], "stalled")

    def test_a_diagonal_entry_with_two_values_is_not_optimal_on_any_path(self):
        """Both paths drop one of the two rows. The smaller miss is too small for a proof."""
        for n, miss, statuses in (700, 1e-6, ("unbounded",)), (60, 1e-8, ("unbounded", "stalled")):
            entries = sparse_sdps.cycle_cost(0, n) + [(i + 1, 0, i % n, i % n, 1) for i in range(n + 1)]
            Sdp([n], [1] * n + [1 + miss], entries).write(self.folder / "p.dat-s")
            self.assertIn(self.solve("p.dat-s", "--no-chordal", code=None)["status"], statuses)
            self.assertEqual(self.solve("p.dat-s", *LOW_RANK, code=None, ranks=2)["status"], "stalled")

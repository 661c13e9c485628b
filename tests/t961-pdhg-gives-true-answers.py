"""The path that factors nothing, against planted and closed-form answers."""
import re

import h5py
import numpy as np

import lmin_run
import lmin_samples

PDHG = ("--method", "pdhg")


def contents(path):
    with h5py.File(path) as file:
        return {name: file[name][...].tobytes() for name in file}


def read_lp(path):
    with h5py.File(path) as file:
        matrix = np.zeros((len(file["row_lower"]), len(file["c"])))
        matrix[file["A/row"][...], file["A/column"][...]] = file["A/value"][...]
        return matrix, file["c"][...], file["row_lower"][...], file["row_upper"][...]


class PdhgTest(lmin_run.ProgramTest):
    def generate(self, *words, name="p.h5", ranks=1):
        """The optimum, if the family knows it."""
        said = self.tool("generate", *words, name, ranks=ranks).stdout.split()
        return float(said[-1]) if said else None

    def assert_bracketed(self, summary):
        self.assertTrue(summary["objective_feasible"] and summary["bound_feasible"], summary["log"])


class Answers(PdhgTest):
    def test_planted_optima_on_any_rank_count(self):
        optima = {"p.mps": lmin_samples.planted_lp(self.folder / "p.mps", 30, 80),
                  "p.h5": self.generate("socp", 20, "6x5,12", 1)}
        for (problem, optimum), ranks in zip([*optima.items()] * 2, (1, 1, 4, 3)):
            with self.subTest(problem=problem, ranks=ranks):
                summary = self.solve(problem, *PDHG, "--output", "s.h5", ranks=ranks)
                self.assertEqual((summary["status"], summary["method"]), ("optimal", "pdhg"))
                self.assert_near(summary["objective"], optimum)
                self.tool("check", problem, "s.h5")

    def test_the_cases_have_their_verdicts(self):
        for name, status in (("inconsistent-equalities.mps", "infeasible"), ("no-constraints.mps", "optimal"),
                             ("infeasible-with-improving-ray.mps", "infeasible"),
                             ("unbounded-through-1e30-bound.mps", "unbounded"),
                             ("empty-rows-and-columns.mps", "optimal"), ("rotated-quadratic-cone.cbf", "optimal")):
            with self.subTest(name):
                self.tool("convert", lmin_run.SOURCE / "tests/cases" / name, "p.h5")
                self.assertEqual(self.solve("p.h5", *PDHG, "--output", "s.sol", ranks=3)["status"], status)
                self.tool("check", "p.h5", "s.sol")

    def test_pagerank_is_the_one_feasible_point(self):
        self.generate("pagerank", 300, ranks=3)
        matrix, _, lower, _ = read_lp(self.folder / "p.h5")
        walk = (np.identity(300) - matrix[:-1]) / 0.85
        np.testing.assert_allclose(walk.sum(axis=0), 1)
        self.solve("p.h5", *PDHG, "--output", "s.h5", ranks=2)
        with h5py.File(self.folder / "s.h5") as file:
            np.testing.assert_allclose(file["x"][...], np.linalg.solve(matrix[:-1], lower[:-1]), rtol=1e-4)

    def test_equations_are_met_to_rounding(self):
        for words, ranks in ((("pagerank", 2000), 1), (("pagerank", 2000), 4), (("transport", 20), 2),
                             (("lp", 300, 600), 3)):
            with self.subTest(words=words, ranks=ranks):
                self.generate(*words)
                self.assert_bracketed(self.solve("p.h5", *PDHG, "--output", "s.h5", ranks=ranks))
                matrix, _, lower, upper = read_lp(self.folder / "p.h5")
                with h5py.File(self.folder / "s.h5") as file:
                    x = file["x"][...]
                miss = np.maximum(lower - matrix @ x, matrix @ x - upper)
                self.assertLess(max((miss / (1 + abs(matrix) @ x)).max(), -x.min()), 1e-12)

    def test_a_projection_lets_variables_leave_their_bounds(self):
        """After so few steps, too many variables are at zero for the others to meet the equations."""
        for words in (30, 60, 2), (100, 200, 1):
            self.generate("lp", *words)
            self.solve("p.h5", *PDHG, "--max-iter", 5, "--output", "s.h5", code=3)
            matrix, _, lower, _ = read_lp(self.folder / "p.h5")
            with h5py.File(self.folder / "s.h5") as file:
                x = file["x"][...]
            self.assertLess(max((abs(matrix @ x - lower) / (1 + abs(matrix) @ x)).max(), -x.min()), 1e-12)

    def test_cones_and_free_variables_are_projected(self):
        """Polishing alone takes over 250 steps on each."""
        lmin_samples.planted_lp(self.folder / "p.mps", 30, 80)
        self.generate("socp", 20, "6x5,12", 1)
        for problem, ranks in (("p.mps", 2), ("p.h5", 3)):
            summary = self.solve(problem, *PDHG, "--output", "s.h5", ranks=ranks)
            self.assert_bracketed(summary)
            self.assertLess(summary["phases"]["polishing"], 200)
            self.tool("check", problem, "s.h5")

    def test_ranges_of_a_flow_share_fewer_rows_as_they_shrink(self):
        self.generate("flow", 20, 2)
        with h5py.File(self.folder / "p.h5") as file:
            row, column, columns = file["A/row"][...], file["A/column"][...], len(file["c"])
        ghosts = [(len(set(zip(column * ranks // columns, row))) - len(set(row))) / ranks for ranks in (4, 16, 64)]
        self.assertLess(ghosts[1], 0.7 * ghosts[0])
        self.assertLess(ghosts[2], 0.7 * ghosts[1])

    def test_an_early_stop_is_bracketed(self):
        self.generate("cover", 400)
        matrix, cost, _, _ = read_lp(self.folder / "p.h5")
        self.assertEqual(set(matrix.sum(axis=1)), {8})
        summary = self.solve("p.h5", *PDHG, "--max-iter", 70, "--output", "s.h5", ranks=2, code=3)
        self.assert_bracketed(summary)
        with h5py.File(self.folder / "s.h5") as file:
            x, y = file["x"][...], file["y"][...]
        self.assertGreaterEqual(min(x.min(), y.min(), (matrix @ x - 1).min(), (cost - y @ matrix).min()), -1e-11)
        self.assertLess(cost @ x, 1.2 * y.sum())

    def test_a_warm_start_saves_steps(self):
        self.generate("flow", 5, 3)
        cold = self.solve("p.h5", *PDHG, "--tol", 1e-8, "--output", "s.h5")
        self.assert_near(cold["objective"], self.solve("p.h5", "--method", "splitting", ranks=2)["objective"])
        warm = self.solve("p.h5", *PDHG, "--warm-start", "s.h5", ranks=3)
        self.assertLess(warm["phases"].get("pdhg", 0), cold["phases"]["pdhg"] / 3)

    def test_a_psd_block_is_refused(self):
        lmin_samples.cycle_theta(self.folder / "p.dat-s", 5)
        self.assert_refused([*PDHG, "p.dat-s"], "PSD block")

    def test_families_do_not_depend_on_the_ranks(self):
        for words in (("pagerank", 50), ("cover", 50), ("flow", 4, 2)):
            self.generate(*words, name="one.mps")
            self.generate(*words, name="three.mps", ranks=3)
            self.assertEqual((self.folder / "one.mps").read_text(), (self.folder / "three.mps").read_text())


class Presolve(PdhgTest):
    def presolved(self, summary):
        return re.findall(r"presolved +(\d+) rows, (\d+) scalars", summary["log"])

    def test_the_padding_goes_on_any_rank_count_sliced_or_whole(self):
        optimum = lmin_samples.padded_lp(self.folder / "p.h5", 200)
        self.tool("convert", "p.h5", "p.mps")
        for problem, ranks in ("p.h5", 1), ("p.mps", 2), ("p.h5", 3), ("p.h5", 4):
            with self.subTest(problem=problem, ranks=ranks):
                summary = self.solve(problem, *PDHG, "--output", "s.h5", ranks=ranks)
                self.assertEqual(self.presolved(summary), [("200", "400")])
                self.assert_near(summary["objective"], optimum)
                self.assert_bracketed(summary)
                self.tool("check", problem, "s.h5")
        warm = self.solve("p.h5", *PDHG, "--warm-start", "s.h5", "--tol", 1e-5, "--max-iter", 1, ranks=3)
        self.assertEqual(warm["status"], "optimal")
        plain = self.solve("p.h5", *PDHG, "--no-presolve", ranks=2)
        self.assertEqual((self.presolved(plain), plain["attempts"][0]["presolve"]), ([], "none"))
        self.assert_near(plain["objective"], optimum)

    def test_it_gives_an_early_stop_the_interior_that_slack_columns_hide(self):
        optimum = lmin_samples.padded_lp(self.folder / "p.h5", 200)
        summary = self.solve("p.h5", *PDHG, "--max-iter", 10, ranks=2, code=3)
        self.assert_bracketed(summary)
        self.assertTrue(summary["bound"] < optimum < summary["objective"])

    def test_a_large_problem_is_presolved_only_if_that_pays(self):
        lmin_samples.padded_lp(self.folder / "p.h5", 20000)
        self.assertEqual(self.presolved(self.solve("p.h5", *PDHG, "--dry-run", ranks=3)), [("20000", "40000")])
        lmin_samples.chain_lp(self.folder / "p.h5", 40000)  # only its first row is a singleton
        self.assertEqual(self.presolved(self.solve("p.h5", *PDHG, "--dry-run", ranks=3)), [])

    def test_a_restart_is_exact_on_the_same_ranks_and_right_on_others(self):
        optimum = lmin_samples.padded_lp(self.folder / "p.h5", 200)
        self.solve("p.h5", *PDHG, "--output", "whole.h5", ranks=3)
        self.solve("p.h5", *PDHG, "--max-iter", 70, "--checkpoint", "first.h5", ranks=3, code=3)
        self.solve("p.h5", "--restart", "first.h5", "--checkpoint", "c.h5", "--output", "pieces.h5", ranks=3)
        self.assertTrue(contents(self.folder / "pieces.h5") == contents(self.folder / "whole.h5"))
        summary = self.solve("p.h5", "--restart", "first.h5", ranks=2)
        self.assertEqual((summary["resumed_at"], self.presolved(summary)), (70, [("200", "400")]))
        self.assert_near(summary["objective"], optimum)


class Restarts(PdhgTest):
    def test_pieces_end_as_the_whole_run_does(self):
        for words, ranks in ((("cover", 300), 2), (("flow", 5, 3), 1), (("pagerank", 2000), 3)):
            self.generate(*words)
            whole = self.solve("p.h5", *PDHG, "--output", "whole.h5", ranks=ranks)
            pieces = ["p.h5", "--checkpoint", f"{words[0]}.h5", "--resume"]
            for stop in sorted((1, 262, whole["iterations"] // 2, whole["iterations"] - 60, whole["iterations"] - 5)):
                self.solve(*pieces, *PDHG, "--max-iter", stop, ranks=ranks, code=(0, 3))
            last = self.solve(*pieces, "--output", "pieces.h5", ranks=ranks)
            for key in ("method", "objective", "bound", "phases"):
                self.assertEqual(last[key], whole[key], key)
            self.assertTrue(contents(self.folder / "pieces.h5") == contents(self.folder / "whole.h5"))

    def test_other_rank_counts_and_formats_go_on(self):
        optimum = self.generate("lp", 40, 100)
        self.tool("convert", "p.h5", "p.mps", ranks=2)
        self.lmin("p.h5", *PDHG, "--max-iter", 300, "--checkpoint", "c.h5", ranks=4, code=3)
        for problem, ranks in (("p.mps", 1), ("p.h5", 3)):
            summary = self.solve(problem, "--restart", "c.h5", ranks=ranks)
            self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", 300))
            self.assert_near(summary["objective"], optimum)


class Choice(PdhgTest):
    def test_a_cheap_factor_keeps_splitting(self):
        self.generate("transport", 40)
        self.assertEqual(self.solve("p.h5")["phases"].get("pdhg", 0), 0)

    def test_a_dear_factor_is_never_made(self):
        for rows in (4000, 6000):  # after the analysis, and before it
            self.generate("cover", rows)
            self.assertEqual(self.solve("p.h5", "--dry-run")["method"], "pdhg")
            summary = self.solve("p.h5", "--tol", 1e-3, ranks=2)
            self.assertEqual((summary["method"], summary["newton_steps"]), ("pdhg", 0))
            self.assert_bracketed(summary)

    def test_a_jump_in_the_violation_does_not_end_a_good_trial(self):
        self.generate("pagerank", 8000, 1)
        self.assertEqual([attempt["method"] for attempt in self.solve("p.h5")["attempts"]], ["pdhg"])

    def test_a_poor_trend_hands_over(self):
        lmin_samples.chain_lp(self.folder / "p.h5", 40000)
        summary = self.solve("p.h5", ranks=2)
        self.assertEqual((summary["status"], summary["method"]), ("optimal", "splitting"))
        self.assertGreater(summary["phases"]["pdhg"], 0)

"""Ordinary problems that tempt a solver into a false claim: the listed ones, and seeded ones of the same kinds.

LMIN_SEEDS and LMIN_FIRST_SEED choose the seeds.
"""
import csv
import os

import numpy as np

import hard_kinds as kinds
from lmin_run import SOURCE, ProgramTest

CASES = SOURCE / "tests/cases/hard"
FIRST_SEED = int(os.environ.get("LMIN_FIRST_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("LMIN_SEEDS", 1)))
FORMS = {"cbf": ("cbf", lambda p: p), "mps": ("mps", lambda p: p), "sdpa": ("dat-s", lambda p: p),
         "padded": ("cbf", kinds.Problem.padded), "split": ("mps", kinds.Problem.split),
         "split-sdpa": ("dat-s", kinds.Problem.split), "boxed": ("dat-s", lambda p: p.boxed(1e18))}


class HardKinds(ProgramTest):
    def assert_true_answer(self, path, status, optimum, may_stall, ranks=1):
        """Values are compared without a floor of 1, so that a tiny optimum needs its digits too."""
        summary = self.solve(path, "--max-iter", 3000, "--output", "s.h5", code=(0, 4), ranks=ranks)
        self.assertIn(summary["status"], (status, "stalled") if may_stall else (status,))
        if status == "infeasible":
            self.assertFalse(summary["objective_feasible"])
        if summary["status"] == "optimal":
            self.assertLessEqual(abs(summary["objective"] - optimum), 1e-5 * abs(optimum) if optimum else 1e-9)
        return summary

    def assert_kind(self, kind, arguments, forms, may_stall=False, ranks=1):
        for seed in SEEDS:
            for form in forms.split():
                with self.subTest(kind=kind.__name__, arguments=arguments, form=form, seed=seed):
                    suffix, restate = FORMS[form]
                    problem = restate(kind(np.random.default_rng(seed), *arguments))
                    path = problem.write(self.folder / "p", suffix)
                    self.assert_true_answer(path, problem.status, problem.optimum, may_stall, ranks)

    def test_the_listed_cases(self):
        with open(CASES / "expected.tsv", encoding="utf-8") as table:
            for row in csv.DictReader(table, delimiter="\t"):
                with self.subTest(row["file"]):
                    optimum = float(row["objective"]) if row["status"] == "optimal" else None
                    self.assert_true_answer(CASES / row["file"], row["status"], optimum, "stalled is" in row["what"])
                    self.tool("check", CASES / row["file"], "s.h5")

    def test_large_squares_are_solved_and_huge_ones_get_no_ray(self):
        for kind in kinds.squares, kinds.reciprocal, kinds.parabola, kinds.regression:
            self.assert_kind(kind, ("Q", 3e4), "cbf")
            self.assert_kind(kind, ("Q", 3e4), "sdpa", may_stall=kind in (kinds.reciprocal, kinds.regression))
            self.assert_kind(kind, ("QR", 3e5), "cbf")
            for size in 3e7, 1e9:
                self.assert_kind(kind, ("Q", size), "cbf sdpa padded", may_stall=True)

    def test_a_huge_solution_of_exact_data_gets_no_ray(self):
        """Each has a ray to within 1e-12 or less, and the last three to within the rounding of a double."""
        for rate, states in (2.0 ** -20, 3), (0.5, 45), (2.0 ** -30, 3), (2.0 ** -10, 8), (2.0 ** -20, 8):
            for is_dual in False, True:
                self.assert_kind(kinds.time_to_failure, (rate, states, is_dual), "mps sdpa", may_stall=True)
        self.assert_kind(kinds.time_to_failure, (2.0 ** -20, 4, False), "mps", may_stall=True, ranks=3)

    def test_fits_to_raw_times(self):
        for times in (1.7e9, 1, 1), (1.7e12, 1000, 1), (2000, 1, 3):
            self.assert_kind(kinds.minimax_fit, times, "mps split padded sdpa split-sdpa boxed")
            self.assert_kind(kinds.least_squares_fit, times, "cbf padded")
            for room in 0.8, 1.2:
                self.assert_kind(kinds.fit_within, (*times, room), "mps cbf")
        self.assert_kind(kinds.panel_fit, (1.7e9, 60), "cbf padded")
        self.assert_kind(kinds.minimax_fit, (2.46e6, 1, 2), "mps sdpa split-sdpa", may_stall=True)
        self.assert_kind(kinds.fit_within, (1.7e12, 1, 1, 0.8), "mps cbf", may_stall=True)

    def test_what_is_infeasible_by_less_than_the_tolerance_is_infeasible(self):
        for sizes in (1e8, 1), (1e10, 1):
            self.assert_kind(kinds.short_supply, sizes, "mps sdpa")
        for sizes in (1e6, 1e-3), (1, 1e-6):
            self.assert_kind(kinds.balls_apart, sizes, "cbf sdpa padded")

    def test_pdhg_calls_no_such_problem_optimal(self):
        for name in "supply-short-by-one.mps", "supply-short-by-1000.mps", "discs-apart-far-from-origin.cbf":
            summary = self.solve(CASES / name, "--method", "pdhg", code=(0, 4))
            self.assertIn(summary["status"], ("infeasible", "stalled"), name)

    def test_what_is_weakly_infeasible_has_no_feasible_point(self):
        for cone in "Q", "QR":
            for cost in -1, 0:
                self.assert_kind(kinds.weakly_infeasible, (cone, cost, 1e9), "sdpa padded", may_stall=True)

    def test_small_units(self):
        for units in (1e-9, 1), (1, 1e-9), (1e-9, 1e-9):
            self.assert_kind(kinds.in_small_units, units, "mps sdpa")
        self.assert_kind(kinds.unbounded_in_small_units, (1e-15,), "mps sdpa")

    def test_loose_bounds_and_tails(self):
        for bound in 1e12, 1e20:
            for cone in "L+", "Q":
                self.assert_kind(kinds.loosely_bounded, (cone, bound), "cbf sdpa")
            self.assert_kind(kinds.loosely_bounded_lp, (bound,), "mps sdpa")
        for least in 1e-300, 1e-25:
            self.assert_kind(kinds.kernel, (least,), "mps sdpa")

    def test_moment_relaxations(self):
        for sizes in (1, 4), (2, 3), (3, 2):
            self.assert_kind(kinds.moments, sizes, "sdpa")

    def test_three_ranks(self):
        self.assert_kind(kinds.minimax_fit, (2000, 1, 3), "split boxed", ranks=3)
        self.assert_kind(kinds.squares, ("Q", 1e6), "cbf", ranks=3)
        self.assert_kind(kinds.short_supply, (1e9, 1), "mps", ranks=3)

    def test_a_stall_from_rounding_names_its_columns(self):
        rng = np.random.default_rng(0)
        fit = kinds.minimax_fit(rng, 1.7e9, 1, 2).write(self.folder / "fit", "mps")
        for ranks in 1, 2:
            log = self.solve(fit, "--quiet", code=4, ranks=ranks)["log"]
            self.assertRegex(log, r"doubles cannot determine .* column X[0-2] is nearly dependent on (X[0-2], )+to")
        square = kinds.parabola(rng, "Q", 1e9).write(self.folder / "square", "cbf")
        self.assertRegex(self.solve(square, "--quiet", code=4)["log"], "doubles cannot determine .* variable 1 ")

"""Models with no interior, or with a huge optimum, against the simplex method or a closed form.

LMIN_SEEDS chooses how many of each kind.
"""
import itertools
import os

import numpy as np

import degenerate_kinds as kinds
from lmin_run import ProgramTest

SEEDS = range(1, 1 + int(os.environ.get("LMIN_SEEDS", 2)))
SEVERAL_RANKS = itertools.cycle((2, 3, 4))


class DegenerateKinds(ProgramTest):
    def assert_solved(self, kind, *arguments):
        for seed in SEEDS:
            with self.subTest(kind=kind.__name__, arguments=arguments, seed=seed):
                problem = kind(np.random.default_rng(seed), *arguments)
                summary = self.solve(problem.write(self.folder / "p"), ranks=1 if seed % 2 else next(SEVERAL_RANKS))
                optimum = problem.optimum
                self.assertEqual(summary["status"], "optimal")
                self.assertLessEqual(abs(summary["objective"] - optimum), 1e-5 * (1 + abs(optimum)))
                self.assertEqual(len(summary["attempts"]), 1)
                self.assertNotIn("Newton steps again", summary["log"])

    def test_flux_balances(self):
        self.assert_solved(kinds.flux_balance, 150, 1e6, 1e-3)
        self.assert_solved(kinds.flux_balance, 150, 1e3, 1e-6)
        self.assert_solved(kinds.flux_range, 70, 0.9999)

    def test_plants_that_cannot_be_held(self):
        self.assert_solved(kinds.saturated_control, 1, 1, 100, 1.18)
        self.assert_solved(kinds.saturated_control, 6, 2, 50, 1.25)

    def test_thin_ranges_on_nearly_dependent_rows(self):
        self.assert_solved(kinds.magnet, 100, 120, 1e-6)

    def test_regions_of_attraction(self):
        self.assert_solved(kinds.attraction, 200)

    def test_a_restart_among_self_dual_steps_goes_on_as_if_unbroken(self):
        path = kinds.saturated_control(np.random.default_rng(1), 6, 2, 50, 1.25).write(self.folder / "p")
        whole = self.solve(path)
        self.solve(path, "--max-iter", 25, "--checkpoint", "c.h5", code=3)
        resumed = self.solve(path, "--restart", "c.h5")
        for key in "iterations", "objective", "bound":
            self.assertEqual(resumed[key], whole[key])

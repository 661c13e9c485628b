"""Seeded problems give their planted verdict, also with rows and columns permuted, repeated or scaled.

LMIN_SEEDS and LMIN_FIRST_SEED choose the seeds, LMIN_RANKS the ranks, and LMIN_OPTIONS adds options for lmin_mpi.
Problems that fail are copied to the folder LMIN_FAILING, or else to failing/ in the build folder.
"""
import os
import shlex
import shutil
import subprocess
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import planted_conic
import planted_lp
from lmin_run import BUILD, ProgramTest

FIRST_SEED = int(os.environ.get("LMIN_FIRST_SEED", 1))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("LMIN_SEEDS", 3)))
RANKS = int(os.environ.get("LMIN_RANKS", 1))
OPTIONS = ["--max-iter", 50000, *shlex.split(os.environ.get("LMIN_OPTIONS", ""))]
FAILING = Path(os.environ.get("LMIN_FAILING", BUILD / "failing"))

VERDICTS = {"optimal": "optimal", "degenerate": "optimal", "infeasible": "infeasible", "unbounded": "unbounded"}
OF_THE_DUAL = {"infeasible": "unbounded", "unbounded": "infeasible"}
DISGUISES = {
    "plain": lambda problem, rng: problem,
    "permuted": lambda problem, rng: problem.permuted(rng),
    "repeated": lambda problem, rng: problem.repeated(rng),
    "scaled": lambda problem, rng: problem.scaled(lambda count: 10 ** rng.uniform(-3, 3, count)),
    "magnified": lambda problem, rng: problem.scaled(lambda count: 10 ** rng.uniform(0, 6, count)),
}


def lp(plant, rng):
    return getattr(planted_lp, plant)(rng)


def qp(plant, rng):
    return getattr(planted_lp, plant)(rng, is_curved=True)


def socp(plant, rng, draw_cones=planted_conic.second_order_cones):
    """Half have their cones as constraints, and half as variables."""
    is_dual = rng.random() < 0.5
    make = getattr(planted_conic, OF_THE_DUAL.get(plant, plant) if is_dual else plant)
    return replace(make(rng, draw_cones(rng)), is_dual=is_dual)


def nonsymmetric(plant, rng):
    return socp(plant, rng, planted_conic.nonsymmetric_cones)


def sdp(plant, rng):
    return getattr(planted_conic, plant)(rng, planted_conic.semidefinite_cones(rng))


def planted(family, plant, seed, disguise):
    rng = np.random.default_rng([seed, *f"{family.__name__} {plant}".encode()])
    return DISGUISES[disguise](family(plant, rng), rng)


class PlantedVerdicts(ProgramTest):
    def assert_verdict(self, family, plant, seed, disguise, ranks):
        problem = planted(family, plant, seed, disguise)
        path = self.folder / f"{family.__name__}-{plant}-{seed}-{disguise}{problem.suffix}"
        path.write_text(problem.text())
        with self.subTest(path.name):
            try:
                summary = self.solve(path, *OPTIONS, ranks=ranks, code=(0, 3, 4))
                self.assertEqual(summary["status"], VERDICTS[plant])
                if problem.optimum is not None:
                    self.assert_near(summary["objective"], problem.optimum)
                    self.assert_near(summary["bound"], problem.optimum)
            except (AssertionError, subprocess.TimeoutExpired):
                FAILING.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, FAILING)
                raise

    def assert_family(self, family):
        for seed in SEEDS:
            for plant in VERDICTS:
                for disguise in DISGUISES:
                    self.assert_verdict(family, plant, seed, disguise, RANKS)

    def test_lps(self):
        self.assert_family(lp)

    def test_socps(self):
        self.assert_family(socp)

    def assert_listed_family(self, family, seeds, ranks, **options):
        """In one process. Only a disguise that rounds no number leaves the optimum for a proof to enclose."""
        cases = {}
        for seed, plant, disguise in product(seeds, VERDICTS, DISGUISES):
            problem = planted(family, plant, seed, disguise)
            name = f"{family.__name__}-{plant}-{seed}-{disguise}{problem.suffix}"
            (self.folder / name).write_text(problem.text())
            cases[name] = VERDICTS[plant], problem.optimum, disguise in ("plain", "permuted")
        jobs = [{"problem": name, "max-iter": 50000, "prove": "true", **options} for name in cases]
        proofs = 0
        for (name, (verdict, optimum, is_exact)), summary in zip(cases.items(), self.run_list(jobs, ranks)):
            with self.subTest(name):
                self.assertEqual(summary["status"], verdict)
                if optimum is not None:
                    self.assert_near(summary["objective"], optimum)
                    self.assert_near(summary["bound"], optimum)
                for key, sign in ("proved_lower", 1), ("proved_upper", -1):
                    if is_exact and optimum is not None and summary[key] is not None:
                        rounding = 0 if family is qp else 1e-13 * (1 + abs(optimum))
                        self.assertLessEqual(sign * (summary[key] - optimum), rounding)
                        proofs += 1
        self.assertGreater(proofs, 3 * len(seeds))

    def test_qps_and_cones_that_are_not_symmetric(self):
        for family in qp, nonsymmetric:
            self.assert_listed_family(family, range(FIRST_SEED, FIRST_SEED + 4 * len(SEEDS)), RANKS)
            for ranks in 2, 3, 4:
                self.assert_listed_family(family, [FIRST_SEED + ranks], ranks)

    def test_sdps(self):
        self.assert_family(sdp)

    def test_a_point_far_along_a_ray_does_not_pass_for_feasible(self):
        """These have an improving ray too, far along which their contradiction is small beside the terms."""
        for seed in 123, 160:
            self.assert_verdict(lp, "infeasible", seed, "magnified", RANKS)

    def test_no_path_claims_anything_false_at_any_stop(self):
        runs = []
        for family, method in [(lp, "pdhg"), (socp, "pdhg"), (sdp, "low-rank"), (sdp, "splitting"),
                               *product((qp, nonsymmetric), ("pdhg", "splitting"))]:
            for seed, plant, disguise in product(SEEDS, VERDICTS, ("scaled", "magnified")):
                problem = planted(family, plant, seed, disguise)
                name = f"{family.__name__}-{plant}-{seed}-{disguise}{problem.suffix}"
                (self.folder / name).write_text(problem.text())
                runs += [({"problem": name, "method": method, "max-iter": stop}, VERDICTS[plant], problem.optimum)
                         for stop in (3, 20, 500)]
        for (job, verdict, optimum), summary in zip(runs, self.run_list([run[0] for run in runs], RANKS)):
            with self.subTest(job):
                self.assertIn(summary["status"], (verdict, "iteration_limit", "stalled"))
                if summary["objective_feasible"] and summary["bound_feasible"]:
                    self.assertEqual(verdict, "optimal")
                    self.assert_near(np.median([summary["objective"], summary["bound"], optimum]), optimum, 2e-6)

    def test_three_ranks(self):
        for family in lp, socp, sdp:
            for plant in VERDICTS:
                self.assert_verdict(family, plant, FIRST_SEED, "repeated", 3)

"""Run on each rank of mpirun, through `-m mpi4py`, which ends the job when a test fails on any."""
import tempfile
import unittest

import cvxpy as cp
import numpy as np
from mpi4py import MPI
from numpy.testing import assert_allclose
from scipy.io import savemat

import lmin
from lmin.cvxpy import LMIN
from lmin_run import INPUTS
from samples import CONES, pack, planted, ring_cut, sedumi

WORLD = MPI.COMM_WORLD


class Ranks(unittest.TestCase):
    def test_every_rank_gets_the_whole_answer(self):
        p = planted()
        for dualise in (False, True):
            result = lmin.solve(p.A, p.b, p.c, CONES, comm=WORLD, tol=1e-9, central=True, dualise=dualise, grid_order=4)
            self.assertEqual(result.ranks, WORLD.size)
            for name in "xys":
                assert_allclose(getattr(result, name), getattr(p, name), atol=1e-5)

    def test_files_are_solved_together_and_serve_as_starts(self):
        alone = lmin.solve_file(INPUTS / "theta.dat-s", tol=1e-9)
        together = lmin.solve_file(INPUTS / "theta.dat-s", comm=WORLD, start=alone)
        self.assertEqual((alone.ranks, together.ranks, together.iterations), (1, WORLD.size, 0))
        assert_allclose(np.asarray(together.Y[0]), np.asarray(alone.Y[0]), atol=1e-5)
        contents, x, _ = sedumi()
        with tempfile.NamedTemporaryFile(suffix=".mat") as file:
            savemat(file.name, contents)
            self.assertAlmostEqual(lmin.solve_file(file.name, comm=WORLD, tol=1e-9).objective, contents["c"] @ x, 6)

    def test_every_rank_gets_the_factors(self):
        result = lmin.solve(*ring_cut(50), comm=WORLD, method="low-rank")
        self.assertAlmostEqual(result.objective / 50, -1, 5)
        assert_allclose(pack(result.S[0].toarray()), result.x, atol=1e-12)

    def test_groups_solve_problems_of_their_own(self):
        group, p = WORLD.Split(WORLD.rank % 2), planted(seed=WORLD.rank % 2)
        self.assertAlmostEqual(lmin.solve(p.A, p.b, p.c, CONES, comm=group, tol=1e-9).objective, p.value, 6)
        with self.assertRaisesRegex(lmin.ArgumentError, "differ in"):
            lmin.solve(p.A, p.b, p.c, CONES, comm=WORLD)

    def test_cvxpy_takes_a_communicator(self):
        x = cp.Variable(4)
        problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1])
        self.assertAlmostEqual(problem.solve(solver=LMIN(comm=WORLD)), -2, 5)
        self.assertEqual(problem.solver_stats.extra_stats.ranks, WORLD.size)

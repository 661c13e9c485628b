"""PuLP and Pyomo solve with lmin, and a CVXPY model goes to mpirun and back. The answers are worked out by hand."""
import tempfile
import unittest
from pathlib import Path

import cvxpy as cp
import numpy as np
import pulp
import pyomo.environ as pyo
from numpy.testing import assert_allclose

import lmin
import lmin.cvxpy
import lmin.pulp
import lmin.pyomo
import lmin_run


IS_PULP_4 = hasattr(pulp, "LpSolveStats")


def variable(model, *arguments, **kind):
    return (model.add_variable if IS_PULP_4 else pulp.LpVariable)(*arguments, **kind)


def status(model, **options):
    ended = model.solve(lmin.pulp.LMIN(msg=False, **options))
    return ended.status.name if IS_PULP_4 else pulp.LpStatus[ended]


class Pulp(unittest.TestCase):
    def workshop(self, sense=pulp.LpMaximize, **kind):
        """At (2, 6), where the last two rows hold with the prices 1.5 and 1."""
        model = pulp.LpProblem("workshop", sense)
        doors, windows, idle = (variable(model, name, 0, **kind) for name in ("doors", "windows", "idle"))
        model += -sense * (3 * doors + 5 * windows - idle + 7)
        model += doors <= 4, "metal"
        model += 2 * windows <= 12, "glass"
        model += 18 - 3 * doors - 2 * windows - idle >= 0, "assembly"
        return model

    def test_values_duals_and_slacks_in_either_sense(self):
        for sense in pulp.LpMaximize, pulp.LpMinimize:
            model = self.workshop(sense)
            self.assertEqual(status(model, tol=1e-9), "Optimal")
            rows = model.constraints() if IS_PULP_4 else model.constraints.values()
            assert_allclose(pulp.value(model.objective), -sense * 43, atol=1e-6)
            columns = sorted(model.variables(), key=lambda v: v.name)
            assert_allclose([(v.varValue, -sense * v.dj) for v in columns], [(2, 0), (0, -2), (6, 0)], atol=1e-6)
            assert_allclose([(row.slack, -sense * row.pi) for row in rows], [(2, 0), (0, 1.5), (0, -1)], atol=1e-6)

    def test_statuses(self):
        model = self.workshop()
        self.assertEqual(status(model, max_iter=1, no_presolve=True), "IterationLimit" if IS_PULP_4 else "Not Solved")
        model += model.variablesDict()["doors"] >= 5
        self.assertEqual(status(model), "Infeasible")
        self.assertIsNone(model.variables()[0].varValue)
        free = pulp.LpProblem("free")
        free += variable(free, "x")
        self.assertEqual(status(free), "Unbounded")
        aimless = pulp.LpProblem("aimless")
        aimless += variable(aimless, "x") == 3
        self.assertEqual(status(aimless), "Optimal")

    def test_integers_are_refused_by_name_or_relaxed(self):
        with self.assertRaisesRegex(pulp.PulpSolverError, "integer variables, such as doors"):
            status(self.workshop(cat="Integer"))
        self.assertEqual(status(self.workshop(cat="Integer"), mip=False), "Optimal")


class Pyomo(unittest.TestCase):
    def model(self, **kind):
        model = pyo.ConcreteModel()
        model.x = pyo.Var([0, 1], bounds=(0, 5), **kind)
        model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model, model.x[0], model.x[1]

    def test_an_lp_with_a_range_and_a_constant(self):
        for sign, sense in (1, pyo.minimize), (-1, pyo.maximize):
            model, x, y = self.model()
            model.cost = pyo.Objective(expr=sign * (7 - 3 * x - 2 * y), sense=sense)
            model.band = pyo.Constraint(expr=(1, x + y, 6))
            results = pyo.SolverFactory("lmin").solve(model, options={"tol": 1e-9})
            pyo.assert_optimal_termination(results)
            assert_allclose([x.value, y.value], [5, 1], atol=1e-6)
            assert_allclose([model.dual[model.band], model.rc[x], model.rc[y]], sign * np.array([-2, -1, 0]), atol=1e-6)
            assert_allclose([results.problem.lower_bound, results.problem.upper_bound], -10 * sign, atol=1e-6)

    def test_a_quadratic_objective_and_constraint(self):
        """The point of the unit disc nearest to (3, 4)."""
        model, x, y = self.model()
        model.cost = pyo.Objective(expr=(x - 3)**2 + (y - 4)**2)
        model.disc = pyo.Constraint(expr=x**2 + y**2 <= 1)
        solver = pyo.SolverFactory("lmin")
        solver.options["central"] = True
        results = solver.solve(model, load_solutions=False)
        self.assertIsNone(x.value)
        model.solutions.load_from(results)
        assert_allclose([x.value, y.value, model.dual[model.disc], model.rc[x]], [0.6, 0.8, -4, 0], atol=1e-5)
        self.assertTrue(solver.result.proved_lower <= 16 <= solver.result.proved_upper)

    def test_statuses_and_refusals(self):
        ends, solver = pyo.TerminationCondition, pyo.SolverFactory("lmin")
        model, x, y = self.model()
        model.cost = pyo.Objective(expr=x - y)
        model.row = pyo.Constraint(expr=x + y >= 11)
        self.assertEqual(solver.solve(model).solver.termination_condition, ends.infeasible)
        self.assertIsNone(x.value)
        y.setub(None)
        self.assertEqual(solver.solve(model).solver.termination_condition, ends.unbounded)
        y.setub(9)
        stopped = solver.solve(model, options={"max_iter": 1, "no_presolve": True})
        self.assertEqual(stopped.solver.termination_condition, ends.maxIterations)
        x.domain = pyo.Integers
        with self.assertRaisesRegex(lmin.InputError, "integer"):
            solver.solve(model)


class ToAClusterAndBack(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.problem, self.solution = Path(folder.name, "model.h5"), Path(folder.name, "answer.h5")

    def travel(self, model, **options):
        lmin.cvxpy.write_problem(model, self.problem, **options)
        done = lmin_run.run("lmin_mpi", "--central", "--output", self.solution, self.problem, ranks=2)
        self.assertEqual(done.returncode, 0, done.stderr)
        return lmin.cvxpy.read_solution(model, self.solution, **options)

    def test_variables_and_duals_come_back_from_either_side(self):
        for dualise in False, True:
            X, t = cp.Variable((2, 2), symmetric=True), cp.Variable()
            rows = [cp.trace(X) == 1, X >> 0, t >= 2]
            model = cp.Problem(cp.Maximize(cp.sum(X) - cp.exp(t - 2) + 3), rows)
            assert_allclose(self.travel(model, dualise=dualise), 4, atol=1e-5)
            assert_allclose([*X.value.flat, t.value], [0.5] * 4 + [2], atol=1e-5)
            assert_allclose([rows[0].dual_value, rows[2].dual_value], [2, 1], atol=1e-5)

    def test_a_changed_model_refuses_the_answer(self):
        x, total = cp.Variable(2), cp.Parameter(value=2)
        model = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= total])
        assert_allclose([self.travel(model), *x.value], [2, 1, 1], atol=1e-5)
        total.value = 3
        with self.assertRaisesRegex(lmin.InputError, "do not hold"):
            lmin.cvxpy.read_solution(model, self.solution)

    def test_a_verdict_comes_back_too(self):
        x = cp.Variable(2)
        model = cp.Problem(cp.Minimize(x[0]), [cp.norm(x) <= 1, cp.sum(x) >= 2])
        self.assertEqual((self.travel(model), model.status), (np.inf, cp.INFEASIBLE))

"""lmin as CVXPY's solver: CVXPY's own standard tests, and models with closed forms."""
import contextlib
import io
import pickle
import unittest
from fractions import Fraction

import cvxpy as cp
import numpy as np
from cvxpy.tests import solver_test_helpers as helpers
from scipy import sparse

from lmin._row_bounds import RowBounds
from lmin.cvxpy import LMIN

SIDES = (None, False, True)


def standard_tests():
    """All for continuous problems. test_lp_7 runs only with another solver's package."""
    for kind in ("LPs", "QPs", "SOCPs", "SDPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems"):
        group = getattr(helpers, f"StandardTest{kind}")
        for name in dir(group):
            if name.startswith("test_") and not any(word in name for word in ("_mi_", "lp_7")):
                yield getattr(group, name)


def ring_cut(n, **attributes):
    """The relaxed cut of an even ring is n."""
    X = cp.Variable((n, n), **attributes)
    ring = np.arange(n)
    constraints = [cp.diag(X) == 1] + ([] if attributes.get("PSD") else [X >> 0])
    return cp.Problem(cp.Maximize(cp.sum(2 - X[ring, ring - 1] - X[ring - 1, ring]) / 4), constraints), X


def logged(problem, **options):
    with contextlib.redirect_stdout(io.StringIO()) as log:
        problem.solve(solver=LMIN(verbose=True), **options)
    return log.getvalue()


class StandardTests(unittest.TestCase):
    def test_each_passes_on_either_side(self):
        tests = list(standard_tests())
        self.assertGreaterEqual(len(tests), 34)
        for test in tests:
            for dualise in SIDES:
                with self.subTest(test.__name__, dualise=dualise):
                    test(solver=LMIN(dualise=dualise))

    def test_the_ill_posed_lp(self):
        helper = helpers.lp_7()
        helper.solve(LMIN())
        helper.verify_objective(places=4)


class Proofs(unittest.TestCase):
    """The optima are worked out in rational arithmetic, from the doubles that the model was given."""

    def bracket(self, problem, **options):
        problem.solve(solver=LMIN(prove=True, **options))
        result = problem.solver_stats.extra_stats
        return result.proved_lower, result.proved_upper

    def test_no_proved_bound_is_false(self):
        """A continuous knapsack: each x lies between two rows of its own, and their sum has a floor."""
        seeded, proved = np.random.default_rng(3), 0
        for trial in range(120):
            n = trial % 4 + 1
            scales = [0.1, 0.5, 1, 3, 4, 7, 49, 1e-3, 1e5 / 3]
            a, d = seeded.choice(scales, (2, n)) * seeded.choice([1, 2.0**-12, 2.0**9], (2, n))
            b, e = a * seeded.integers(-9, 9, n) / 7, d * seeded.integers(30, 60, n) / 11
            c = seeded.integers(1, 9, n) * seeded.choice([-1, 1, 1], n) / 3
            lower, upper = ([Fraction(p) / Fraction(q) for p, q in zip(*pair)] for pair in ((b, a), (e, d)))
            floor = float(sum(lower) + (sum(upper) - sum(lower)) * Fraction(trial % 3 - 1, 2))
            best = [up if cost < 0 else lo for cost, lo, up in zip(c, lower, upper)]
            for j in np.argsort(c):
                best[j] += max(0, min(upper[j] - best[j], Fraction(floor) - sum(best)))
            optimum = sum(Fraction(cost) * value for cost, value in zip(c, best))
            x = cp.Variable(n)
            rows = [cp.multiply(a, x) >= b, cp.multiply(d, x) <= e, cp.sum(x) >= floor]
            below, above = self.bracket(cp.Problem(cp.Minimize(c @ x), rows), dualise=SIDES[trial // 12 % 3])
            self.assertTrue(below is None or Fraction(below) <= optimum, trial)
            self.assertTrue(above is None or Fraction(above) >= optimum, trial)
            proved += (below is not None) + (above is not None)
        self.assertGreater(proved, 180)

    def test_only_exact_quotients_become_bounds(self):
        numbers = [0, 1, -3, 6, 0.1, 0.2, 49, -7, 1e300, 1e-300, 5e-324, 1.5e-323, 2.0**-1022, 2.0**53 - 1]
        a, b = np.array([(p, q) for p in numbers[1:] for q in numbers]).T
        bounds = RowBounds(sparse.diags(a), b, 0, len(a), range(0))
        for p, q, limit in zip(a, b, np.where(a < 0, bounds.lower, bounds.upper)):
            self.assertTrue(np.isinf(limit) or Fraction(limit) * Fraction(p) == Fraction(q), (p, q))
            self.assertTrue(np.isfinite(limit) or (p, q) not in ((-3, 6), (0.1, 0.2), (-7, 49), (0.1, 0)), (p, q))

    def test_a_third_is_enclosed(self):
        x = cp.Variable()
        below, above = self.bracket(cp.Problem(cp.Minimize(x), [3 * x >= 1]))
        self.assertTrue(Fraction(below) < Fraction(1, 3) < Fraction(above))

    def test_a_model_that_is_infeasible_by_a_rounding_has_no_upper_bound(self):
        x = cp.Variable()
        for dualise in SIDES:
            problem = cp.Problem(cp.Minimize(x), [3 * x >= 1, x <= 1 / 3])
            self.assertIsNone(self.bracket(problem, dualise=dualise)[1])


class Models(unittest.TestCase):
    def test_a_psd_variable_costs_no_equations(self):
        for attributes in ({"PSD": True}, {"symmetric": True}, {}):
            problem, X = ring_cut(40, **attributes)
            log = logged(problem)
            self.assertRegex(log, r"presolved +40 rows" if not attributes else r"problem +40 rows")
            self.assertAlmostEqual(problem.value / 40, 1, 5)
            np.testing.assert_allclose(problem.constraints[0].dual_value, 0.5, atol=1e-4)

    def test_a_large_cut_reaches_the_low_rank_path(self):
        n, rng = 800, np.random.default_rng(4)
        X = cp.Variable((n, n), PSD=True)
        left, right = rng.integers(n // 2, size=(2, 3 * n))  # the graph is bipartite, so every edge is cut
        problem = cp.Problem(cp.Maximize(cp.sum(1 - X[2 * left, 2 * right + 1]) / 2), [cp.diag(X) == 1])
        self.assertAlmostEqual(problem.solve(solver=LMIN()) / (3 * n), 1, 5)
        self.assertEqual(problem.solver_stats.extra_stats.method, "low-rank")

    def test_a_matrix_inequality_costs_a_row_for_each_variable(self):
        M = np.random.default_rng(1).normal(size=(30, 30))
        t = cp.Variable()
        problem = cp.Problem(cp.Minimize(t), [t * np.eye(30) >> M + M.T])
        self.assertRegex(logged(problem), r"problem +1 row")
        values, vectors = np.linalg.eigh(M + M.T)
        self.assertAlmostEqual(t.value, values[-1], 5)
        np.testing.assert_allclose(problem.constraints[0].dual_value, np.outer(vectors[:, -1], vectors[:, -1]),
                                   atol=1e-4)

    def test_a_complex_sdp_finds_the_least_eigenvector(self):
        rng = np.random.default_rng(2)
        M = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
        H = M + M.conj().T
        values, vectors = np.linalg.eigh(H)
        for dualise in SIDES:
            state = cp.Variable((6, 6), hermitian=True)
            problem = cp.Problem(cp.Minimize(cp.real(cp.trace(H @ state))), [state >> 0, cp.real(cp.trace(state)) == 1])
            self.assertAlmostEqual(problem.solve(solver=LMIN(), dualise=dualise), values[0], 4)
            np.testing.assert_allclose(state.value, np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-4)
            self.assertAlmostEqual(problem.constraints[1].dual_value, -values[0], 4)

    def test_a_hinge_loss_has_the_value_that_clarabel_finds(self):
        """CVXPY 1.9 gives this model wrong bounds if the solver offers to take them."""
        rng = np.random.default_rng(3)
        data, w = rng.normal(size=(30, 3)), cp.Variable(3)
        margins = cp.multiply(np.sign(data.sum(axis=1)), data @ w + cp.Variable())
        problem = cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - margins)) + cp.sum_squares(w)))
        self.assertRegex(logged(problem, use_quad_obj=False), "presolved +5 rows")  # none for a sample
        self.assertAlmostEqual(problem.value, problem.solve(solver=LMIN()), 5)
        self.assertAlmostEqual(problem.value, problem.solve(solver=cp.CLARABEL), 4)

    def test_rows_that_are_bounds_keep_their_multipliers(self):
        x = cp.Variable(2)
        rows = [2 * x[0] >= 2, 4 * x[0] >= 4, x[0] >= 0, x[0] <= 5, 3 * x[1] <= 6, x[1] >= 2]
        problem = cp.Problem(cp.Minimize(x[0] - 6 * x[1]), rows)
        self.assertRegex(logged(problem), "problem +0 rows")
        np.testing.assert_allclose([row.dual_value for row in rows], [0.5, 0, 0, 0, 2, 0], atol=1e-6)
        rows = [x[0] >= 1, 2 * x[0] <= 0]
        self.assertEqual(cp.Problem(cp.Minimize(x[0]), rows).solve(solver=LMIN()), np.inf)
        self.assertAlmostEqual(rows[0].dual_value / rows[1].dual_value, 2)

    def test_parameters_are_solved_again_from_the_last_answer(self):
        problem, _ = ring_cut(30, PSD=True)
        problem.solve(solver=LMIN())
        self.assertGreater(cold := problem.solver_stats.num_iters, 0)
        problem.solve(solver=LMIN())
        self.assertEqual(problem.solver_stats.num_iters, 0)
        problem.solve(solver=LMIN(), warm_start=False)
        self.assertEqual(problem.solver_stats.num_iters, cold)

        x, target, scale = cp.Variable(3, nonneg=True), cp.Parameter(3), cp.Parameter(nonneg=True)
        problem = cp.Problem(cp.Minimize(cp.sum_squares(scale * x - target) + scale))
        for target.value, scale.value in (([0, 0, 0], 1), ([1, -2, 3], 1), ([2, 1, -1], 4)):
            problem.solve(solver=LMIN())
            np.testing.assert_allclose(x.value, np.maximum(target.value, 0) / scale.value, atol=1e-4)
            self.assertAlmostEqual(problem.solver_stats.extra_stats.objective, problem.value, 4)

    def test_a_solved_problem_can_be_pickled(self):
        problem, _ = ring_cut(6, PSD=True)
        problem.solve(solver=LMIN(), canon_backend="SCIPY")  # the default of CVXPY 1.10 cannot itself be pickled
        copy = pickle.loads(pickle.dumps(problem))
        self.assertEqual(copy.solver_stats.extra_stats.status, "optimal")
        self.assertAlmostEqual(copy.solve(solver=LMIN()), 6, 4)

    def test_statuses_and_statistics(self):
        x = cp.Variable(2)
        self.assertEqual(cp.Problem(cp.Maximize(x[0]), [cp.norm(x[1:]) <= x[0]]).solve(solver=LMIN()), np.inf)
        self.assertEqual(cp.Problem(cp.Minimize(x[0])).solve(solver=LMIN()), -np.inf)
        problem, X = ring_cut(31, PSD=True)
        with self.assertWarnsRegex(UserWarning, "inaccurate"):
            problem.solve(solver=LMIN(), max_iter=2)
        stats = problem.solver_stats
        self.assertEqual((problem.status, stats.solver_name, stats.num_iters), (cp.USER_LIMIT, "LMIN", 2))
        self.assertEqual(stats.extra_stats.status, "iteration_limit")
        np.testing.assert_allclose(np.diag(X.value), 1)
        problem.solve(solver=LMIN())
        self.assertEqual(problem.status, cp.OPTIMAL)

    def test_what_lmin_lacks_gets_the_usual_refusal(self):
        x, whole = cp.Variable(), cp.Variable(integer=True)
        with self.assertRaisesRegex(cp.SolverError, "integer"):
            cp.Problem(cp.Minimize(whole), [whole >= 0.5]).solve(solver=LMIN())
        with self.assertRaisesRegex(cp.SolverError, "not convex"):
            cp.Problem(cp.Minimize(cp.quad_form(cp.Variable(1), cp.psd_wrap(-np.eye(1))))).solve(solver=LMIN())
        with self.assertRaisesRegex(ValueError, "tolerance"):
            cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver=LMIN(), tolerance=1)


class EverydayModels(unittest.TestCase):
    def assert_value(self, objective, constraints, value, **options):
        problem = cp.Problem(objective, constraints)
        problem.solve(solver="LMIN", **options)
        np.testing.assert_allclose(problem.value, value, rtol=1e-6, atol=1e-7)
        return problem.solver_stats and problem.solver_stats.extra_stats

    def test_numbers_of_any_size(self):
        x, weight = cp.Variable(2), cp.Parameter(nonneg=True, value=0)
        self.assert_value(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= 1e4], 5e7)
        self.assert_value(cp.Minimize(x[0] + weight * cp.sum_squares(x)), [], -np.inf)
        self.assert_value(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1, x <= 1e12, x >= -1e12], -np.sqrt(2))
        self.assert_value(cp.Minimize(cp.sum_squares(x - 3)), [x <= [1, np.inf]], 4)

    def test_models_that_cvxpy_restates_or_solves_more_than_once(self):
        x, s, X = cp.Variable(2), cp.Variable(nonneg=True), cp.Variable((2, 2), pos=True)
        self.assert_value(cp.Minimize(cp.perspective(cp.sum_squares(x), s) + s), [x >= 1], np.sqrt(8))
        self.assert_value(cp.Maximize(cp.ceil(s)), [s >= 11.9, s <= 15.8], 16, qcp=True)
        self.assert_value(cp.Minimize(cp.pf_eigenvalue(X)), [X >= 1], 2, gp=True)
        self.assert_value(cp.Minimize(3), [cp.Constant(1) <= 2], 3)

    def test_a_log_determinant_gives_the_inverse_and_a_proof(self):
        S, K = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2.0]]), cp.Variable((3, 3), symmetric=True)
        result = self.assert_value(cp.Minimize(cp.trace(S @ K) - cp.log_det(K)), [], 3 + np.log(4), prove=True)
        np.testing.assert_allclose(K.value, np.linalg.inv(S), atol=1e-5)
        self.assertTrue(result.proved_lower <= 3 + np.log(4) <= result.proved_upper)

    def test_the_multipliers_of_bounds_count_the_quadratic_term(self):
        x = cp.Variable(2)
        bounds = [x >= [2, -5]]
        self.assert_value(cp.Minimize(cp.quad_form(x, np.array([[2, 1], [1, 2]]))), bounds, 6)
        np.testing.assert_allclose(bounds[0].dual_value, [6, 0], atol=1e-5)

    def test_a_warm_start_saves_newton_steps(self):
        x, u, start = cp.Variable(21), cp.Variable(20), cp.Parameter()
        problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + cp.sum_squares(u)),
                             [x[0] == start, x[1:] == 1.02 * x[:-1] + u, u <= 0.3, u >= -0.3])
        steps, values = {False: 0, True: 0}, {False: [], True: []}
        for is_warm in steps:
            for start.value in np.linspace(3, 2, 10):
                values[is_warm].append(problem.solve(solver="LMIN", warm_start=is_warm))
                steps[is_warm] += problem.solver_stats.extra_stats.newton_steps
        np.testing.assert_allclose(values[True], values[False], rtol=1e-6)
        self.assertLess(steps[True], 0.8 * steps[False])

    def test_a_parameter_in_a_bound_or_a_matrix_is_seen_to_change(self):
        x, bound, slope = cp.Variable(2), cp.Parameter(), cp.Parameter()
        problem = cp.Problem(cp.Minimize(cp.sum(x)), [x[0] >= bound, x[1] >= slope * x[0], x >= 0])
        for bound.value, slope.value in (1, 1), (2, 1), (2, 3), (1, 0), (1, 1):
            self.assertAlmostEqual(problem.solve(solver="LMIN"), bound.value * (1 + slope.value), 5)

    def test_a_method_is_a_keyword_of_solve(self):
        x = cp.Variable(2)
        result = self.assert_value(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= 2], 2, method="pdhg", tol=1e-8)
        self.assertEqual(result.method, "pdhg")

    def test_rounding_in_the_data_costs_only_the_proof(self):
        x = cp.Variable(2)
        for objective, constraints in ((cp.sum(x) + 7, [x >= 1, np.array([1e-17, 2e-17]) @ x == 0]),
                                       (cp.quad_form(x, np.diag([-1e-11, 9])), [x == 1])):
            self.assertIsNone(self.assert_value(cp.Minimize(objective), constraints, 9).proved_lower)

    def test_a_failure_says_what_was_reached(self):
        """The value falls for ever along a parabola, and along no ray."""
        X = cp.Variable((2, 2), PSD=True)
        with self.assertRaisesRegex(cp.SolverError, "stalled after .* with a .* Try") as caught:
            cp.Problem(cp.Minimize(X[0, 1]), [X[1, 1] <= 1]).solve(solver="LMIN")
        self.assertEqual(caught.exception.result.status, "stalled")

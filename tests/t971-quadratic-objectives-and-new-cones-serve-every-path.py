"""QPs, and exponential and power cones, with closed forms: on each algorithm, at any stop, and across restarts."""
import math
from decimal import Decimal
from itertools import product

import h5py
import numpy as np

import lmin_run

N = 40
ALGORITHMS = [(), ("--no-newton",), ("--method", "pdhg")]


def write(path, **datasets):
    with h5py.File(path, "w") as file:
        file.attrs["lmin_problem_version"] = 2
        for name, values in datasets.items():
            file[name.replace("_", "/", not name.startswith("row"))] = values


def chain(path, n=N, coupling=-1.0):
    """A chain of springs between two walls, under a unit load on each mass, which no bound or row holds back. Its
    displacements are k (n + 1 - k) / 2."""
    k = np.arange(n)
    write(path, c=-np.ones(n), lower=np.zeros(n), upper=np.full(n, float(n * n)), Q_i=np.r_[k, k[1:]],
          Q_j=np.r_[k, k[:-1]], Q_value=np.r_[np.full(n, 2.0), np.full(n - 1, coupling)],
          row_lower=[1.0], row_upper=[np.inf], A_row=0 * k, A_column=k, A_value=np.ones(n))
    return Decimal(-n * (n + 1) * (n + 2)) / 24


def triples(path, kind, exponent, fixed, summed, total, cost):
    """N cones. In each, one entry is 1, one counts in a sum that is at most `total`, and the third has a cost."""
    k = np.arange(N)
    write(path, blocks_order=[3] * N, blocks_kind=[kind] * N, blocks_exponent=[exponent] * N,
          row_lower=[1.0] * N + [-np.inf], row_upper=[1.0] * N + [total], F_row=np.r_[k, 0 * k + N, 0 * k - 1],
          F_block=np.tile(k, 3), F_i=np.repeat([fixed, summed, 3 - fixed - summed], N), F_j=np.tile(0 * k, 3),
          F_value=np.r_[np.ones(2 * N), cost])


WEIGHTS = 1.0 + np.arange(N) % 4


def logarithms(path):
    """min -sum w log x s.t. sum x <= sum w, at x = w."""
    triples(path, 3, 0.0, 1, 0, WEIGHTS.sum(), -WEIGHTS)
    return -sum(Decimal(w) * Decimal(w).ln() for w in WEIGHTS)


def roots(path):
    """min -sum w sqrt(x) s.t. sum x <= 7, by Cauchy and Schwarz."""
    triples(path, 5, 0.5, 1, 0, 7.0, -WEIGHTS)
    return -Decimal(7 * WEIGHTS @ WEIGHTS).sqrt()


class EveryPath(lmin_run.ProgramTest):
    def assert_encloses(self, summary, optimum):
        for key, sign in ("proved_lower", 1), ("proved_upper", -1):
            if summary[key] is not None:
                self.assertLessEqual(sign * Decimal(summary[key]), sign * optimum, key)

    def test_each_algorithm_reaches_the_optimum(self):
        for make, (options, ranks) in product((chain, logarithms, roots), zip(ALGORITHMS * 2, (1, 1, 1, 4, 2, 3))):
            with self.subTest(make.__name__, options=options, ranks=ranks):
                optimum = make(self.folder / "p.h5")
                summary = self.solve("p.h5", *options, "--prove", "--output", "s.h5", ranks=ranks)
                self.assertEqual(summary["status"], "optimal")
                for key in "objective", "bound", "proved_lower", "proved_upper":
                    self.assert_near(summary[key], float(optimum))
                self.assert_encloses(summary, optimum)
                self.tool("check", "p.h5", "s.h5")

    def test_a_stop_gives_a_feasible_point_and_no_false_bound(self):
        for make in chain, logarithms, roots:
            optimum = make(self.folder / "p.h5")
            jobs = [{"problem": "p.h5", "prove": "true", "max-iter": stop, **options}
                    for stop in (2, 8, 30) for options in ({}, {"no-newton": "true"}, {"method": "pdhg"})]
            for job, summary in zip(jobs, self.run_list(jobs)):
                with self.subTest(make.__name__, **job):
                    self.assert_encloses(summary, optimum)
                    if job["max-iter"] == 30 and "method" not in job:
                        self.assertTrue(summary["objective_feasible"])
                    if summary["objective_feasible"]:
                        self.assertGreater(summary["objective"], float(optimum) - 1e-9 * abs(float(optimum)))

    def test_a_restart_is_exact_on_as_many_ranks_and_right_on_others(self):
        for make, options in product((chain, logarithms), ALGORITHMS):
            with self.subTest(make.__name__, options=options):
                optimum = make(self.folder / "p.h5")
                whole = self.solve("p.h5", *options, ranks=2)
                stop = whole["iterations"] - 2 if not options else whole["iterations"] // 2
                self.lmin("p.h5", *options, "--max-iter", stop, "--checkpoint", "c.h5", ranks=2, code=3)
                again = self.solve("p.h5", "--restart", "c.h5", ranks=2)
                for key in "objective", "bound", "iterations":
                    self.assertEqual(again[key], whole[key], key)
                self.assert_near(self.solve("p.h5", "--restart", "c.h5", ranks=3)["objective"], float(optimum))

    def test_a_checkpoint_knows_its_q_and_its_exponents(self):
        for make in (lambda path, other: chain(path, coupling=-1 + other / 8),
                     lambda path, other: triples(path, 5, 0.5 + other / 8, 1, 0, 7.0, -WEIGHTS)):
            make(self.folder / "p.h5", 0), make(self.folder / "other.h5", 1)
            self.lmin("p.h5", "--max-iter", 3, "--checkpoint", "c.h5", code=3)
            self.assert_refused(["other.h5", "--restart", "c.h5"], "problem")

    def test_a_barely_indefinite_objective_is_refused_on_any_ranks(self):
        """The least eigenvalue is 2 - 2 |coupling| cos(pi / (n + 1))."""
        limit = 1 / math.cos(math.pi / 201)
        for ranks in 1, 3:
            chain(self.folder / "p.h5", 200, -limit * (1 + 1e-7))
            self.assert_refused(["p.h5"], "not convex: the variable", ranks=ranks)
            chain(self.folder / "p.h5", 200, -limit * (1 - 1e-7))
            self.lmin("p.h5", "--dry-run", ranks=ranks)

    def test_a_lasso_meets_its_conditions(self):
        """No feature's correlation with the residual exceeds the weight, and those of the chosen ones reach it."""
        self.tool("generate", "lasso", 200, 600, "p.h5", ranks=3)
        self.solve("p.h5", "--method", "pdhg", "--tol", 1e-8, "--output", "s.h5", ranks=2)
        with h5py.File(self.folder / "p.h5") as problem, h5py.File(self.folder / "s.h5") as solution:
            A, x = np.zeros((200, 1400)), solution["x"][:1200]
            A[problem["A/row"][:], problem["A/column"][:]] = problem["A/value"]
            slack = problem["c"][:1200] + A[:, :1200].T @ (A[:, :1200] @ x - problem["row_lower"][:])
        self.assertGreater(np.count_nonzero(x > 1e-3), 3)
        self.assertLess(abs(np.minimum(x, slack)).max(), 1e-4)

    def test_the_stored_sample_opens(self):
        """The least x^2 / 2 + x y / 2 + y^2 / 2 with x + y >= 2, an exponential cone's e, and a power cone's 4."""
        summary = self.solve(lmin_run.SOURCE / "tests/formats/problem-2-quadratic.h5")
        self.assert_near(summary["objective"], 1.5 + math.e + 4)

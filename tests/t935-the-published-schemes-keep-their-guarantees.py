"""--eps with --diam: the paper's theorems, and its algorithms step for step."""
import itertools
import math

import h5py
import numpy as np

import lmin_paper
import lmin_run

METHODS = ("subgradient", "smoothed")


class Schemes(lmin_run.ProgramTest):
    def scheme(self, problem, method, diam, eps, *options, **launch):
        summary = self.solve(problem, "--method", method, "--diam", diam, "--eps", eps, "--trace", "t.csv",
                             "--output", "s.h5", *options, **launch)
        self.assertEqual(summary["status"], "eps_optimal")
        return dict(summary, trace=lmin_paper.read_trace(self.folder / "t.csv"))


class Theorems(Schemes):
    def assert_feasible(self, problem):
        with h5py.File(self.folder / "s.h5") as file:
            z = np.diag(file["x"][...]) if problem.is_lp else file["Y/1"][...]
        self.assertGreaterEqual(lmin_paper.least(z), 0)
        self.assertLess(abs(np.tensordot(problem.a, z, 2) - problem.b).max(), 1e-11)
        return np.vdot(problem.c, z)

    def assert_guarantees(self, problem, method, eps, *options):
        """Returns the iterations. The logarithms have 1 added, for the level that ends the SubScheme."""
        name, key, sign = problem.write(self.folder)
        n, diam, at_identity = len(problem.c), problem.diam, problem.c.trace()
        run = self.scheme(name, method, diam, eps, *options)
        value, whole = self.assert_feasible(problem), at_identity - problem.optimum
        self.assertTrue(run[key + "_feasible"])
        self.assert_near(sign * run[key], value, 1e-12)
        self.assert_near(sign * run["interior_objective"], at_identity, 1e-12)
        self.assertLessEqual(value - problem.optimum, eps * whole)

        first, last = (at_identity - sign * run["trace"][k]["val"] for k in (0, -1))
        self.assertLess(first, (1 - eps) * whole)  # or U_0 would have done
        self.assertLessEqual(whole / last, 3)
        levels = math.log(whole / first, 3 / 2 if method == "subgradient" else 5 / 4) + 1
        self.assertLessEqual(run["levels"], levels)
        factor = (9 * diam**2 + 1, eps**-2) if method == "subgradient" else (12 * math.log(n)**0.5 * diam, 1 / eps)
        self.assertLessEqual(run["iterations"], factor[0] * (factor[1] + levels))

        each, final = lmin_paper.counts(method, n, diam, eps)
        self.assertEqual(run["iterations"], run["levels"] * each + final)
        self.assertRegex(run["log"], f"(?s)level takes {each} .*last phase takes {final} .*rests on your --diam")
        return run, factor

    def cases(self, central):
        for method, is_lp, seed in itertools.product(METHODS, (True, False), (1, 2)):
            with self.subTest(method=method, is_lp=is_lp, seed=seed):
                problem = lmin_paper.planted(is_lp, 16 if is_lp else 9, central, seed)
                yield method, len(problem.c), *self.assert_guarantees(problem, method,
                                                                      0.2 if method == "subgradient" else 0.01)

    def test_propositions_4_1_and_7_1_and_theorems_4_2_and_7_2(self):
        self.assertGreater(min(run["levels"] for _, _, run, _ in self.cases(central=False)), 1)

    def test_corollaries_4_3_and_7_3(self):
        for method, n, run, factor in list(self.cases(central=True)):
            levels = math.log(n, 3 / 2) + 1 if method == "subgradient" else math.log(n, 5 / 4) + 2
            self.assertLessEqual(run["iterations"], factor[0] * (factor[1] + levels))

    def test_the_line_search_keeps_theorem_4_2_and_finds_better_points(self):
        problem = lmin_paper.planted(True, 12, central=False)
        plain, searched = (self.assert_guarantees(problem, "subgradient", 0.3, *options)[0]
                           for options in ([], ["--line-search"]))
        self.assertLess(searched["objective"], plain["objective"])

    def test_the_second_order_cone(self):
        """x = (1, u) with |u| <= 1: a ball of diameter 2, which is 2 sqrt(2) in the norm of E = (1, 0). A second
        ball of the same kind keeps U_0 from being optimal."""
        costs = {1: 3, 2: 4, 4: 0.6, 5: -0.8}
        lines = ["VER", 3, "OBJSENSE", "MIN", "VAR", "6 2", "Q 3", "Q 3", "CON", "2 1", "L= 2", "OBJACOORD", 4,
                 *(f"{j} {cost}" for j, cost in costs.items()), "ACOORD", 2, "0 0 1", "1 3 1",
                 "BCOORD", 2, "0 -1", "1 -1"]
        (self.folder / "p.cbf").write_text("".join(f"{line}\n" for line in lines))
        for method in METHODS:
            run = self.scheme("p.cbf", method, 4, 0.05)
            self.assertTrue(run["objective_feasible"])
            self.assertTrue(-6 - 1e-12 <= run["objective"] <= -6 * 0.95, run["objective"])
            each, final = lmin_paper.counts(method, 4, 4, 0.05)
            self.assertEqual(run["iterations"], run["levels"] * each + final)


class StepForStep(Schemes):
    """The diam is small, to keep the runs short: these compare iterates, and claim no accuracy."""
    DIAM, EPS = 2.1, 0.55

    def assert_follows(self, run, method, directions, cost, sign=1):
        depths, least = lmin_paper.published_scheme(method, directions, cost, self.DIAM, self.EPS)
        self.assertEqual(run["levels"], len(depths))
        for row in run["trace"]:
            self.assert_near(sign * (run["interior_objective"] - row["val"]), depths[int(row["level"]) - 1], 1e-7)
        self.assert_near(run["trace"][-1]["lambda_min"], least, 1e-7)

    def test_from_i_and_from_e_on_any_ranks(self):
        """The run from E is the run from I on the scaled problem."""
        for method, is_lp in itertools.product(METHODS, (True, False)):
            problem = lmin_paper.planted(is_lp, 9, central=False)
            root = 2 * np.eye(9) + 0.3 * lmin_paper.symmetric(np.random.default_rng(5), 9, is_lp)
            lmin_paper.write_point(self.folder / "e.h5", "x" if is_lp else "Y/1",
                                   (root @ root.T).diagonal() if is_lp else root @ root.T)
            for stated, options, ranks in ((problem, [], 1), (problem.scaled(3 * np.eye(9)), [], 1),
                                           (problem.scaled(root), ["--interior", "e.h5"], 1),
                                           (problem.scaled(root), ["--interior", "e.h5", "--grid-order", 5], 3)):
                with self.subTest(method=method, is_lp=is_lp, options=options):
                    name, _, sign = stated.write(self.folder)
                    run = self.scheme(name, method, self.DIAM, self.EPS, *options, ranks=ranks)
                    self.assert_follows(run, method, problem.directions(), problem.c, sign)

    def assert_follows_inequality(self, problem, matrices, costs, slack, *options):
        """The inner product is that of the slacks, scaled by the one at E."""
        inverse = np.linalg.inv(np.linalg.cholesky(slack))
        rows = (inverse @ matrices @ inverse.T).reshape(len(costs), -1)
        cost = np.linalg.lstsq(rows, costs, rcond=None)[0].reshape(slack.shape)
        for method, ranks in zip(METHODS * 2, (1, 3, 3, 1)):
            with self.subTest(method=method, ranks=ranks):
                run = self.scheme(problem, method, self.DIAM, self.EPS, "--form", "inequality", *options, ranks=ranks)
                self.assertTrue(run["objective_feasible"])
                self.assert_follows(run, method, np.linalg.qr(rows.T)[0].T, cost)

    def test_a_linear_matrix_inequality(self):
        random = np.random.default_rng(3)
        matrices = np.array([lmin_paper.symmetric(random, 6, False) for _ in range(5)])
        x, costs = random.normal(size=5), np.tensordot(matrices, np.diag(random.uniform(0.1, 1, 6)), 2)
        lmin_paper.write_point(self.folder / "e.h5", "x", x)
        uneven = 4 * np.eye(6) + matrices[0] @ matrices[0]
        for slack, options in ((0.5 * np.eye(6), []), (uneven, ["--interior", "e.h5"])):
            lmin_paper.write_matrices(self.folder / "p.dat-s", costs, [np.tensordot(x, matrices, 1) - slack, *matrices])
            self.assert_follows_inequality("p.dat-s", matrices, costs, slack, *options)

    def test_linear_inequalities_with_free_bounded_and_boxed_variables(self):
        random = np.random.default_rng(4)
        matrix, x = random.normal(size=(12, 5)) * [1e3, 1, 1e-3, 1, 1], np.array([0.01, -2, 300, 1, 1])
        rows = np.vstack([matrix, np.eye(5)[3:], -np.eye(5)[4]])
        costs = rows.T @ random.uniform(0.1, 1, 15)
        lmin_paper.write_point(self.folder / "e.h5", "x", x)
        uneven = np.append(random.uniform(0.1, 3, 12), [1, 1, 4])
        for slack, options in ((np.ones(15), []), (uneven, ["--interior", "e.h5"])):
            lmin_paper.write_mps(self.folder / "p.mps", "G", matrix, matrix @ x - slack[:12], costs,
                                 [" FR B X0", " FR B X1", " FR B X2", f" UP B X4 {1 + slack[14]}"])
            self.assert_follows_inequality("p.mps", np.array([np.diag(column) for column in rows.T]), costs,
                                           np.diag(slack), *options)


class Guards(lmin_run.ProgramTest):
    def lp(self, matrix, sides, costs, *bounds):
        lmin_paper.write_mps(self.folder / "p.mps", "E", np.array(matrix, ndmin=2), sides, costs, bounds)

    def each(self, diam=1, eps=0.5, *options, **launch):
        return [self.solve("p.mps", "--method", method, "--diam", diam, "--eps", eps, *options, **launch)
                for method in METHODS]

    def test_one_eigenvalue_and_a_zero_projected_subgradient(self):
        self.lp([1, 1], [1], [2, 0], " FR B X1")
        for run in self.each():
            self.assertEqual(run["status"], "eps_optimal")
            self.assertIn("n = 1,", run["log"])
            self.assert_near(run["objective"], 0, 1e-12)

    def test_counts_are_at_least_one(self):
        lmin_paper.planted(True, 6, central=False).write(self.folder)
        for run in self.each(1e-3, 0.5, code=(0, 4)):
            self.assertEqual(run["iterations"], run["levels"] + 1)

    def test_counts_past_64_bits_need_a_limit(self):
        lmin_paper.planted(True, 6, central=False).write(self.folder)
        for method in METHODS:
            self.assert_refused(["p.mps", "--method", method, "--diam", 1e10, "--eps", 1e-10], "past 64 bits")
        for run in self.each(1e10, 1e-10, "--max-iter", 30, code=3):
            self.assertEqual((run["status"], run["iterations"]), ("iteration_limit", 30))
            self.assertTrue(run["objective_feasible"])
            self.assertIn("past 64 bits", run["log"])

    def test_a_constant_objective_is_optimal_at_e(self):
        self.lp([1, 2, 3], [6], [0.1, 0.2, 0.3])
        for run in self.each():
            self.assertEqual((run["status"], run["iterations"]), ("optimal", 0))
            self.assert_near(run["objective"], 0.6, 1e-12)

    def test_lemma_2_1_gives_a_ray(self):
        """At U_0, after some steps, and along a free variable."""
        for costs, bounds in (([-1, -1, -1, -1], []), ([-3, 1, 0, 0], []), ([1, 1, 1, 0], [" FR B X2", " FR B X3"])):
            self.lp([1, -1, 1, -1], [0], costs, *bounds)
            for run in self.each(3, 0.5, "--output", "s.h5"):
                self.assertEqual(run["status"], "unbounded")
            self.tool("check", "p.mps", "s.h5")

    def test_a_diam_that_the_iterates_refute_is_pointed_out(self):
        lmin_paper.planted(True, 16, central=False).write(self.folder)
        run = self.solve("p.mps", "--method", "subgradient", "--diam", 0.5, "--eps", 0.01, code=(0, 4))
        self.assertIn("--diam is too small", run["log"])
        self.assertNotIn("by Theorem", run["log"])

    def test_a_refuted_diam_gives_no_status_and_a_warning_even_when_quiet(self):
        scheme = lmin_run.INPUTS / "maxcut.dat-s", "--quiet", "--method", "smoothed", "--eps", 0.01, "--diam", 0.01
        for options in ("--checkpoint", "c.h5"), ("--restart", "c.h5"):
            run = self.solve(*scheme, *options, code=4)
            self.assertEqual(run["status"], "stalled")
            self.assertRegex(run["log"], "warning: --diam .*too small")

    def test_the_last_point_is_the_answer_also_where_its_terms_hide_its_feasibility(self):
        """Only E is small enough for its balance to hold with room for rounding."""
        cases = lmin_run.SOURCE / "tests/cases/hard"
        for method, eps, ranks in ("smoothed", 0.01, 1), ("subgradient", 0.1, 3):
            summary = self.solve(cases / "large-balance.lp", "--method", method, "--eps", eps, "--diam", 3,
                                 "--interior", cases / "large-balance-interior.sol", ranks=ranks)
            self.assertEqual(summary["status"], "eps_optimal")
            self.assert_near(summary["objective"], 4e6, eps)

    def test_e_must_be_known_and_strictly_feasible(self):
        self.lp([[1, 1, 1], [1, -1, 0]], [3, 1], [1, 2, 3])
        arguments = ["p.mps", "--method", "smoothed", "--diam", 5, "--eps", 0.1]
        self.assert_refused(arguments, "--interior", "multiple of the identity")
        for point, phrase in (([2, 1, 0], "slack is 0.00e+00"), ([1, 1, 1], "violation is")):
            lmin_paper.write_point(self.folder / "e.h5", "x", np.array(point, float))
            self.assert_refused([*arguments, "--interior", "e.h5"], "not strictly feasible", phrase, ranks=2)

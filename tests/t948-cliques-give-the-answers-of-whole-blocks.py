"""Sparse blocks with planted answers, solved on their cliques."""
import h5py
import numpy as np

import lmin_run
from thin_patterns import PATTERNS, cliques_of, write_cbf


class Planted:
    """max <F0, Y> s.t. <F_k, Y> = c_k. Y = v v' is optimal, since the slack is a sum of squares that vanish on v."""

    def __init__(self, pattern, n=260, seed=1):
        rng = np.random.default_rng(seed)
        label = rng.permutation(n)
        cliques = [label[list(clique)] for clique in PATTERNS[pattern](rng, n)]
        v = rng.choice([-1, 1], n) * rng.uniform(0.5, 1.5, n)
        self.n, self.rows, slack = n, [[(i, i, 1.0)] for i in range(n)], np.zeros((n, n))
        for number, clique in enumerate(cliques):
            own = v[clique]
            slack[np.ix_(clique, clique)] += rng.uniform(1, 2) * (np.eye(len(own)) - np.outer(own, own) / (own @ own))
            if number % 5 == 0:
                # Slack in this row keeps an interior.
                self.rows.append([(*sorted(clique[:2]), float(np.sign(own[0] * own[1])))])
        self.c = self.apply(np.outer(v, v))
        self.c[n:] += 1
        x = np.r_[rng.standard_normal(n), np.zeros(len(self.rows) - n)]
        self.f0, self.optimum = self.adjoint(x) - slack, self.c @ x

    def apply(self, y):
        return np.array([sum(value * y[i, j] * (1 + (i != j)) for i, j, value in row) for row in self.rows])

    def adjoint(self, x):
        total = np.zeros((self.n, self.n))
        for weight, row in zip(x, self.rows):
            for i, j, value in row:
                total[i, j] += weight * value
                total[j, i] = total[i, j]
        return total

    def write(self, path):
        m = len(self.rows)
        lines = [m, 2, f"{self.n} {self.n - m}", " ".join(map(str, self.c))]
        lines += [f"0 1 {i + 1} {j + 1} {self.f0[i, j]}" for i, j in zip(*np.nonzero(np.triu(self.f0)))]
        lines += [f"{k + 1} 1 {i + 1} {j + 1} {value}" for k, row in enumerate(self.rows) for i, j, value in row]
        lines += [f"{k + 1} 2 {k + 1 - self.n} {k + 1 - self.n} 1" for k in range(self.n, m)]
        path.write_text("\n".join(map(str, lines)) + "\n")

    def write_as_matrix_variable(self, path, with_cone=False):
        """The cone costs |(1, Y_00 - c_0)|, which lowers the optimum by 1."""
        m = len(self.rows)
        sections = {
            "OBJFCOORD": [f"0 {j} {i} {self.f0[i, j]}" for i, j in zip(*np.nonzero(np.triu(self.f0)))],
            "FCOORD": [f"{k} 0 {j} {i} {value}" for k, row in enumerate(self.rows) for i, j, value in row],
            "BCOORD": [f"{k} {-value}" for k, value in enumerate(self.c)]}
        head = f"MAX\n\nPSDVAR\n1\n{self.n}\n\nCON\n{m} 2\nL= {self.n}\nL- {m - self.n}\n"
        if with_cone:
            head = (f"MAX\n\nPSDVAR\n1\n{self.n}\n\nVAR\n3 1\nQ 3\n\n"
                    f"CON\n{m + 2} 3\nL= {self.n}\nL- {m - self.n}\nL= 2\n")
            sections["FCOORD"] += [f"{m + 1} 0 0 0 -1"]
            sections["BCOORD"] += [f"{m} -1", f"{m + 1} {self.c[0]}"]
            sections.update(OBJACOORD=["0 -1"], ACOORD=[f"{m} 1 1", f"{m + 1} 2 1"])
        write_cbf(path, head, sections)

    def write_with_equations_for_zeros(self, path):
        """min c'x s.t. S = sum x_k F_k - F0, entry by entry, with S a variable of its own."""
        n, m = self.n, len(self.rows)
        row = {(j, i): k for k, (i, j) in enumerate(zip(*np.tril_indices(n)))}
        head = f"MIN\n\nPSDVAR\n1\n{n}\n\nVAR\n{m} 2\nF {n}\nL+ {m - n}\n\nCON\n{len(row)} 1\nL= {len(row)}\n"
        write_cbf(path, head, {
            "OBJACOORD": [f"{k} {value}" for k, value in enumerate(self.c)],
            "FCOORD": [f"{k} 0 {j} {i} {1 if i == j else 0.5}" for (i, j), k in row.items()],
            "ACOORD": [f"{row[i, j]} {k} {-value}" for k, terms in enumerate(self.rows) for i, j, value in terms],
            "BCOORD": [f"{k} {self.f0[at]}" for at, k in row.items() if self.f0[at]]})


def without_an_optimum():
    unbounded, infeasible = Planted("band"), Planted("band")
    i, j, _ = unbounded.rows[-1][0]
    unbounded.c[-1] = -3 * np.sqrt(unbounded.c[i] * unbounded.c[j])  # no Y has so large an entry
    infeasible.rows[0], infeasible.rows[1] = [(0, 0, 1.0), (1, 1, -1.0)], [(2, 2, 1.0)]
    infeasible.c[0], infeasible.c[1], infeasible.f0[0, 0], infeasible.f0[1, 1] = 0, infeasible.c[2], 1, 1
    return {"unbounded": unbounded, "infeasible": infeasible}


def write_crowded_band(path, seed, n=500, rank=4):
    """Y = V V' on a band, with so many rows that they all but fix some of its singular minors. Returns the optimum."""
    rng = np.random.default_rng(seed)
    v, slack = np.cos(np.outer(np.arange(n), rng.uniform(0.3, 2.8, rank)) + np.arange(rank)), np.zeros((n, n))
    for i in range(n - rank):
        null = np.linalg.svd(v[i:i + rank + 1].T)[2][-1]
        slack[i:i + rank + 1, i:i + rank + 1] += np.outer(null, null)
    problem = Planted("band", n)
    problem.rows[n:] = [[(i, i + int(rng.integers(1, rank + 1)), rng.standard_normal()) for i in range(top, top + 3)]
                        for top in rng.integers(0, n - rank - 2, n)]
    c, x = problem.apply(v @ v.T), rng.standard_normal(2 * n)
    f0 = np.triu(problem.adjoint(x) - slack)
    lines = [2 * n, 1, n, " ".join(map(str, c)), *(f"0 1 {i + 1} {j + 1} {f0[i, j]}" for i, j in zip(*np.nonzero(f0)))]
    lines += [f"{k + 1} 1 {i + 1} {j + 1} {value}" for k, row in enumerate(problem.rows) for i, j, value in row]
    path.write_text("\n".join(map(str, lines)) + "\n")
    return c @ x


class Cliques(lmin_run.ProgramTest):
    def plant(self, *arguments, **options):
        problem = Planted(*arguments, **options)
        problem.write(self.folder / "p.dat-s")
        return problem

    def on_cliques(self, *arguments, name="p.dat-s", **options):
        summary = self.solve(name, "--method", "splitting", *arguments, **options)
        self.assertTrue(cliques_of(summary), summary["log"])
        self.assertTrue(all(attempt["cliques"] for attempt in summary["attempts"]), summary["log"])
        self.assertEqual(summary["method"], "splitting")
        return summary

    def assert_brackets(self, summary, optimum):
        self.assertEqual((summary["status"], summary["objective_feasible"], summary["bound_feasible"]),
                         ("optimal", True, True))
        self.assertLessEqual(summary["bound"], optimum + 1e-9)
        self.assertGreaterEqual(summary["objective"], optimum - 1e-9)
        self.assert_near(summary["objective"], summary["bound"], 3e-6)

    def test_each_pattern_is_completed_and_bracketed(self):
        for ranks, pattern in enumerate(PATTERNS, 1):
            with self.subTest(pattern):
                problem = self.plant(pattern, seed=ranks)
                summary = self.on_cliques("--output", "s.h5", ranks=ranks)
                self.assert_brackets(summary, problem.optimum)
                self.assertEqual(cliques_of(self.on_cliques("--dry-run")), cliques_of(summary))
                with h5py.File(self.folder / "s.h5") as file:
                    x, y, spare, v = (file[name][...] for name in ("x", "Y/1", "Y/2", "Y_factor/1"))
                self.assertLess(v.shape[1], 25)
                np.testing.assert_allclose(problem.apply(y) + np.r_[np.zeros(problem.n), spare], problem.c, atol=1e-10)
                for matrix in y, problem.adjoint(x) - problem.f0:
                    self.assertGreater(np.linalg.eigvalsh(matrix)[0], -1e-11)
                self.assert_near((problem.f0 * y).sum(), summary["bound"], 1e-10)

    def test_a_band_with_next_to_no_interior_is_bracketed(self):
        optimum = write_crowded_band(self.folder / "p.dat-s", 2)
        self.assert_brackets(self.on_cliques("--compact"), optimum)

    def test_each_pattern_agrees_with_whole_blocks(self):
        for ranks, pattern in enumerate(reversed(PATTERNS), 1):
            with self.subTest(pattern):
                self.plant(pattern, n=240, seed=10 + ranks)
                whole = self.solve("p.dat-s", "--method", "splitting", "--no-chordal")
                self.assert_near(self.on_cliques(ranks=ranks)["objective"], whole["objective"], 3e-6)

    def test_equations_for_zeros_show_their_pattern(self):
        for ranks, pattern in enumerate(PATTERNS, 1):
            with self.subTest(pattern):
                problem = Planted(pattern, seed=ranks)
                problem.write_with_equations_for_zeros(self.folder / "p.cbf")
                cold = self.on_cliques("--output", "s.h5", name="p.cbf", ranks=ranks)
                self.assertIn("summed in place of", cliques_of(cold))
                self.assert_brackets(cold, problem.optimum)
                self.tool("check", "p.cbf", "s.h5")
        warm = self.on_cliques("--warm-start", "s.h5", name="p.cbf", ranks=2)
        self.assertLess(warm["iterations"], cold["iterations"] / 2)
        self.on_cliques("--max-iter", cold["iterations"] - 4, "--checkpoint", "c.h5", name="p.cbf", code=3)
        self.assert_brackets(self.on_cliques("--restart", "c.h5", name="p.cbf", ranks=3), problem.optimum)

    def test_equations_for_zeros_keep_their_rays(self):
        for ranks, (status, problem) in enumerate(without_an_optimum().items(), 2):
            problem.write_with_equations_for_zeros(self.folder / "p.cbf")
            summary = self.on_cliques("--output", "s.h5", name="p.cbf", code=None, ranks=ranks)
            self.assertEqual(summary["status"], status)
            self.tool("check", "p.cbf", "s.h5")

    def test_second_order_cones_stay_beside_the_cliques(self):
        problem = Planted("tree")
        problem.write_as_matrix_variable(self.folder / "p.cbf", with_cone=True)
        for ranks in 1, 3:
            cold = self.on_cliques("--output", "s.h5", name="p.cbf", ranks=ranks)
            self.assertEqual(cold["status"], "optimal")
            self.assert_near(cold["objective"], problem.optimum - 1, 3e-6)
            self.tool("check", "p.cbf", "s.h5")
        self.assertLess(self.on_cliques("--warm-start", "s.h5", name="p.cbf")["iterations"], cold["iterations"] / 2)

    def test_a_network_agrees_with_whole_blocks(self):
        self.tool("generate", "power", 1, 120, "p.dat-s")
        whole = self.solve("p.dat-s", "--method", "splitting", "--no-chordal")
        self.assertIsNone(cliques_of(whole))
        self.assert_near(self.on_cliques(ranks=2)["objective"], whole["objective"], 3e-6)

    def test_other_formats_have_the_same_cliques(self):
        problem = self.plant("band")
        for name in "p.cbf", "p.h5":
            self.tool("convert", "p.dat-s", name)
            self.assert_near(self.on_cliques(name=name)["objective"], problem.optimum, 3e-6)
        self.assertIn("PSDCON", (self.folder / "p.cbf").read_text())

    def test_a_matrix_variable_is_solved_or_refuted(self):
        problem = Planted("arrow")
        problem.write_as_matrix_variable(self.folder / "p.cbf")
        self.assert_near(self.on_cliques(name="p.cbf", ranks=2)["objective"], problem.optimum, 3e-6)
        problem.c[-1] = -10
        problem.write_as_matrix_variable(self.folder / "p.cbf")
        self.assertEqual(self.on_cliques("--output", "s.h5", name="p.cbf", code=None)["status"], "infeasible")
        self.tool("check", "p.cbf", "s.h5")

    def test_a_block_beyond_memory_is_solved_and_proved(self):
        problem = self.plant("cycle", n=1200)
        limits = ("p.dat-s", "--method", "splitting", "--memory", 150)
        self.assert_refused((*limits, "--no-chordal"), "memory")
        summary = self.on_cliques(*limits[3:], "--prove", "--output", "s.h5")
        self.assert_brackets(summary, problem.optimum)
        self.assertRegex(summary["log"], "proved .*between")
        self.tool("check", "p.dat-s", "s.h5")

    def test_rays_hold_for_the_whole_block(self):
        for ranks, (status, problem) in enumerate(without_an_optimum().items(), 2):
            problem.write(self.folder / "p.dat-s")
            self.assertEqual(self.on_cliques("--output", "s.h5", code=None, ranks=ranks)["status"], status)
            self.tool("check", "p.dat-s", "s.h5")

    def test_a_restart_goes_on_as_if_unbroken(self):
        problem = self.plant("tree")
        unbroken = self.on_cliques()
        stopped = self.on_cliques("--max-iter", unbroken["iterations"] - 4, "--checkpoint", "c.h5", code=3)
        self.assertEqual(stopped["status"], "iteration_limit")
        resumed = self.on_cliques("--restart", "c.h5")
        for key in "iterations", "objective", "bound":
            self.assertEqual(resumed[key], unbroken[key])
        self.assert_brackets(self.on_cliques("--restart", "c.h5", ranks=3), problem.optimum)
        self.assert_refused(("p.dat-s", "--restart", "c.h5", "--no-chordal"), "no-chordal")

    def test_a_checkpoint_of_whole_blocks_goes_on_with_them(self):
        self.plant("tree")
        self.solve("p.dat-s", "--method", "splitting", "--no-chordal", "--max-iter", 1, "--checkpoint", "c.h5", code=3)
        resumed = self.solve("p.dat-s", "--restart", "c.h5", "--max-iter", 2, code=3)
        self.assertEqual((cliques_of(resumed), resumed["resumed_at"]), (None, 1))

    def test_a_tolerance_out_of_reach_keeps_the_best_answer(self):
        problem = self.plant("cycle")
        summary = self.solve("p.dat-s", "--method", "splitting", "--tol", 1e-17, code=4)
        self.assertEqual([summary["attempts"][0][key] for key in ("cliques", "ended")], [True, "stalled"])
        self.assertEqual(summary["status"], "stalled")
        self.assert_near(summary["objective"], problem.optimum, 1e-9)

    def test_an_answer_is_a_start(self):
        self.tool("generate", "power", 2, 150, "p.dat-s")
        cold = self.solve("p.dat-s", "--output", "s.h5", "--compact")
        warm = self.solve("p.dat-s", "--warm-start", "s.h5", ranks=2)
        self.assertTrue(cliques_of(cold) and cliques_of(warm))
        self.assertLess(warm["iterations"], cold["iterations"] / 2)
        self.assert_near(warm["objective"], cold["objective"], 3e-6)

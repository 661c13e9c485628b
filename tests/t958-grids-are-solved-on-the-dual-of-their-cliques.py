"""Blocks whose separators are far wider than the rank of the optimum, beside every kind of row, scalar and cone."""
import h5py
import numpy as np

import lmin_run
from thin_patterns import cliques_of, write_cbf


def mesh(rng, rows, columns, stiffest):
    """The edges of a grid, with weights from 1 to `stiffest`."""
    label = rng.permutation(rows * columns).reshape(rows, columns)
    ends = [(a, b) for line in [*label, *label.T] for a, b in zip(line, line[1:])]
    return [(int(max(edge)), int(min(edge)), stiffest ** rng.random()) for edge in ends]


class Planted:
    """min <C, X> + c'x with X = v v'. The slack is a sum of squares over the edges, which vanish on v.

    Row i is X_ii, and a few have a scalar too. They are equations, limits that bind from either side,
    and limits with room; the scalars are free, or at a bound of zero. The last rows limit X_ij on the edges, with
    room. With cones, |(X_00 - v_0^2, 1)| is added."""

    def __init__(self, seed, rows=12, columns=40, stiffest=1e3):
        rng = np.random.default_rng(seed)
        self.n = n = rows * columns
        self.v = v = 1 + 0.01 * rng.standard_normal(n)
        self.cost = np.zeros((n, n))
        self.edges = mesh(rng, rows, columns, stiffest)
        for i, j, weight in self.edges:
            self.cost[np.ix_([i, j], [i, j])] += weight * np.outer([v[j], -v[i]], [v[j], -v[i]])
        self.kinds = ["L=", "L+", "L-", "L+"] * (n // 4)
        self.y = rng.uniform(0.5, 1.5, n) * np.tile([1, 1, -1, 0], n // 4)
        self.b = v * v - np.tile([0, 0, 0, 0.5], n // 4)
        self.cost += np.diag(self.y)
        self.scalars = [("F", 0, 0), ("L+", 3, 1), ("L-", 6, -1), ("L+", 9, 2)]  # with its row and reduced cost
        self.optimum = self.b @ self.y

    def write(self, path, with_cones=False):
        n, kinds, count = self.n, list(self.kinds), len(self.scalars)
        variables = [f"{kind} 1" for kind, _, _ in self.scalars]
        sections = {
            "OBJFCOORD": [f"0 {i} {j} {self.cost[i, j]}" for i, j in zip(*np.nonzero(np.tril(self.cost)))],
            "OBJACOORD": [f"{k} {self.y[row] + reduced}" for k, (_, row, reduced) in enumerate(self.scalars)],
            "FCOORD": [f"{i} 0 {i} {i} 1" for i in range(n)],
            "ACOORD": [f"{row} {k} 1" for k, (_, row, _) in enumerate(self.scalars)],
            "BCOORD": [f"{i} {-value}" for i, value in enumerate(self.b)]}
        cones = [f"{kind} 1" for kind in kinds]
        if with_cones:
            # The variables (t, u) lie in one cone, and the rows (u, X_00 - v_0^2, 1) in another.
            variables.append("Q 2")
            cones.append("Q 3")
            sections["OBJACOORD"].append(f"{count} 1")
            sections["ACOORD"].append(f"{n} {count + 1} 1")
            sections["FCOORD"].append(f"{n + 1} 0 0 0 1")
            sections["BCOORD"] += [f"{n + 1} {-self.v[0] ** 2}", f"{n + 2} 1"]
        first = n + 3 * with_cones
        cones.append(f"L+ {len(self.edges)}")
        sections["FCOORD"] += [f"{first + k} 0 {i} {j} {weight}" for k, (i, j, weight) in enumerate(self.edges)]
        head = ["MIN", "", "PSDVAR", "1", str(n), "", "VAR", f"{count + 2 * with_cones} {len(variables)}", *variables,
                "", "CON", f"{first + len(self.edges)} {len(cones)}", *cones, ""]
        write_cbf(path, "\n".join(head), sections)


class DualCliques(lmin_run.ProgramTest):
    def on_cliques(self, *arguments, name="p.cbf", **options):
        summary = self.solve(name, "--method", "splitting", *arguments, **options)
        self.assertIn("summed to the slack", cliques_of(summary) or summary["log"])
        self.assertEqual(len(summary["attempts"]), 1, summary["log"])
        return summary

    def test_a_stiff_mesh_takes_few_steps(self):
        for ranks in 1, 4:
            problem = Planted(ranks)
            problem.write(self.folder / "p.cbf")
            summary = self.on_cliques("--output", "s.h5", "--compact", ranks=ranks)
            self.assertEqual(summary["status"], "optimal")
            self.assertLess(summary["newton_steps"], 40)
            self.assert_near(summary["objective"], problem.optimum, 3e-6)
            with h5py.File(self.folder / "s.h5") as file:
                factor, y = file["X_factor/1"][...], file["y"][...]
            slack = problem.cost - np.diag(y[:problem.n])
            for (i, j, weight), multiplier in zip(problem.edges, y[problem.n:]):
                slack[i, j] -= weight * multiplier
            self.assert_near(problem.b @ y[:problem.n], problem.optimum, 3e-6)
            self.assertGreater(np.linalg.eigvalsh(slack)[0], -1e-7)
            np.testing.assert_allclose(factor @ factor.T, np.outer(problem.v, problem.v), atol=1e-2)

    def test_a_public_grid_with_cones_is_solved_in_few_steps(self):
        summary = self.on_cliques("--compact", name=lmin_run.public_data("opf") / "case793_goc.cbf.gz")
        self.assertEqual((summary["status"], summary["bound_feasible"]), ("optimal", True))
        self.assertLess(summary["newton_steps"], 50)

    def test_cones_leave_the_answer_factored(self):
        problem = Planted(5)
        problem.write(self.folder / "p.cbf", with_cones=True)
        for ranks, name in (1, "s.sol"), (3, "s.h5"):
            cold = self.on_cliques("--output", name, "--compact", ranks=ranks)
            self.assertEqual(cold["status"], "optimal")
            self.assert_near(cold["objective"], problem.optimum + 1, 3e-6)
            self.tool("check", "p.cbf", name, ranks=4 - ranks)
        warm = self.on_cliques("--warm-start", "s.h5", ranks=2)
        self.assertLess(warm["iterations"], cold["iterations"] / 2)
        self.assert_near(warm["objective"], problem.optimum + 1, 3e-6)
        with h5py.File(self.folder / "s.h5", "r+") as file:
            self.assertNotIn("X", file)
            x = file["x"][...]
            np.testing.assert_allclose(x[-2:], 1, atol=1e-3)
            # Each of these leaves one cone alone, and the objective as it was.
            for change in 0.01, -0.01:
                file["x"][-1] = x[-1] + change
                file.flush()
                (self.folder / f"spoiled{change}.h5").write_bytes((self.folder / "s.h5").read_bytes())
        for change in 0.01, -0.01:
            self.assertIn("is false", self.tool("check", "p.cbf", f"spoiled{change}.h5", code=1).stderr)

    def test_a_restart_goes_on_as_if_unbroken(self):
        problem = Planted(6)
        problem.write(self.folder / "p.cbf", with_cones=True)
        unbroken = self.on_cliques()
        self.on_cliques("--max-iter", unbroken["iterations"] - 4, "--checkpoint", "c.h5", code=3)
        resumed = self.on_cliques("--restart", "c.h5")
        for key in "iterations", "objective", "bound":
            self.assertEqual(resumed[key], unbroken[key])
        self.assert_near(self.on_cliques("--restart", "c.h5", ranks=2)["objective"], problem.optimum + 1, 3e-6)

    def test_rays_hold_for_the_whole_block(self):
        infeasible, unbounded = Planted(7), Planted(8)
        infeasible.b[2] = -1
        unbounded.cost[1, 1] = -1
        for ranks, status, problem in (2, "infeasible", infeasible), (1, "unbounded", unbounded):
            problem.write(self.folder / "p.cbf")
            summary = self.solve("p.cbf", "--method", "splitting", "--output", "s.h5", code=None, ranks=ranks)
            self.assertIn("summed to the slack", cliques_of(summary))
            self.assertEqual(summary["status"], status)
            self.tool("check", "p.cbf", "s.h5")

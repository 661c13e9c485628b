"""Sparse blocks with planted rays, which are judged and written with no whole block."""
import shutil

import h5py
import numpy as np

import lmin_run
from thin_patterns import PATTERNS, cliques_of, write_cbf

# By the planted ray, and by the side that the file calls its variables.
STATUS = {("matrix", "p.dat-s"): "infeasible", ("matrix", "p.cbf"): "unbounded",
          ("multipliers", "p.dat-s"): "unbounded", ("multipliers", "p.cbf"): "infeasible"}


class Planted:
    """max <F0, Y> s.t. <F_k, Y> = c_k. Matrices are dicts over the upper triangle.

    A "matrix" ray is a definite R with <F_k, R> = 0 < <F0, R>, and Y = I is feasible. Some rows ask for an entry
    of R to be zero, and some for two of unlike size to cancel. With "multipliers", sum x_k F_k is definite for an x
    with c'x < 0, and x = 0 is feasible."""

    def __init__(self, kind, pattern, n=260, seed=1):
        rng = np.random.default_rng(seed)
        label = rng.permutation(n).tolist()
        edges = sorted({tuple(sorted((label[i], label[j]))) for clique in PATTERNS[pattern](rng, n)
                        for i in clique for j in clique if i != j})
        degree, size = np.bincount(np.ravel(edges)), rng.uniform(1, 2, n)
        coupling = {edge: rng.uniform(-0.5, 0.5) / degree[list(edge)].max() for edge in edges}
        self.kind, self.n = kind, n
        if kind == "matrix":
            self.f0 = {**coupling, **{(i, i): rng.uniform(-0.5, 1.5) for i in range(n)}}
            self.rows = [{(i, i): size[j], (j, j): -size[i]} for i, j in zip(label, label[1:])]
            self.rows += [{edge: 1} for edge in edges[::7]]
            self.rows += [{edge: 1, (edge[0], edge[0]): rng.uniform(0.01, 0.02)} for edge in edges[3::7]]
            self.c = [sum(value for (i, j), value in row.items() if i == j) for row in self.rows]
        else:
            self.f0 = {**coupling, **{(i, i): -size[i] for i in range(n)}}
            self.rows = [{(i, i): size[i]} for i in range(n)] + [{edge: 1} for edge in edges[::5]] + [coupling]
            self.c = [*size, *[0] * len(edges[::5]), -2.5 * sum(map(abs, coupling.values()))]

    def write(self, path):
        if path.suffix == ".cbf":
            m = len(self.rows)
            return write_cbf(path, f"MAX\n\nPSDVAR\n1\n{self.n}\n\nCON\n{m} 1\nL= {m}\n", {
                "OBJFCOORD": [f"0 {j} {i} {value}" for (i, j), value in self.f0.items()],
                "FCOORD": [f"{k} 0 {j} {i} {value}"
                           for k, row in enumerate(self.rows) for (i, j), value in row.items()],
                "BCOORD": [f"{k} {-value}" for k, value in enumerate(self.c) if value]})
        lines = [len(self.rows), 1, self.n, " ".join(map(str, self.c))]
        lines += [f"{k} 1 {i + 1} {j + 1} {value}"
                  for k, row in enumerate([self.f0, *self.rows]) for (i, j), value in row.items()]
        path.write_text("\n".join(map(str, lines)) + "\n")

    def judge_matrix(self, file, stem):
        v = file[f"{stem}_factor/1"][...]
        i, j, value = (file[f"{stem}_sparse/1/{name}"][...] for name in ("i", "j", "value"))
        sparse = dict(zip(zip(np.minimum(i, j), np.maximum(i, j)), value))
        radii = np.bincount(np.r_[i, j], np.tile(abs(value) * (i != j), 2))
        np.testing.assert_array_less(radii, np.bincount(i, value * (i == j)) + 1e-13 * (v * v).sum(axis=1))
        terms = [np.array([(1 + (at[0] != at[1])) * weight * (np.cumsum(v[at[0]] * v[at[1]])[-1] + sparse.get(at, 0))
                           for at, weight in row.items()]) for row in [self.f0, *self.rows]]
        np.testing.assert_array_less(1e-3 * abs(terms[0]).sum(), terms[0].sum())
        np.testing.assert_equal([row for row in terms[1:] if abs(row.sum()) > 1e-13 * abs(row).sum()], [])

    def judge_multipliers(self, x):
        total = np.zeros((self.n, self.n))
        for weight, row in zip(x, self.rows):
            for (i, j), value in row.items():
                total[j, i] += weight * value
        np.linalg.cholesky(total)
        np.testing.assert_array_less(x @ self.c, -1e-6 * abs(x) @ np.abs(self.c))

    def judge(self, name, path):
        with h5py.File(path) as file:
            if self.kind == "matrix":
                self.judge_matrix(file, "ray_X" if name == "p.cbf" else "Y")
            else:
                self.judge_multipliers(file["y" if name == "p.cbf" else "ray"][...])


class Rays(lmin_run.ProgramTest):
    def refute(self, problem, name, *arguments, **options):
        problem.write(self.folder / name)
        summary = self.solve(name, "--method", "splitting", *arguments, **options)
        self.assertTrue(cliques_of(summary), summary["log"])
        self.assertEqual((summary["status"], summary["risk"]), (STATUS[problem.kind, name], 0), summary["log"])
        self.assertTrue(all(attempt["cliques"] for attempt in summary["attempts"]), summary["log"])

    def assert_rejected(self, name, dataset, spoil):
        shutil.copy(self.folder / "s.h5", self.folder / "spoiled.h5")
        with h5py.File(self.folder / "spoiled.h5", "r+") as file:
            file[dataset][7] = spoil(file[dataset][7])
        self.assertIn("is false", self.tool("check", name, "spoiled.h5", code=1).stderr)

    def test_each_ray_holds_in_each_form_of_file(self):
        for ranks, (pattern, (kind, name)) in enumerate(zip(PATTERNS, STATUS), 1):
            with self.subTest(kind=kind, name=name):
                problem = Planted(kind, pattern, seed=ranks)
                self.refute(problem, name, "--output", "s.h5", ranks=ranks)
                problem.judge(name, self.folder / "s.h5")
                self.tool("check", name, "s.h5")
                self.refute(problem, name, "--output", "s.sol", "--compact", ranks=5 - ranks)
                self.assertIn("\nfactor ", (self.folder / "s.sol").read_text())
                self.tool("check", name, "s.sol", ranks=ranks)

    def test_rays_beyond_memory_hold_until_they_are_spoiled(self):
        for ranks, (kind, name) in zip((2, 1, 1, 2), STATUS):
            with self.subTest(kind=kind, name=name):
                problem, is_sdpa = Planted(kind, "band", n=1500, seed=10 + ranks), name == "p.dat-s"
                self.refute(problem, name, "--memory", 100, "--output", "s.h5", ranks=ranks)
                with h5py.File(self.folder / "s.h5") as file:
                    self.assertFalse({"X", "Y", "ray_X"} & set(file))
                problem.judge(name, self.folder / "s.h5")
                self.tool("check", name, "s.h5")
                if kind == "matrix":
                    self.assert_rejected(name, "Y_factor/1" if is_sdpa else "ray_X_factor/1", lambda v: v * (1 + 1e-9))
                else:
                    self.assert_rejected(name, "ray" if is_sdpa else "y", lambda weight: -weight)
                if STATUS[kind, name] == "unbounded":
                    self.assert_rejected(name, "x" if is_sdpa else "X_factor/1", lambda value: -2 * abs(value) - 10)

"""The generators of large sparse SDPs, and blocks whose square no machine could hold."""
import hashlib
import itertools
import math

import h5py
import numpy as np

import lmin_run


class Families(lmin_run.ProgramTest):
    def generate(self, words, ranks=1):
        """The text, the costs, and the columns matrix, i, j and value."""
        self.tool("generate", *words.split(), "p.dat-s", ranks=ranks)
        text = (self.folder / "p.dat-s").read_text()
        lines = text.splitlines()
        matrix, _, i, j, value = np.loadtxt(lines[4:]).T
        return text, np.array(lines[3].split(), float), matrix.astype(int), i.astype(int) - 1, j.astype(int) - 1, value

    def test_a_seed_gives_the_graph_of_the_first_release(self):
        for words, digest in (("maxcut 700 0.01 3", "54e6fe82c6ab4ead"), ("theta 300 0.2 1", "952cfd7c6654540e")):
            self.assertEqual(hashlib.sha256(self.generate(words, 3)[0].encode()).hexdigest()[:16], digest)

    def test_the_rank_count_changes_nothing(self):
        for words in ("cut 500 6 2", "torus 5 7 2", "completion 40 2 2", "maxcut 200001 1e-7 2"):
            self.assertEqual(self.generate(words)[0], self.generate(words, 3)[0], words)

    def test_a_random_graph_has_poisson_degrees_throughout(self):
        n = 20000
        _, _, matrix, i, j, _ = self.generate(f"cut {n} 6")
        edges = (matrix == 0) & (i != j)
        degrees = np.bincount(np.r_[i[edges], j[edges]], minlength=n)
        for quarter in degrees.reshape(4, -1):
            self.assertAlmostEqual(quarter.mean(), 6, delta=0.2)
            self.assertAlmostEqual(quarter.var(), 6, delta=0.6)
        _, _, matrix, i, j, _ = self.generate("cut 9 8")
        self.assertEqual(((matrix == 0) & (i != j)).sum(), 36)

    def test_a_torus_joins_neighbours_with_both_signs(self):
        _, _, matrix, i, j, value = self.generate("torus 3 40")
        edges = (matrix == 0) & (i != j)
        at = np.arange(120).reshape(3, 40)
        expected = {frozenset(pair) for axis in (0, 1) for pair in zip(at.ravel(), np.roll(at, 1, axis).ravel())}
        self.assertEqual(set(map(frozenset, zip(i[edges], j[edges]))), expected)
        self.assertEqual(set(value[edges]), {-0.25, 0.25})

    def test_a_completion_samples_a_matrix_of_its_rank(self):
        p = 16
        _, costs, matrix, i, j, _ = self.generate(f"completion {p} 2")
        self.assertAlmostEqual(len(costs), p * p * -math.expm1(-1.8 * 2 * math.log(p) / p), delta=25)
        sample = np.full((p, p), np.nan)
        sample[i[matrix > 0], j[matrix > 0] - p] = costs[matrix[matrix > 0] - 1]
        seen = [rows[:, ~np.isnan(rows).any(axis=0)] for rows in map(np.array, itertools.combinations(sample, 3))]
        self.assertEqual({np.linalg.matrix_rank(part, 1e-12) for part in seen if part.shape[1] >= 3}, {2})
        bound = self.solve("p.dat-s", "--output", "s.h5")["bound"]
        with h5py.File(self.folder / "s.h5") as solution:
            completed = solution["Y/1"][:p, p:]
        self.assertLess(np.nanmax(abs(completed - sample)), 1e-5)
        self.assert_near(bound, -np.linalg.norm(completed, "nuc"))

    def test_wrong_words(self):
        for words, phrase in (("cut 5 7", "DEGREE"), ("cut 100000001 1", "100000000"), ("torus 2 9", "ROWS"),
                              ("torus 20000 20000", "COLUMNS"), ("completion 5 6", "RANK")):
            self.assert_refused(["generate", *words.split(), "p.h5"], phrase, program="lmin_tool")

    def test_an_order_of_millions_keeps_its_corners(self):
        n = 5000000
        text = f"2\n1\n{n}\n1 2\n1 1 1 1 1\n0 1 1 {n} 3\n2 1 {n - 1} {n} 4\n1 1 {n} {n} 5\n"
        (self.folder / "p.dat-s").write_text(text)
        self.tool("convert", "p.dat-s", "p.h5", ranks=4)
        self.tool("convert", "p.h5", "q.dat-s", ranks=2)
        self.assertEqual((self.folder / "q.dat-s").read_text(), text)

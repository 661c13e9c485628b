"""Solution files with factored blocks, as another program may write them."""
import shutil

import h5py
import numpy as np

import lmin_run


class ByHand(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.tool("generate", "sdp", 8, "6,1,9", "p.dat-s")
        self.solved = self.solve("p.dat-s", "--output", "whole.h5", "--tol", "1e-9")

    def rewrite(self, factored=(1, 2, 3), margin=0):
        """s.h5, in which these blocks are an eigenvector's worth in V, and the rest, shuffled, in S."""
        shutil.copy(self.folder / "whole.h5", self.folder / "s.h5")
        random = np.random.default_rng(1)
        with h5py.File(self.folder / "s.h5", "r+") as file:
            for k in factored:
                whole = file.pop(f"Y/{k}")[...]
                values, vectors = np.linalg.eigh(whole)
                v = (vectors * np.sqrt(np.maximum(values, 0)))[:, -k:]
                i, j = random.permutation(np.transpose(np.tril_indices(len(v)))).T
                file[f"Y_factor/{k}"] = v
                file[f"Y_sparse/{k}/value"] = (whole - v @ v.T + margin * np.eye(len(v)))[i, j]
                file[f"Y_sparse/{k}/i"], file[f"Y_sparse/{k}/j"] = np.where(random.random(len(i)) < 0.5, (i, j), (j, i))

    def change(self, name, value):
        with h5py.File(self.folder / "s.h5", "r+") as file:
            old = file.pop(name)[...]
            if value:
                file[name] = value(old)

    def test_any_choice_of_blocks_is_checked(self):
        for factored, ranks in (((1, 2, 3), 1), ((1, 2, 3), 4), ((3,), 3), ((1, 2), 2)):
            self.rewrite(factored)
            checked = lmin_run.parse_summary(self.tool("check", "p.dat-s", "s.h5", "--json", "-", ranks=ranks).stdout)
            self.assert_near(checked["bound"], self.solved["bound"], 1e-12)
        self.change("Y_factor/1", lambda v: 1.01 * v)
        self.tool("check", "p.dat-s", "s.h5", code=1)

    def test_a_warm_start_is_that_of_the_whole_blocks(self):
        self.rewrite()
        arguments = ("p.dat-s", "--method", "splitting", "--no-newton")
        counts = [self.solve(*arguments, "--warm-start", name, ranks=2)["iterations"] for name in ("s.h5", "whole.h5")]
        self.assertEqual(counts[0], counts[1])
        self.assertLess(counts[0], self.solve(*arguments)["iterations"])

    def test_an_interior_point(self):
        self.tool("generate", "cut", 3, 2, "p.dat-s")
        (self.folder / "e.sol").write_text("lmin-solution 2\nfactor Y/1 3 1\n1 .5\n2 -.5\n"
                                           "sparse Y/1 3\n1 1 .75\n2 2 .75\n3 3 1\nend\n")
        summary = self.solve("p.dat-s", "--interior", "e.sol", "--method", "smoothed", "--eps", 0.1, ranks=2)
        self.assert_near(summary["interior_objective"], 1.5 + 0.125, 1e-12)

    def test_faults_in_hdf5(self):
        for name, value, phrase in (("Y_factor/3", lambda v: v[1:], "/Y_factor/3 has 8 rows"),
                                    ("Y_factor/3", lambda v: v * np.nan, "/Y_factor/3 holds NaN"),
                                    ("Y_factor/3", None, "Y/3 is missing"),
                                    ("Y_sparse/1/j", None, "/Y_sparse/1/j is missing"),
                                    ("Y_sparse/1/j", lambda j: j[1:], "differ in length"),
                                    ("Y_sparse/1/i", lambda i: i + 1, "/Y_sparse/1/i holds 6"),
                                    ("Y_sparse/1/i", lambda i: i + 0.5, "must hold integers"),
                                    ("Y_sparse/3/i", lambda i: 0 * i, "twice")):
            self.rewrite()
            self.change(name, value)
            self.assert_refused(["check", "p.dat-s", "s.h5"], "s.h5", phrase, program="lmin_tool",
                                ranks=1 + ("3" in name))

    def test_faults_in_text(self):
        for text, phrase in (("1\nfactor Y/1 6 1", "line 2: a file with factors must start with 'lmin-solution 2'"),
                             ("3", "version 3"),
                             ("2\nfactor Y/1 5 1", "needs 'factor Y/1 6'"),
                             ("2\nfactor x 8 1", "needs 'vector x 8'"),
                             ("2\nfactor Y/1 6", "width"),
                             ("2\nfactor Y/1 6 2\n1 1", "line 3: the row has 1 values"),
                             ("2\nfactor Y/1 6 1\n7 1", "line 3"),
                             ("2\nsparse Y/1 6", "right after"),
                             ("2\nfactor Y/1 6 1\nmatrix Y/1 6", "second time"),
                             ("2\nfactor Y/1 6 1\nsparse Y/1 6\n1 2 1\n2 1 1", "(1, 0)")):
            (self.folder / "s.sol").write_text(f"lmin-solution {text}\nend\n")
            self.assert_refused(["check", "p.dat-s", "s.sol"], "s.sol", phrase, program="lmin_tool")

    def test_files_of_version_2_are_still_read(self):
        formats = lmin_run.SOURCE / "tests/formats"
        for name in "solution-2.h5", "solution-2.sol":
            self.tool("check", formats / "solution-2.dat-s", formats / name)

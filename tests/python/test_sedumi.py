"""SeDuMi's .mat files."""
import gzip
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.io import savemat

import lmin
from lmin_run import ProgramTest
from samples import sedumi


class Sedumi(ProgramTest):
    def save(self, contents, **options):
        savemat(self.folder / "problem.mat", contents, **options)
        return self.folder / "problem.mat"

    def test_each_way_to_store_a_problem_gives_its_planted_answer(self):
        plain, x, y = sedumi()
        rest = {key: plain[key] for key in "bcK"}
        for contents in (plain, {**rest, "At": plain["A"].T}, {**rest, "A": plain["A"].T.toarray()},
                         {**plain, "b": sparse.csc_matrix(plain["b"]).T, "c": sparse.csc_matrix(plain["c"])}):
            result = lmin.solve_file(self.save(contents, do_compression="At" in contents), tol=1e-9, central=True)
            self.assert_near(result.objective, plain["c"] @ x, 1e-7)
            assert_allclose(np.concatenate([result.x, np.ravel(result.X[0])]), x, atol=1e-5)
            assert_allclose(result.y, y, atol=1e-5)

    def test_without_cones_it_is_an_lp(self):
        path = self.save({"A": np.array([[1, 1]], dtype=np.uint8), "b": 2, "c": [3, 1]})
        self.assert_near(lmin.solve_file(path).objective, 2)

    def test_a_scalar_zero_stands_for_a_vector(self):
        A = np.array([[1, 1, 0], [0, 1, -1]])
        for change, value in ({"c": 0}, 0), ({"b": 0}, 0), ({"b": 0, "c": 0}, 0), ({"c": 0, "K": {"l": 3}}, 0), ({}, 3):
            for stored in {"A": A}, {"A": A.T}, {"At": A.T}:
                result = lmin.solve_file(self.save({**stored, "b": [2, 1], "c": [2, 1, 1], **change}))
                self.assert_near(result.objective, value)
                assert_allclose(A @ result.x, change.get("b", [2, 1]), atol=1e-5)

    def test_a_square_matrix_is_read_as_sedumi_reads_it(self):
        rest = {"b": [1, 3], "c": [1, 1]}
        assert_allclose(lmin.solve_file(self.save({"At": [[1, 2], [0, 1]], **rest})).x, [1, 1], atol=1e-5)
        with self.assertWarnsRegex(lmin.SolverWarning, "square A"):
            assert_allclose(lmin.solve_file(self.save({"A": [[1, 2], [0, 1]], **rest})).x, [1, 1], atol=1e-5)

    def test_a_rounded_symmetric_part_gets_no_proof(self):
        rest = {"A": [[1, 0, 0, 1]], "b": 1, "K": {"s": 2}}
        exact = lmin.solve_file(self.save({**rest, "c": [0, 0.25, 0.5, 0]}), prove=True)
        self.assertTrue(exact.proved_lower <= -0.375 <= exact.proved_upper)
        with self.assertWarnsRegex(lmin.SolverWarning, "rounded"):
            rounded = lmin.solve_file(self.save({**rest, "c": [0, 0.1, 0.2, 0]}), prove=True)
        self.assert_near(rounded.objective, -0.15)
        self.assertEqual((rounded.proved_lower, rounded.summary["proved_upper"]), (None, None))

    def test_a_compressed_file_is_converted_for_the_program(self):
        contents, x, _ = sedumi()
        (self.folder / "problem.mat.gz").write_bytes(gzip.compress(self.save(contents).read_bytes()))
        subprocess.run([sys.executable, "-m", "lmin", "convert", "problem.mat.gz", "out.h5"], cwd=self.folder,
                       check=True)
        self.assert_near(self.solve("out.h5")["objective"], contents["c"] @ x)

    def test_what_cannot_be_read_is_refused_by_name(self):
        good, _, _ = sedumi()
        for change, cause in (({"K": {**good["K"], "scomplex": 1}}, "K.scomplex"), ({"K": {"l": 3}}, "do not fit"),
                              ({"K": {"l": 18.5}}, "K.l"), ({"K": 19}, "no structure"), ({"c": good["c"] * 1j}, "real"),
                              ({"b": good["b"] * np.nan}, "NaN"), ({"A": "text"}, "no real matrix")):
            with self.assertRaisesRegex(lmin.InputError, f"problem.mat: .*{cause}"):
                lmin.solve_file(self.save({**good, **change}))
        with self.assertRaisesRegex(lmin.InputError, "no A or At"):
            lmin.solve_file(self.save({"x": 1}))
        path = self.save(good)
        for data, cause in ((path.read_bytes()[:300], "cannot be read"), (b"", "cannot be read"),
                            (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM".ljust(400), "-v7")):
            path.write_bytes(data)
            with self.assertRaisesRegex(lmin.InputError, cause):
                lmin.solve_file(path)

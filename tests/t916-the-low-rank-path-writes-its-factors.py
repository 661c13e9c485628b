"""Solution files of the low-rank path."""
import h5py
import numpy as np

import lmin_run


def multiplied_out(file):
    v = file["Y_factor/1"][...]
    whole = v @ v.T
    if "Y_sparse/1" in file:
        i, j, value = (file[f"Y_sparse/1/{name}"][...] for name in ("i", "j", "value"))
        whole[i, j] += value
        whole[j, i] += value * (i != j)
    return whole


class Factored(lmin_run.ProgramTest):
    def low_rank(self, *arguments, **options):
        return self.solve("p.dat-s", "--method", "low-rank", *arguments, **options)

    def check(self, name, summary, tol=1e-6, **options):
        done = self.tool("check", "p.dat-s", name, "--json", "-", "--tol", tol, **options)
        checked = lmin_run.parse_summary(done.stdout)
        self.assert_near(checked["bound"], summary["bound"], 1e-12)
        self.assertTrue(checked["bound_feasible"] and checked["objective_feasible"])

    def test_the_whole_block_is_the_product(self):
        self.tool("generate", "cut", 400, 6, "p.dat-s")
        for ranks in (1, 2, 3, 4):
            summary = self.low_rank("--tol", 1e-3, "--output", "s.h5", ranks=ranks)
            with h5py.File(self.folder / "s.h5") as file:
                self.assertEqual(file.attrs["lmin_solution_version"], 1)
                whole = file["Y/1"][...]
                np.testing.assert_allclose(whole, multiplied_out(file), rtol=0, atol=1e-14)
                self.assertTrue((whole == whole.T).all() and file["Y_factor/1"][...].any(axis=0).all())
        self.check("s.h5", summary, 1e-3)

    def test_compact_files_are_checked_and_start_a_solve(self):
        self.tool("generate", "torus", 9, 11, "p.dat-s")
        for name, ranks in ("s.h5", 3), ("s.sol", 2):
            cold = self.low_rank("--compact", "--output", name, ranks=ranks)
            self.check(name, cold, ranks=4 - ranks)
            self.assertLess(self.low_rank("--warm-start", name)["iterations"], cold["iterations"])
        whole = self.solve("p.dat-s", "--method", "splitting", "--warm-start", "s.sol")
        self.assert_near(whole["bound"], cold["bound"])
        with h5py.File(self.folder / "s.h5") as file:
            self.assertEqual((file.attrs["lmin_solution_version"], "Y" in file), (2, False))
        self.assertTrue((self.folder / "s.sol").read_text().startswith("lmin-solution 2\n"))

    def test_a_text_file_is_of_the_first_version_unless_compact(self):
        self.tool("generate", "torus", 9, 11, "p.dat-s")
        self.check("s.sol", self.low_rank("--output", "s.sol", ranks=2))
        text = (self.folder / "s.sol").read_text()
        self.assertTrue(text.startswith("lmin-solution 1\n") and "matrix Y/1 99\n" in text and "factor" not in text)

    def test_whole_blocks_are_left_out_beyond_memory_and_announced_if_large(self):
        self.tool("generate", "cut", 12000, 6, "p.dat-s")
        summary = self.low_rank("--tol", 1e-2, "--memory", 500, "--output", "s.h5")
        self.assertNotIn("--compact", summary["log"])
        with h5py.File(self.folder / "s.h5") as file:
            self.assertEqual(("Y_factor/1" in file, "Y" in file), (True, False))
        self.check("s.h5", summary, 1e-2)
        planned = ("p.dat-s", "--method", "low-rank", "--dry-run", "--memory", 1e6, "--output", "s.h5")
        self.assertRegex(self.lmin(*planned).stderr, r"warning: .*1\.2 GB in s.h5; --compact")
        self.assertEqual(self.lmin(*planned, "--compact").stderr, "")

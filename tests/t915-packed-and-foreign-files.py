"""Packed files, PuLP's maxima, and files of options in other encodings."""
import bz2
import gzip
import lzma
import re

import h5py

import lmin_run

CASES = lmin_run.SOURCE / "tests/cases"


class Packing(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.tool("generate", "lp", 50, 4000, "p.mps")  # of several buffers
        self.text = (self.folder / "p.mps").read_bytes()

    def pack(self, suffix):
        done = self.tool("convert", "p.mps", f"p.mps.{suffix}", code=None)
        if "built without" in done.stderr:
            self.skipTest(done.stderr)
        self.assertEqual(done.returncode, 0, done.stderr)
        return (self.folder / f"p.mps.{suffix}").read_bytes()

    def assert_unpacks(self, packed):
        (self.folder / "nameless").write_bytes(packed)
        self.tool("convert", "nameless", "q.mps")
        self.assertEqual((self.folder / "q.mps").read_bytes(), self.text)

    def assert_faults_are_found(self, packed, name):
        for bad, phrase in (packed[:-3], "cut short"), (packed[:-5] + bytes(5), name), (packed[:999], "cut short"):
            (self.folder / "bad.mps").write_bytes(bad)
            self.assert_refused(["convert", "bad.mps", "q.mps"], "bad.mps", phrase, program="lmin_tool")

    def test_pythons_codecs_agree(self):
        for suffix, name, codec in ("gz", "gzip", gzip), ("bz2", "bzip2", bz2), ("xz", "xz", lzma):
            packed = self.pack(suffix)
            self.assertEqual(codec.decompress(packed), self.text)
            self.assert_unpacks(codec.compress(self.text[:1000]) + codec.compress(self.text[1000:]))
            self.assert_faults_are_found(packed, name)
            self.assert_padding_is_passed(codec.compress(self.text[:1000]), codec.compress(self.text[1000:]), name)
        self.assert_unpacks(gzip.compress(self.text[:1000]) + bz2.compress(b"") + lzma.compress(self.text[1000:]))

    def assert_padding_is_passed(self, head, tail, name):
        for zeros in 1, 200000:
            self.assert_unpacks(head + bytes(zeros) + tail + bytes(zeros))
        (self.folder / "bad.mps").write_bytes(head + tail + b"\0 more")
        self.assert_refused(["convert", "bad.mps", "q.mps"], f"{name} data is followed by", program="lmin_tool")

    def test_zstd(self):
        packed = self.pack("zst")
        self.assertLess(len(packed), len(self.text) / 3)
        self.assert_unpacks(packed)
        self.assert_faults_are_found(packed, "zstd")
        # Frames of one stored block each, after one to be skipped (RFC 8878).
        parts = [self.text[k:k + 50000] for k in range(0, len(self.text), 50000)]
        frames = [b"\x28\xb5\x2f\xfd\x00\x38" + (8 * len(part) + 1).to_bytes(3, "little") + part for part in parts]
        for first in 0x50, 0x51, 0x5f:
            skipped = bytes([first]) + b"\x2a\x4d\x18\x01\0\0\0x"
            self.assert_unpacks(skipped + skipped.join(frames) + skipped)
        self.assert_padding_is_passed(frames[0], b"".join(frames[1:]), "zstd")

    def test_a_solution(self):
        self.pack("xz")
        self.lmin(CASES / "lp-format.lp", "--output", "s.sol.xz", ranks=2)
        self.assertIn(b" cake\n", lzma.decompress((self.folder / "s.sol.xz").read_bytes()))
        self.tool("check", CASES / "lp-format.lp", "s.sol.xz")


class Foreign(lmin_run.ProgramTest):
    def test_objsense_overrides_the_comment_and_an_old_checkpoint_is_explained(self):
        text = (CASES / "maximize-in-comment-only.mps").read_text()
        (self.folder / "p.mps").write_text(text.replace("ROWS", "OBJSENSE\n MIN\nROWS"))
        summary = self.solve("p.mps", "--checkpoint", "c.h5", "--max-iter", 0, "--no-presolve", code=(0, 3))
        self.assertIn("OBJSENSE overrides", summary["log"])
        self.assert_near(self.solve("p.mps")["objective"], 0)
        (self.folder / "p.mps").write_text(text)
        self.assertIn("line 1: the objective is maximised", self.solve("p.mps", ranks=2)["log"])
        self.assert_refused(["p.mps", "--restart", "c.h5"], "c.h5", "*SENSE:Maximize", ranks=2)

    def test_many_names_in_the_lp_format(self):
        n = 3000
        rows = "".join(f" r{k}: x{k} - x{k - 1} >= 1\n" for k in range(n - 1, 0, -1))
        (self.folder / "p.lp").write_text(f"max\n 5 - x{n - 1}\nst\n{rows}end\n")
        self.assert_near(self.solve("p.lp", ranks=3)["objective"], 6 - n)

    def test_a_problem_needs_no_coefficients(self):
        for name, text in (("p.dat-s", "1\n1\n2\n0\n"), ("p.mps", "ROWS\n N z\nCOLUMNS\n x z 0\nENDATA\n"),
                           ("p.cbf", "VER\n3\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nCON\n1 1\nL= 1\n")):
            (self.folder / name).write_text(text)
            summary = self.solve(name, ranks=2)
            self.assertEqual((summary["status"], summary["objective"]), ("optimal", 0))
            self.assertEqual("not cut short" in summary["log"], name != "p.mps")

    def test_a_misspelt_name_in_hdf5_is_pointed_out(self):
        self.tool("generate", "socp", 2, 3, "p.h5")
        with h5py.File(self.folder / "p.h5", "a") as problem:
            problem["blocks/kinds"], problem["uper"], problem.attrs["Sense"] = [1], [1], "max"
        log = self.solve("p.h5")["log"]
        self.assertEqual(re.findall(r"(\S+) is no part of the format", log), ["/uper", "/blocks/kinds", "Sense"])

    def test_a_mat_file_is_refused_with_advice(self):
        (self.folder / "p.mat").write_bytes(bytes(200))
        self.assert_refused(["p.mat"], "p.mat", "lmin.solve_file")

    def test_options_in_each_encoding(self):
        for encoding in "utf-8-sig", "utf-16", "utf-16-be", "utf-32":
            (self.folder / "o.conf").write_bytes(f"# für später\r\njson = é-{encoding}.json\r\n".encode(encoding))
            self.lmin(CASES / "lp-format.lp", "--options", "o.conf")
            self.assertTrue((self.folder / f"é-{encoding}.json").exists())
        (self.folder / "o.conf").write_bytes(b"")
        self.lmin(CASES / "lp-format.lp", "--options", "o.conf")

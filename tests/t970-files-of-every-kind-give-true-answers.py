"""The cases, the inputs and the stored formats, solved as they are and after conversion."""
import csv
import math
import re

import h5py
import numpy as np

import lmin_run

CASES = lmin_run.SOURCE / "tests/cases"
FORMATS = lmin_run.SOURCE / "tests/formats"
CAUSES = {"integer-markers.mps": "integer", "saddle-objective.mps": "not convex", "integer-variable.cbf": "integer",
          "truncated-before-endata.mps": "ENDATA", "index-out-of-range.dat-s": "line 7",
          "truncated-inside-entry.dat-s": "line 8", "dense-sdpa.dat": "dense SDPA"}
# max 1 - x0 - tr(X) s.t. (x0, x1) in Q, x1 >= 3, X21 >= 1/2 (as 2 X21 - 1 >= 0), and four idle rows,
# which make the dual the smaller form.
TALL_CBF = """VER\n3\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nVAR\n2 1\nQ 2\nCON\n6 2\nL+ 2\nF 4
OBJFCOORD\n2\n0 0 0 -1\n0 1 1 -1\nOBJACOORD\n1\n0 -1\nOBJBCOORD\n1
FCOORD\n1\n1 0 1 0 1\nACOORD\n1\n0 1 1\nBCOORD\n2\n0 -3\n1 -1\n"""


def listed(folder):
    with open(folder / "expected.tsv", encoding="utf-8") as table:
        return {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}


class Files(lmin_run.ProgramTest):
    def assert_solves(self, path, value, *options, **keywords):
        summary = self.solve(path, *options, **keywords)
        self.assertEqual(summary["status"], "optimal")
        self.assert_near(summary["objective"], value)

    def test_listed_files_get_their_listed_answers(self):
        for folder in CASES, lmin_run.INPUTS:
            for name, row in listed(folder).items():
                with self.subTest(name):
                    if row["status"] == "refused":
                        self.assert_refused([folder / name], name, CAUSES[name])
                    elif row["status"] == "optimal":
                        self.assert_solves(folder / name, float(row["objective"]))
                    else:
                        self.assertEqual(self.solve(folder / name)["status"], row["status"])

    def test_conversion_keeps_the_optimal_value(self):
        targets = {"bound-types.mps": "mps cbf dat-s h5", "ranges-on-equality-rows.mps": "mps cbf dat-s",
                   "objsense-max-one-line-with-constant.mps": "mps cbf dat-s h5", "objective-constant.mps": "dat-s",
                   "fixed-names-with-spaces.mps": "mps", "diagonal-and-one-by-one-blocks.dat-s": "dat-s cbf h5",
                   "rotated-quadratic-cone.cbf": "cbf dat-s h5", "psd-variables.cbf": "dat-s",
                   "quadratic-cone-and-linear-domains.cbf": "cbf dat-s h5", "quadratic-matrix-maximum.mps": "qps h5",
                   "quadratic-constraint.mps": "cbf dat-s h5", "cone-sections.mps": "cbf h5",
                   "power-cones.cbf": "cbf h5", "quadratic-terms.lp": "h5"}
        for name, suffixes in targets.items():
            for suffix in suffixes.split():
                with self.subTest(f"{name} to {suffix}"):
                    self.tool("convert", CASES / name, f"a.{suffix}", ranks=3 if suffix == "dat-s" else 1)
                    self.assert_solves(f"a.{suffix}", float(listed(CASES)[name]["objective"]))
        self.tool("convert", CASES / "bound-types.mps", "a.dat-s")
        self.tool("convert", "a.dat-s", "back.mps", ranks=2)
        self.assert_solves("back.mps", -43)
        self.assert_refused(["convert", CASES / "psd-variables.cbf", "no.mps"], "semidefinite", program="lmin_tool")
        for name, suffix, cause in (("quadratic-objective.mps", "cbf", "quadratic objective"),
                                    ("quadratic-objective.mps", "dat-s", "quadratic objective"),
                                    ("power-cones.cbf", "dat-s", "power"),
                                    ("exponential-cone.cbf", "mps", "exponential")):
            self.assert_refused(["convert", CASES / name, f"no.{suffix}"], cause, program="lmin_tool")

    def test_names_go_through_hdf5_problems_and_solutions(self):
        columns, rows = [b"EGGS", b"RICE", b"LENTILS"], [b"PROTEIN", b"ENERGY", b"FAT"]
        for ranks in 1, 2, 3, 4:
            self.tool("convert", lmin_run.INPUTS / "diet.mps", "p.h5", ranks=ranks)
            self.assert_solves("p.h5", 15, "--output", "s.h5", ranks=5 - ranks)
            with h5py.File(self.folder / "s.h5") as file:
                self.assertEqual((list(file["names/columns"]), list(file["names/rows"])), (columns, rows))
        for names, fault in ((["\u00e4gg", "", "lentils"], None), (["a", "b"], "length 2"), ([1, 2, 3], "strings"),
                             (["a", "b\nc", "d"], "[1]"), (["a", "b", 5000 * "c"], "[2]")):
            with h5py.File(self.folder / "p.h5", "a") as file:
                del file["names/columns"]
                file["names/columns"] = names
            if fault:
                self.assert_refused(["p.h5"], "/names/columns", fault, ranks=2)
            else:
                self.assert_solves("p.h5", 15, "--output", "s.sol", ranks=2)
                self.assertRegex((self.folder / "s.sol").read_text("utf-8"), r" \u00e4gg\n2 \S+\n3 \S+ lentils\n")

    def test_many_long_names_keep_their_places(self):
        """They take more than one turn to write, and go through MPI-IO."""
        names = [f"{k}-" + "x" * (k % 4000) for k in range(5000)]
        columns = "".join(f" {name} z 1\n" for name in names)
        (self.folder / "p.mps").write_text(f"ROWS\n N z\nCOLUMNS\n{columns}ENDATA\n")
        self.tool("convert", "p.mps", "p.h5", ranks=3)
        self.assert_solves("p.h5", 0, "--output", "s.h5", ranks=2)
        with h5py.File(self.folder / "s.h5") as file:
            self.assertEqual(list(file["names/columns"].asstr()), names)

    def test_a_cbf_answer_is_in_the_files_terms_in_either_form(self):
        for text in TALL_CBF, TALL_CBF.replace("6 2\nL+ 2\nF 4", "2 1\nL+ 2"):
            (self.folder / "a.cbf").write_text(text)
            self.assert_solves("a.cbf", -3, "--output", "a.h5", ranks=2)
            with h5py.File(self.folder / "a.h5") as answer:
                np.testing.assert_allclose(answer["x"], [3, 3], atol=1e-3)
                np.testing.assert_allclose(answer["X/1"], np.full((2, 2), 0.5), atol=1e-3)
                np.testing.assert_allclose(answer["y"][:2], [-1, -1], atol=1e-3)
            self.tool("check", "a.cbf", "a.h5")

    def test_generators_know_their_optimum(self):
        for family in "lp 8 40", "socp 6 1,2,3x4", "sdp 9 1,6,2x3":
            with self.subTest(family):
                done = self.tool("generate", *family.split(), "a.h5")
                self.assert_solves("a.h5", float(re.search(r"optim\D*?(-?\d\S*)", done.stdout)[1]))
        edges = "".join(f"e {k + 1} {(k + 1) % 5 + 1}\n" for k in range(5))
        (self.folder / "pentagon").write_text("p edge 5 5\n" + edges)
        for family, value in ("theta", math.sqrt(5)), ("maxcut", 2.5 * (1 + math.cos(math.pi / 5))):
            self.tool("generate", family, "pentagon", "a.dat-s", ranks=2)
            self.assert_solves("a.dat-s", value)

    def test_the_manuals_h5py_problem_is_solved_and_its_faults_are_named(self):
        code = re.search(r"```python\n(.*?)```", (lmin_run.SOURCE / "docs/formats.md").read_text("utf-8"), re.S)[1]
        path = self.folder / "small.h5"
        exec(code.replace('"small.h5"', repr(str(path))), {})
        self.assert_solves(path, 1, ranks=3)
        with h5py.File(path, "a") as problem:
            problem["F/i"][4] = 2
        self.assert_refused([path], "/F/i[4]", ranks=3)
        with h5py.File(path, "a") as problem:
            problem.attrs["lmin_problem_version"] = 3
        self.assert_refused([path], "version 3")

    def test_files_of_version_1_are_still_read(self):
        self.assert_solves(FORMATS / "problem-1.h5", math.sqrt(3))
        for solution in "solution-1.h5", "solution-1.sol":
            self.tool("check", FORMATS / "problem-1.h5", FORMATS / solution)

"""From an .h5 file no rank has all rows. Whatever judges or starts an answer must then work on shares."""
import csv

import lmin_samples
from lmin_run import SOURCE, ProgramTest

CASES = SOURCE / "tests/cases/hard"
SPLITTING = "--method", "splitting"


class SlicedRows(ProgramTest):
    def test_cases_that_need_a_face_a_basis_a_search_or_a_polished_ray(self):
        with open(CASES / "expected.tsv", encoding="utf-8") as table:
            expected = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
        names = ["line-fit-l1-seconds.mps", "parabola-fit-l2-day-numbers.cbf", "moments-rosenbrock-order-2.dat-s",
                 "supply-short-by-one.mps", "discs-apart-far-from-origin.cbf", "unbounded-with-tiny-costs.mps",
                 "lyapunov-upright-pendulum.cbf", "lyapunov-least-trace-unstable.cbf"]
        for name in names:
            self.tool("convert", CASES / name, f"{name}.h5")
        jobs = [{"problem": f"{name}.h5", "method": "splitting", "output": f"{name}.sol"} for name in names]
        for name, summary in zip(names, self.run_list(jobs, ranks=3)):
            with self.subTest(name):
                self.assertEqual(summary["status"], expected[name]["status"])
                if summary["status"] == "optimal":
                    self.assert_near(summary["objective"], float(expected[name]["objective"]))
                self.tool("check", CASES / name, f"{name}.sol")

    def planted(self):
        optimum = lmin_samples.planted_lp(self.folder / "p.mps", 30, 80)
        self.tool("convert", "p.mps", "p.h5")
        return optimum

    def test_a_warm_start_saves_steps_and_is_judged(self):
        optimum = self.planted()
        cold = self.solve("p.h5", *SPLITTING, "--output", "s.h5", ranks=2)
        warm = self.solve("p.h5", *SPLITTING, "--warm-start", "s.h5", ranks=4)
        self.assertLess(warm["iterations"], cold["iterations"])
        kept = self.solve("p.h5", *SPLITTING, "--warm-start", "s.h5", "--max-iter", 1, ranks=3, code=(0, 3))
        for summary in cold, warm, kept:
            self.assert_near(summary["objective"], optimum)
            self.assert_near(summary["bound"], optimum)

    def test_a_checkpoint_goes_between_whole_and_sliced_rows(self):
        optimum = self.planted()
        run = *SPLITTING, "--checkpoint", "c.h5", "--resume"
        self.solve("p.mps", *run, "--max-iter", 4, code=3)
        self.solve("p.h5", *run, "--max-iter", 8, ranks=3, code=3)
        last = self.solve("p.mps", *run, ranks=2)
        self.assertEqual((last["status"], last["resumed_at"]), ("optimal", 8))
        self.assert_near(last["objective"], optimum)

    def test_a_small_problem_gets_its_proof_unasked(self):
        optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [6, 4], 8)
        self.tool("convert", "p.dat-s", "p.h5")
        summary = self.solve("p.h5", *SPLITTING, ranks=3)
        self.assert_near(summary["proved_lower"], optimum)
        self.assert_near(summary["proved_upper"], optimum)

    def test_a_given_interior_point_is_judged(self):
        optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [6, 4], 8)
        self.tool("convert", "p.dat-s", "p.h5")
        run = "p.h5", "--method", "smoothed", "--form", "inequality"
        early = self.solve(*run, "--max-iter", 20, "--output", "e.h5", code=3)
        later = self.solve(*run, "--interior", "e.h5", "--max-iter", 5, ranks=3, code=3)
        self.assert_near(later["interior_objective"], early["objective"])
        self.assertGreaterEqual(later["objective"], optimum - 1e-9)

"""Checkpoints whose standard form is not the usual one, and claims in files that the judge no longer accepts.

The samples in tests/formats were made by the release with format 1, from the files in tests/cases/hard:

    checkpoint-v1-false-optimum.h5   line-fit-l1-seconds.mps, which it called optimal at 29
    checkpoint-v1-false-ray.h5       square-above-50000.cbf, which it called infeasible
    checkpoint-v1-loose.h5           loose-ball-1e12.cbf, with --max-iter 40
"""
import shutil

import h5py

from lmin_run import SOURCE, ProgramTest

CASES, FORMATS = SOURCE / "tests/cases/hard", SOURCE / "tests/formats"
SAMPLES = {"false-optimum": ("line-fit-l1-seconds.mps", 22, 68 / 7), "false-ray": ("square-above-50000.cbf", 30, 2.5e9),
           "loose": ("loose-ball-1e12.cbf", 40, 12 ** 0.5)}


class StoredClaims(ProgramTest):
    def test_format_1_resumes_in_its_own_standard_form_and_loses_its_false_claims(self):
        for name, (problem, iteration, optimum) in SAMPLES.items():
            with self.subTest(name):
                shutil.copy(FORMATS / f"checkpoint-v1-{name}.h5", self.folder / f"{name}.h5")
                options = CASES / problem, "--checkpoint", f"{name}.h5", "--resume"
                kept = self.solve(*options, "--max-iter", iteration, code=3)
                self.assertEqual(kept["resumed_at"], iteration)
                self.assertIsNotNone(kept["objective"])
                self.assertFalse(name == "false-optimum" and kept["bound_feasible"])
                summary = self.solve(*options, ranks=2)
                self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", iteration))
                self.assert_near(summary["objective"], optimum)

    def test_a_run_goes_on_under_the_presolve_that_it_had_come_to(self):
        for problem in "moments-rosenbrock-order-2.dat-s", "ridge-far-target.cbf", "cubic-fit-minimax-years.mps":
            with self.subTest(problem):
                whole = self.solve(CASES / problem)
                self.solve(CASES / problem, "--max-iter", whole["iterations"] - 4, "--checkpoint", "c.h5", code=(0, 3))
                resumed = self.solve(CASES / problem, "--restart", "c.h5")
                for key in "status", "iterations", "objective", "bound":
                    self.assertEqual(resumed[key], whole[key])
                self.assertEqual(resumed["attempts"], whole["attempts"])
                self.assertNotIn("starting again", resumed["log"])
                elsewhere = self.solve(CASES / problem, "--restart", "c.h5", ranks=2)
                self.assert_near(elsewhere["objective"], whole["objective"])

    def test_the_tool_refuses_a_far_point(self):
        """The second matrix is the first, [x 1; 1 0], turned by 45 degrees."""
        for entries in "0 1 1 2 -1\n1 1 1 1 1\n", "0 1 1 1 -1\n0 1 2 2 1\n1 1 1 1 1\n1 1 1 2 1\n1 1 2 2 1\n":
            (self.folder / "p.dat-s").write_text("1\n1\n2\n0\n" + entries)
            (self.folder / "sound.dat-s").write_text("1\n1\n2\n0\n1 1 1 1 1\n1 1 2 2 1\n")
            self.solve("sound.dat-s", "--output", "s.h5")
            for x in 1e4, 1e9, 1e11:
                with h5py.File(self.folder / "s.h5", "a") as solution:
                    solution["x"][0], solution["Y/1"][...] = x, 0
                self.tool("check", "sound.dat-s", "s.h5")
                self.assertIn("`optimal` is false", self.tool("check", "p.dat-s", "s.h5", code=1).stderr)

import csv
import importlib.util
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "scripts"))
from benchmark.outcome import APPROXIMATE, REFUTED, Answer, Outcome, Problem, judge  # noqa: E402


def verdicts(known, *answers):
    outcomes = [Outcome("any", Answer(*answer), 1, 1) for answer in answers]
    return [judge(Problem("p", Path("p"), known), outcome, outcomes) for outcome in outcomes]


class Judging(unittest.TestCase):
    def test_a_known_answer_decides(self):
        self.assertEqual(verdicts(Answer("optimal", 2), ("optimal", 2.000001), ("optimal", 2.001), ("infeasible",),
                                  (APPROXIMATE, 2), (APPROXIMATE, 3), ("time_limit", 2), (REFUTED, 2)),
                         ["solved", "WRONG", "WRONG", "solved", "unsolved", "unsolved", "WRONG"])

    def test_otherwise_a_majority_does(self):
        self.assertEqual(verdicts(None, ("optimal", 1), ("optimal", 2), ("optimal", 2)),
                         ["disputed", "solved", "solved"])
        self.assertEqual(verdicts(None, ("optimal", 1), ("unbounded",)), ["disputed", "disputed"])


@unittest.skipUnless(importlib.util.find_spec("matplotlib"), "matplotlib is not installed")
class Suite(unittest.TestCase):
    def test_lmin_is_judged_by_the_folders_list(self):
        for listed, code, verdict in (("2.23606798", 0, "solved"), ("2.3", 1, "WRONG")):
            with tempfile.TemporaryDirectory() as folder:
                shutil.copy(ROOT / "inputs/theta.dat-s", folder)
                Path(folder, "expected.tsv").write_text(f"file\tstatus\tobjective\ntheta.dat-s\toptimal\t{listed}\n")
                result = subprocess.run([sys.executable, ROOT / "scripts/bench", "suite", folder, "--out", folder,
                                         "--peers"], capture_output=True, text=True)
                self.assertEqual(result.returncode, code, result.stderr)
                runs = csv.DictReader(Path(folder, "suite-runs.csv").read_text().splitlines())
                self.assertEqual([run["verdict"] for run in runs], [verdict])
                self.assertTrue(Path(folder, "suite-profile.png").exists())

    def test_the_check_takes_the_tolerance_of_the_solve(self):
        with tempfile.TemporaryDirectory() as folder:
            result = subprocess.run([sys.executable, ROOT / "scripts/bench", "suite", ROOT / "inputs/maxcut.dat-s",
                                     "--out", folder, "--options=--tol 1e-2", "--peers"],
                                    capture_output=True, text=True)
            self.assertEqual(result.returncode, 0, result.stderr)

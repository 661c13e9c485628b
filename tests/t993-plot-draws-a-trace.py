import importlib.util
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PLOT = Path(__file__).resolve().parents[1] / "scripts" / "plot"
HEADER = "iteration,level,val,lambda_min,objective,bound,seconds\n"


@unittest.skipUnless(importlib.util.find_spec("matplotlib"), "matplotlib is not installed")
class Plot(unittest.TestCase):
    def plot(self, text, *names):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "trace.csv").write_text(text)
            result = subprocess.run([sys.executable, PLOT, "trace.csv", *names], cwd=folder, capture_output=True,
                                    text=True)
            return result, {path.name: path.read_bytes() for path in Path(folder).iterdir()}

    def test_the_last_values_are_shown_and_an_unfinished_line_is_not(self):
        _, files = self.plot(HEADER + "0,0,,,,1,0\n10,1,2,0.1,4,2,0.1\n20,2,3,0,3.25,3.125,0.2\n30,3,3,0,9", "a.svg")
        for text in (b"objective, last 3.25", b"bound, last 3.125", b"relative gap"):
            self.assertIn(text, files["a.svg"])

    def test_a_trace_with_one_side_becomes_a_png(self):
        _, files = self.plot(HEADER + "1,1,2,0.1,4,nan,0.1\n2,1,2,0.1,3,nan,0.2\n")
        self.assertTrue(files["trace.png"].startswith(b"\x89PNG"))

    def test_a_bad_trace_is_refused_with_its_cause(self):
        for text, cause in (("a,b\n", "no column"), (HEADER, "neither"), (HEADER + "1,1,1,1,x,1,1\n", "line 2")):
            result, files = self.plot(text)
            self.assertEqual((result.returncode, list(files)), (2, ["trace.csv"]))
            self.assertIn(cause, result.stderr)

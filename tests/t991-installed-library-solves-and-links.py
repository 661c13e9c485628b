import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class Install(unittest.TestCase):
    def test_a_prefix_still_works_after_it_is_moved(self):
        with tempfile.TemporaryDirectory() as folder:
            first, moved = Path(folder, "first"), Path(folder, "moved")
            subprocess.run(["cmake", "--install", os.environ["LMIN_BUILD_DIR"], "--prefix", first], check=True)
            first.rename(moved)
            self.assertEqual(subprocess.run([ROOT / "scripts/check-prefix", moved]).returncode, 0)

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text()


class Readme(unittest.TestCase):
    def test_each_command_succeeds(self):
        blocks = re.findall(r"```sh\n(.*?)```", README, re.DOTALL)
        commands = [line.partition("#")[0].strip() for block in blocks for line in block.splitlines()]
        commands.remove("scripts/test")  # the command that runs this test
        self.assertIn("scripts/quickstart", commands)
        with tempfile.TemporaryDirectory() as folder:
            for name in ("scripts", "inputs"):
                Path(folder, name).symlink_to(ROOT / name)
            Path(folder, "build").symlink_to(os.environ["LMIN_BUILD_DIR"])
            for command in commands:
                result = subprocess.run(["bash", "-c", command], cwd=folder, env={**os.environ, "LMIN_NO_INSTALL": "1"},
                                        capture_output=True, text=True)
                self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")

    def test_it_lists_every_page_of_the_manual(self):
        for page in ROOT.glob("docs/*.md"):
            self.assertIn(f"](docs/{page.name})", README)

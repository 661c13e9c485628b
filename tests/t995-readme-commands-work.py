"""The commands of the README and of the tutorial run, and the manual's links lead somewhere."""
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")]
# It runs the job at once, on two ranks.
SBATCH = """sbatch() {
  while [[ $1 == --* ]]; do shift 2; done
  SLURM_JOB_ID=$((++job)) LMIN_LAUNCHER="mpirun -n 2" bash "$@"
}
"""


def blocks(page):
    return re.findall(r"```(\w*)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


class Commands(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder, self.build = Path(folder.name), os.environ["LMIN_BUILD_DIR"]
        for name in ("scripts", "inputs"):
            (self.folder / name).symlink_to(ROOT / name)
        (self.folder / "build").symlink_to(self.build)

    def succeed(self, *command):
        environment = {**os.environ, "LMIN_NO_INSTALL": "1", "PATH": f"{self.build}:{os.environ['PATH']}"}
        result = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")
        return result.stdout

    def test_the_readme(self):
        commands = [line.partition("#")[0].strip() for kind, code in blocks("README.md") if kind == "sh"
                    for line in code.splitlines()]
        commands.remove("scripts/test")  # the command that runs this test
        self.assertIn("scripts/quickstart", commands)
        for command in commands:
            self.succeed("bash", "-c", command)

    def test_the_tutorial(self):
        """Each status that it shows is the last command's."""
        output = names = ""
        for kind, code in blocks("docs/tutorial.md"):
            if kind == "sh":
                if subprocess.run(["mpirun", "--oversubscribe", "true"], capture_output=True).returncode:
                    code = code.replace("--oversubscribe", "")  # MPICH needs no such flag
                output = self.succeed("bash", "-ec", SBATCH + code)
            elif kind == "python":
                output, names = self.succeed(sys.executable, "-c", names + code), code.partition("with h5py")[0]
            for line in re.findall(r"(?m)^(?:status|problem) .*", code):
                self.assertIn(line, output)
        self.assertEqual(len(list(self.folder.glob("lmin-*.h5"))), 2)


class Links(unittest.TestCase):
    def test_each_has_its_file_and_its_heading(self):
        for page in PAGES:
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
                with self.subTest(page.name, path=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors(target))

    def test_the_index_lists_every_page(self):
        index = prose(ROOT / "docs/README.md")
        for page in set(ROOT.glob("docs/**/*.md")) - {ROOT / "docs/README.md"}:
            self.assertIn(f"]({page.relative_to(ROOT / 'docs')})", index)

"""Runs the built programs for the end-to-end tests. LMIN_BUILD_DIR names the build folder."""
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LMIN_BUILD_DIR", SOURCE / "build")).resolve()
INPUTS = SOURCE / "inputs"
TIMEOUT = 120


def one_machine_environment():
    lines = (SOURCE / "scripts/lib/one-machine.env").read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if line[:1].isupper())
    return {**settings, **os.environ}


ENVIRONMENT = one_machine_environment()
# What Open MPI 5 adds when a job ends with a code other than 0.
BANNER = re.compile(r"-{70,}\nprterun detected that one or more processes exited with non-zero.*?-{70,}\n"
                    r"|\[[\w.-]+:\d+\] PMIX ERROR: [^\n]*\n", re.S)


def has_open_mpi():
    return "Open MPI" in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout


def command(program, *arguments, ranks=1, starter=()):
    """One rank runs with no launcher. Each rank is started through the words of `starter`."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, *starter, str(BUILD / program), *map(str, arguments)]


def run(program, *arguments, ranks=1, timeout=TIMEOUT, **options):
    """A CompletedProcess with text in stdout and stderr. The options go to Popen."""
    with start(program, *arguments, ranks=ranks, **options) as child:
        return finish(child, timeout)


def start(program, *arguments, ranks=1, starter=(), **options):
    defaults = dict(env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                    encoding="utf-8", errors="replace")
    return subprocess.Popen(command(program, *arguments, ranks=ranks, starter=starter), **{**defaults, **options})


def finish(child, timeout=TIMEOUT):
    try:
        out, errors = child.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        for pid in [*ranks_of(child), child.pid]:
            kill(pid, 9)
        raise
    return subprocess.CompletedProcess(child.args, child.returncode, out, errors and BANNER.sub("", errors))


def ranks_of(child):
    """The process ids that a started mpirun has started in turn, which MPICH's does through a proxy."""
    return sorted(rank for pid, name in children_of(child.pid).items()
                  for rank in (children_of(pid) if "hydra" in name else [pid]))


def children_of(parent):
    names = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        try:
            name, _, rest = status.read_text().rpartition(")")
            if int(rest.split()[1]) == parent:
                names[int(status.parent.name)] = name
        except OSError:
            pass  # it has ended since
    return names


def peak_megabytes(pid):
    """0 once the process has ended."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM:")), 0)


def kill(pid, signal):
    try:
        os.kill(pid, signal)
    except ProcessLookupError:
        pass


def refuse_constant(word):
    raise ValueError(f"{word} is not JSON")


def parse_summary(text):
    return json.loads(text, parse_constant=refuse_constant)


def public_data(collection):
    """A folder of LMIN_PUBLIC_DATA; skips the test without it."""
    folder = Path(os.environ.get("LMIN_PUBLIC_DATA", "/nonexistent"), collection)
    if not folder.is_dir():
        raise unittest.SkipTest(f"LMIN_PUBLIC_DATA has no {collection}")
    return folder


class ProgramTest(unittest.TestCase):
    """Each test has an empty self.folder, which is the programs' working folder."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def run_program(self, program, *arguments, code=0, **options):
        """Fails unless the exit code is `code`, or one of them if that is a tuple; None accepts any."""
        done = run(program, *arguments, cwd=self.folder, **options)
        if code is not None:
            self.assertIn(done.returncode, code if isinstance(code, tuple) else (code,),
                          f"{' '.join(done.args)}\n{done.stdout}{done.stderr}")
        return done

    def lmin(self, *arguments, **options):
        return self.run_program("lmin_mpi", *arguments, **options)

    def tool(self, *arguments, **options):
        return self.run_program("lmin_tool", *arguments, **options)

    def solve(self, *arguments, **options):
        """The JSON summary, with the log and the warnings under the key "log"."""
        done = self.lmin("--json", "-", *arguments, **options)
        return dict(parse_summary(done.stdout), log=done.stderr)

    def run_list(self, jobs, ranks=1):
        """The summaries of many solves or checks in one process. A job is a dict of options."""
        (self.folder / "list").write_text("".join(" ".join(f"{k}={v}" for k, v in job.items()) + "\n" for job in jobs))
        done = self.run_program("tests/solve_list", "list", ranks=ranks, timeout=300)
        summaries = [parse_summary(text) for text in done.stdout.split("\f")[:-1]]
        self.assertEqual(len(summaries), len(jobs))
        return summaries

    def assert_refused(self, arguments, *phrases, program="lmin_mpi", **options):
        """Exit code 2, and one message that has all the phrases."""
        errors = self.run_program(program, *arguments, code=2, **options).stderr
        messages = [line for line in errors.splitlines() if not line.startswith(f"{program}: warning:")]
        self.assertEqual(len(messages), 1, errors)
        for phrase in phrases:
            self.assertIn(phrase, messages[0])

    def assert_near(self, actual, expected, tolerance=1e-5):
        self.assertIsNotNone(actual)
        self.assertLessEqual(abs(actual - expected), tolerance * (1 + abs(expected)), f"{actual} is not {expected}")

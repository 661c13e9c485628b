"""Only processes that the test has started are signalled."""
import random
import re
import signal
import time

import h5py

import lmin_run
import lmin_samples

# With a checkpoint after each iteration, a run spends most of its time inside a write.
JOB = ["p.dat-s", "--no-newton", "--checkpoint", "c.h5", "--checkpoint-every", 0, "--resume"]
ENDLESS = ["--tol", "1e-14"]
SAVED = re.compile(r"checkpoint +iteration (\d+) saved")
RESUMED = re.compile(r"going on from iteration (\d+)")


def read_until_saved(child):
    log = ""
    for line in child.stdout:
        log += line
        if SAVED.match(line):
            return log
    raise AssertionError(f"the run ended before a checkpoint:\n{log}{child.stderr.read()}")


class Stops(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [40, 25, 10], 150)

    def start(self, *arguments, ranks):
        return lmin_run.start("lmin_mpi", *JOB, *ENDLESS, *arguments, ranks=ranks, cwd=self.folder)

    def test_a_signal_to_any_one_rank_gives_a_checkpoint_and_the_answer(self):
        iterations = 0
        for number, ranks, rank in ((signal.SIGINT, 1, 0), (signal.SIGTERM, 3, 2), (signal.SIGUSR1, 2, None)):
            with self.start("--json", "s.json", "--output", "s.h5", ranks=ranks) as child:
                read_until_saved(child)
                lmin_run.kill(child.pid if ranks == 1 or rank is None else lmin_run.ranks_of(child)[rank], number)
                self.assertEqual(lmin_run.finish(child).returncode, 3)
            summary = lmin_run.parse_summary((self.folder / "s.json").read_text())
            self.assertEqual((summary["status"], summary["resumed_at"]), ("interrupted", iterations))
            iterations = summary["iterations"]
            with h5py.File(self.folder / "c.h5") as checkpoint, h5py.File(self.folder / "s.h5") as solution:
                self.assertEqual(checkpoint.attrs["iteration"], iterations)
                self.assertIn("x", solution)

    def writes_are_open(self):
        return any(path.stat().st_size > 0 for path in self.folder.glob(".c.h5*"))

    def wait_for_a_write(self, child):
        while child.poll() is None:
            try:
                if self.writes_are_open():
                    return
            except FileNotFoundError:
                pass  # it has just been committed

    def test_twenty_kills_cost_no_saved_iteration(self):
        seeded, saved, inside_a_write = random.Random(20), 0, 0
        for kill in range(20):
            with self.start(ranks=kill % 4 + 1) as child:
                log = read_until_saved(child)
                pids = [*lmin_run.ranks_of(child), child.pid]
                time.sleep(seeded.uniform(0, 0.03))
                if kill % 3 == 0:
                    self.wait_for_a_write(child)
                for pid in pids:
                    lmin_run.kill(pid, signal.SIGKILL)
                done = lmin_run.finish(child)
            inside_a_write += self.writes_are_open()
            self.assertNotIn("warning", done.stderr)
            self.assertGreaterEqual(int(RESUMED.search(log)[1]) if kill else 0, saved)
            saved = int(SAVED.findall(log + done.stdout)[-1])
        self.assertGreater(inside_a_write, 0)
        summary = self.solve(*JOB, "--checkpoint-every", 600, ranks=2)
        self.assertGreaterEqual(summary["resumed_at"], saved)
        self.assertEqual(summary["status"], "optimal")
        self.assert_near(summary["objective"], self.optimum)
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["c.h5", "c.h5.prev", "p.dat-s"])

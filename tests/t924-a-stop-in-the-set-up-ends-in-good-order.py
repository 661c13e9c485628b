"""The problem comes through a pipe, so that the set-up lasts as long as the test likes."""
import os
import signal
import time

import h5py

import lmin_run
import lmin_samples

# Work of under a second is never given up.
LONG = 1.1


class SetUp(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [14, 9], 20)
        os.mkfifo(self.folder / "slow.dat-s")

    def solve_slowly(self, *arguments, number=None, ranks=1):
        with lmin_run.start("lmin_mpi", "slow.dat-s", "--json", "-", "--output", "s.h5", *arguments, ranks=ranks,
                            cwd=self.folder) as child:
            with open(self.folder / "slow.dat-s", "w") as pipe:
                if number:
                    lmin_run.kill(child.pid if ranks == 1 else lmin_run.ranks_of(child)[-1], number)
                time.sleep(LONG)
                pipe.write((self.folder / "p.dat-s").read_text())
            done = lmin_run.finish(child)
        self.assertEqual(done.returncode, 3, done.stderr)
        self.assertIn("Stopped during the set-up", done.stderr)
        summary = lmin_run.parse_summary(done.stdout)
        with h5py.File(self.folder / "s.h5") as solution:
            self.assertEqual(solution.attrs["status"].decode(), summary["status"])
        return summary

    def test_a_first_run_claims_nothing(self):
        summary = self.solve_slowly("--checkpoint", "c.h5", "--trace", "t.csv", number=signal.SIGTERM, ranks=2)
        self.assertEqual([summary[key] for key in ("status", "iterations", "objective", "objective_feasible")],
                         ["interrupted", 0, None, False])
        self.assert_near(self.solve("p.dat-s", "--checkpoint", "c.h5", "--resume")["objective"], self.optimum)

    def test_a_later_run_keeps_its_checkpoint_and_its_answer(self):
        first = self.solve("p.dat-s", "--checkpoint", "c.h5")
        saved = (self.folder / "c.h5").read_bytes()
        summary = self.solve_slowly("--checkpoint", "c.h5", "--resume", "--time-limit", 0.5, "--tol", 1e-13)
        self.assertEqual((summary["status"], summary["iterations"]), ("time_limit", first["iterations"]))
        self.assert_near(summary["objective"], self.optimum)
        self.assertEqual((self.folder / "c.h5").read_bytes(), saved)

    def test_a_warm_start_is_not_overwritten_with_less(self):
        self.lmin("p.dat-s", "--output", "s.h5")
        self.assert_near(self.solve_slowly("--warm-start", "s.h5", number=signal.SIGUSR1)["objective"], self.optimum)

    def test_a_second_sigterm_ends_the_program_at_once(self):
        with lmin_run.start("lmin_mpi", "slow.dat-s", cwd=self.folder) as child, open(self.folder / "slow.dat-s", "w"):
            child.terminate()
            time.sleep(LONG)
            self.assertIsNone(child.poll())
            child.terminate()
            self.assertEqual(lmin_run.finish(child).returncode, -signal.SIGTERM)

"""The job scripts as Slurm would run them, without Slurm. scripts/check-slurm has the real one."""
import subprocess

import lmin_run
import lmin_samples

SCRIPTS = lmin_run.SOURCE / "scripts/slurm"


class Requeue(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        lmin_samples.planted_sdp(self.folder / "p.dat-s", [14, 9], 20)

    def resumed_at(self, piece, iterations, *arguments):
        environment = {**lmin_run.ENVIRONMENT, "SLURM_JOB_ID": "7", "LMIN_LAUNCHER": "env",
                       "LMIN_MPI": str(lmin_run.BUILD / "lmin_mpi")}
        if piece > 1:
            environment["SLURM_RESTART_COUNT"] = str(piece - 1)
        done = subprocess.run(["bash", SCRIPTS / "run.sbatch", "p.dat-s", "--max-iter", str(iterations), *arguments],
                              cwd=self.folder, env=environment, capture_output=True, text=True)
        self.assertEqual(done.returncode, 3, done.stderr)
        return lmin_run.parse_summary((self.folder / "lmin-7.json").read_text())["resumed_at"]

    def test_from_its_own_checkpoint(self):
        for options in ([], ["--checkpoint", "my file"]):
            self.assertEqual([self.resumed_at(piece, 2 * piece, *options) for piece in (1, 2, 3)], [0, 2, 4])

    def test_afresh_if_it_failed_before_the_first(self):
        self.assertEqual(self.resumed_at(2, 2), 0)

    def test_from_the_given_checkpoint_only_until_it_has_its_own(self):
        self.lmin("p.dat-s", "--checkpoint", "given", "--max-iter", 1, code=3)
        self.assertEqual(self.resumed_at(2, 3, "--restart", "given"), 1)
        self.assertEqual(self.resumed_at(3, 4, "--restart", "given"), 3)
        self.assertEqual(self.resumed_at(4, 5, "--restart=given"), 4)

    def test_with_its_log_kept(self):
        for script in SCRIPTS.iterdir():
            self.assertIn("#SBATCH --open-mode=append", script.read_text().splitlines())

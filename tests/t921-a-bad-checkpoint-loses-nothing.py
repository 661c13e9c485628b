"""Checkpoints that are cut, damaged or foreign, and a disk that is full."""
import os
import resource

import h5py

import lmin_run
import lmin_samples

RESUME = ["p.dat-s", "--checkpoint", "c.h5", "--resume"]


def cut(path):
    path.write_bytes(path.read_bytes()[:-100])


def flip_a_bit(path):
    with h5py.File(path) as file:
        at = file["numbers"].id.get_offset() + 400
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] += 1


FAULTS = {"cut short": cut, "checksum": flip_a_bit, "newer format": make_newer,
          "not a checkpoint": lambda path: path.write_text("my notes\n")}


class Faults(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [14, 9], 20)
        self.newest, self.previous = self.folder / "c.h5", self.folder / "c.h5.prev"
        self.lmin(*RESUME, "--max-iter", 5, code=3)
        self.lmin(*RESUME, "--max-iter", 9, code=3)
        self.good = self.snapshot()

    def snapshot(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def restore(self):
        for path in self.folder.iterdir():
            path.unlink()
        for name, data in self.good.items():
            (self.folder / name).write_bytes(data)

    def test_the_generation_before_takes_over_and_the_bad_file_is_kept(self):
        for ranks, (phrase, spoil) in enumerate(FAULTS.items(), 1):
            with self.subTest(phrase):
                self.restore()
                spoil(self.newest)
                spoilt = self.newest.read_bytes()
                summary = self.solve(*RESUME, ranks=ranks)
                self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", 5))
                self.assertRegex(summary["log"], f"warning: c.h5: .*{phrase}.*c.h5.prev")
                self.assertEqual((self.folder / "c.h5.unusable").read_bytes(), spoilt)
                self.assertEqual(self.previous.read_bytes(), self.good["c.h5.prev"])

    def test_with_no_good_generation_nothing_starts_and_nothing_changes(self):
        for phrase, spoil in FAULTS.items():
            with self.subTest(phrase):
                self.restore()
                spoil(self.newest)
                cut(self.previous)
                before = self.snapshot()
                self.assert_refused(RESUME, phrase, "c.h5.prev")
                self.assertEqual(self.snapshot(), before)

    def test_a_missing_newest_generation_is_no_fresh_start(self):
        self.newest.unlink()
        self.assertEqual(self.solve(*RESUME)["resumed_at"], 5)

    def test_another_problem_is_told_apart_by_one_number(self):
        lines = (self.folder / "p.dat-s").read_text().splitlines()
        (self.folder / "p.dat-s").write_text("\n".join([*lines[:-1], lines[-1].rpartition(" ")[0] + " 0.125", ""]))
        self.assert_refused(RESUME, "another problem", ranks=2)
        self.lmin("p.dat-s", "--checkpoint", "c.h5", "--max-iter", 3, code=3)
        for name in ("c.h5", "c.h5.prev"):
            self.assertEqual((self.folder / f"{name}.unusable").read_bytes(), self.good[name])

    def test_a_fresh_start_over_a_good_checkpoint_is_not_silent(self):
        self.assertIn("--resume", self.lmin("p.dat-s", "--checkpoint", "c.h5", "--quiet").stderr)

    def test_a_failed_write_keeps_the_last_good_files_and_the_solve_goes_on(self):
        """The limit on files comes once lmin waits for its problem, since MPICH's shared memory is a file too."""
        os.mkfifo(self.folder / "pipe.dat-s")
        with lmin_run.start("lmin_mpi", "pipe.dat-s", *RESUME[1:], "--checkpoint-every", 0, "--json", "-",
                            cwd=self.folder) as child:
            with open(self.folder / "pipe.dat-s", "w") as pipe:
                resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (len(self.good["c.h5"]) // 2,) * 2)
                pipe.write((self.folder / "p.dat-s").read_text())
            done = lmin_run.finish(child)
        (self.folder / "pipe.dat-s").unlink()
        self.assertEqual(done.returncode, 0, done.stderr)
        summary = dict(lmin_run.parse_summary(done.stdout), log=done.stderr)
        self.assertEqual((summary["status"], summary["resumed_at"]), ("optimal", 9))
        self.assert_near(summary["objective"], self.optimum)
        self.assertRegex(summary["log"], "warning: .*not saved")
        self.assertEqual(self.snapshot(), self.good)

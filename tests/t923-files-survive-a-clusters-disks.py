"""NFS is imitated by its locks, and a node's own disk by giving each rank another working folder."""
import fcntl
import shutil
import subprocess

import h5py

import lmin_run
import lmin_samples


class Locks(lmin_run.ProgramTest):
    def write_and_read_back(self, *flags, **variables):
        library = self.folder / "locks.so"
        subprocess.run(["cc", "-shared", "-fPIC", *flags, lmin_run.SOURCE / "scripts/lib/nfs_locks.c", "-o", library,
                        "-ldl"], check=True)
        # Open MPI locks what it writes, as it does on NFS. Its launcher's own locks are on a local disk.
        starter = ["env", f"LD_PRELOAD={library}"]
        environment = {**lmin_run.ENVIRONMENT, "PMIX_MCA_gds": "hash", "OMPI_MCA_fs_ufs_lock_algorithm": "2",
                       **variables}
        # Both files pass 8 MB, from which they go through MPI-IO.
        lmin_samples.cycle_cuts(self.folder / "p.dat-s", [364] * 8)
        summary = self.solve("p.dat-s", "--checkpoint", "c.h5", "--output", "s.h5", "--max-iter", 1, "--no-newton",
                             ranks=2, code=3, env=environment, starter=starter, timeout=60)
        self.assertNotIn("warning", summary["log"])  # so the checkpoint has been read back
        sizes = {path.name: path.stat().st_size > 2**23 for path in self.folder.glob("*.h5*")}
        self.assertEqual(sizes, {"c.h5": True, "s.h5": True})
        with h5py.File(self.folder / "s.h5") as solution:
            for block in solution["Y"].values():
                self.assertLess(abs(block[...].diagonal() - 1).max(), 1e-9)

    def test_with_the_locks_of_nfs(self):
        self.write_and_read_back()

    def test_with_no_locks(self):
        """Some MPI-IO aborts then, so here any use of it is made to fail."""
        self.write_and_read_back("-DNO_LOCKS", OMPI_MCA_io="^ompio,romio321,romio341")

    def test_another_writers_file_is_left_alone(self):
        (self.folder / ".s.json.part0").write_text("half")
        with open(self.folder / ".s.json.lock0", "w") as claim:
            fcntl.flock(claim, fcntl.LOCK_EX)
            self.lmin(lmin_run.INPUTS / "diet.mps", "--json", "s.json")
            self.assertEqual((self.folder / ".s.json.part0").read_text(), "half")
        self.lmin(lmin_run.INPUTS / "diet.mps", "--json", "s.json")
        self.assertEqual([path.name for path in self.folder.iterdir()], ["s.json"])


class FoldersOfOneNode(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        for node in "ab":
            (self.folder / node).mkdir()
        lmin_samples.planted_lp(self.folder / "a/p.mps", 5, 12)

    def run_on_two_nodes(self, *arguments, code):
        a, b = (["-n", "1", "-wdir", self.folder / node, lmin_run.BUILD / "lmin_mpi", *arguments] for node in "ab")
        done = subprocess.run(["mpirun", *a, ":", *b], env=lmin_run.ENVIRONMENT, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, timeout=lmin_run.TIMEOUT)
        self.assertEqual(done.returncode, code, done.stderr)
        done.stderr = lmin_run.BANNER.sub("", done.stderr)
        return done

    def test_a_file_that_all_ranks_write_is_refused_at_the_start(self):
        (self.folder / "b/.f.h5.part0").write_text("left by a killed run")
        for option in ("--checkpoint", "--output"):
            done = self.run_on_two_nodes("p.mps", option, "f.h5", code=2)
            self.assertRegex(done.stderr, r"^lmin_mpi: f.h5: its folder is not shared: rank 1, on .*\n$")
            self.assertEqual(done.stdout, "")
            self.assertEqual([path.name for path in (self.folder / "a").iterdir()], ["p.mps"])

    def test_so_is_a_file_that_all_ranks_read(self):
        self.lmin("a/p.mps", "--checkpoint", "a/c.h5", "--max-iter", 2, code=3)
        self.tool("convert", "a/p.mps", "a/p.h5")
        for arguments in (["p.mps", "--restart", "c.h5"], ["p.h5"]):
            errors = self.run_on_two_nodes(*arguments, code=2).stderr
            self.assertIn(f"{arguments[-1]}: its folder is not shared", errors)
        shutil.copy(self.folder / "a/p.h5", self.folder / "b")
        self.run_on_two_nodes("p.h5", code=0)

    def test_text_is_written_by_rank_0_after_a_warning(self):
        errors = self.run_on_two_nodes("p.mps", "--output", "s.sol", "--json", "s.json", code=0).stderr
        for name in ("s.sol", "s.json"):
            self.assertIn(f"warning: {name}: its folder is not shared", errors)
            self.assertIn("optimal", (self.folder / "a" / name).read_text())

    def test_a_large_problem_file_goes_through_rank_0(self):
        (self.folder / "b/.p.h5.part0").write_text("left by a killed run")
        a, b = (["-n", "1", "-wdir", self.folder / node, lmin_run.BUILD / "lmin_tool", "generate", "transport", "400",
                 "p.h5"] for node in "ab")
        subprocess.run(["mpirun", *a, ":", *b], env=lmin_run.ENVIRONMENT, check=True, capture_output=True,
                       timeout=lmin_run.TIMEOUT)
        with h5py.File(self.folder / "a/p.h5") as file:
            self.assertGreater(file.id.get_filesize(), 2**23)
            self.assertTrue((file["A/value"][...] == 1).all())

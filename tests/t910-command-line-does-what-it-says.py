"""lmin_mpi's options, outputs and exit codes."""
import csv
import os
import pty
import re

import h5py
import numpy as np

import lmin_run
import lmin_samples

SUMMARY_KEYS = """status method ranks objective bound gap objective_violation bound_violation objective_feasible
    bound_feasible interior_objective iterations levels newton_steps resumed_at seconds timers peak_rss_mb""".split()


class Sample(lmin_run.ProgramTest):
    def setUp(self):
        super().setUp()
        self.optimum = lmin_samples.planted_sdp(self.folder / "p.dat-s", [12, 7], 10)

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())


class Outputs(Sample):
    def test_a_solve_writes_its_files_and_no_others(self):
        for ranks in (1, 3):
            log = self.lmin("p.dat-s", "--output", "s.h5", "--json=s.json", "--trace", "t.csv", ranks=ranks)
            summary = lmin_run.parse_summary((self.folder / "s.json").read_text())
            self.assertLessEqual(set(SUMMARY_KEYS), set(summary))
            self.assertEqual((summary["status"], summary["method"], summary["ranks"]), ("optimal", "splitting", ranks))
            self.assert_near(summary["objective"], self.optimum)
            self.assert_near(sum(summary["timers"].values()), summary["seconds"], 0.05)
            self.assertEqual(self.files(), ["p.dat-s", "s.h5", "s.json", "t.csv"])
            self.assertEqual(log.stderr, "")
            for label in ("problem", "layout", "status", "seconds"):
                self.assertEqual(len(re.findall(f"^{label} ", log.stdout, re.M)), 1, label)
            with open(self.folder / "t.csv") as trace:
                rows = list(csv.DictReader(trace))
            self.assertEqual(list(rows[0]), "iteration level val lambda_min objective bound seconds".split())
            self.assertEqual(int(rows[-1]["iteration"]), summary["iterations"])

    def test_quiet_prints_nothing(self):
        done = self.lmin("--quiet", "p.dat-s")
        self.assertEqual(done.stdout + done.stderr, "")

    def test_limits_exit_with_3_and_still_write_the_answer(self):
        for limit, status in (("--max-iter=2", "iteration_limit"), ("--time-limit=0", "time_limit")):
            summary = self.solve("p.dat-s", limit, "--output", f"{status}.h5", code=3, ranks=2)
            self.assertEqual(summary["status"], status)
            with h5py.File(self.folder / f"{status}.h5") as solution:
                self.assertEqual(solution["Y/2"].shape, (7, 7))

    def test_a_tolerance_below_rounding_stalls_with_4(self):
        summary = self.solve("p.dat-s", "--tol", "1e-30", code=4)
        self.assertEqual(summary["status"], "stalled")
        self.assert_near(summary["objective"], self.optimum)

    def test_what_a_run_does_not_have_is_null(self):
        (self.folder / "none.mps").write_text(lmin_samples.INFEASIBLE_LP)
        summary = self.solve("none.mps")
        self.assertEqual([summary[key] for key in ("status", "objective", "gap")], ["infeasible", None, None])

    def test_one_output_that_fails_late_does_not_cost_the_others(self):
        done = self.lmin("p.dat-s", "--trace", "/dev/full", "--json", "s.json", "--output", "s.h5", code=1)
        self.assertIn("/dev/full", done.stderr)
        self.assertEqual(self.files(), ["p.dat-s", "s.h5", "s.json"])

    def test_a_warm_start_saves_iterations(self):
        cold = self.solve("p.dat-s", "--no-newton", "--tol", "1e-7", "--output", "s.h5")
        warm = self.solve("p.dat-s", "--no-newton", "--warm-start", "s.h5", "--output", "s.h5", ranks=2)
        self.assertEqual(warm["status"], "optimal")
        self.assertLess(warm["iterations"], cold["iterations"] / 2)

    def test_an_interior_point_is_used_or_refused(self):
        optimum = lmin_samples.cycle_cuts(self.folder / "cut.dat-s", [5])
        for name, off_diagonal in (("inside.h5", -0.1), ("outside.h5", -0.5)):
            with h5py.File(self.folder / name, "w") as point:
                point["Y/1"] = np.where(np.eye(5), 1, off_diagonal)
        self.assert_near(self.solve("cut.dat-s", "--interior", "inside.h5")["objective"], optimum)
        summary = self.solve("cut.dat-s", "--interior", "inside.h5", "--max-iter", 1, code=3, ranks=2)
        self.assert_near(summary["interior_objective"], 2.5 + 5 * 0.05)
        self.assert_refused(["cut.dat-s", "--interior", "outside.h5"], "feasible")

    def test_only_a_terminal_gets_the_status_line(self):
        for ranks in (1, 2) if lmin_run.has_open_mpi() else (1,):  # MPICH's launcher gives its ranks pipes
            self.assertNotIn("time left", self.lmin("p.dat-s", ranks=ranks).stdout)
            screen, terminal = pty.openpty()
            with lmin_run.start("lmin_mpi", "p.dat-s", ranks=ranks, cwd=self.folder, stdout=terminal,
                                env=dict(lmin_run.ENVIRONMENT, TERM="xterm")) as child:
                os.close(terminal)
                shown = read_until_closed(screen)
                self.assertEqual(lmin_run.finish(child).returncode, 0)
            self.assertRegex(shown, r"\r\x1b\[Kiteration \d+, gap .* time left")


def read_until_closed(screen):
    shown = b""
    with open(screen, "rb", buffering=0) as stream:
        try:
            while part := stream.read(4096):
                shown += part
        except OSError:
            pass  # how a terminal says that its other end has closed
    return shown.decode()


class OptionFiles(Sample):
    def test_lmin_conf_is_read_only_without_arguments(self):
        self.assertEqual(self.lmin(code=2, ranks=2).stderr.count("usage:"), 1)
        from_notepad = b"\xef\xbb\xbf# a job\r\nproblem = p.dat-s\r\n\r\nmax-iter = 2 # few\r\n"
        (self.folder / "lmin.conf").write_bytes(from_notepad)
        self.assertIn("iteration_limit", self.lmin(code=3, ranks=2).stdout)
        self.lmin("p.dat-s")

    def test_the_command_line_wins_wherever_it_stands(self):
        (self.folder / "job").write_text('problem = "no such # file"\nmax_iter = 2\nno-newton\n')
        self.assertEqual(self.solve("--max-iter", 3, "p.dat-s", "--options", "job", code=3)["iterations"], 3)
        self.assert_refused(["--options", "job"], "no such # file")

    def test_a_wrong_line_is_named(self):
        for line, phrase in (("tol = fine", "--tol takes"), ("tool = 1", "--tol?"), ("tol 1e-3", "name = value")):
            (self.folder / "job").write_text(f"quiet = yes\n{line}\n")
            self.assert_refused(["--options", "job", "p.dat-s"], "job:2:", phrase)


class WrongCalls(Sample):
    def test_each_gets_one_message_and_leaves_nothing(self):
        for arguments, phrase in (
                ("--time-limt 5", "did you mean --time-limit?"), ("--tolerance 1e-3", "did you mean --tol?"),
                ("--tol", "needs a value"), ("--output --quiet", "needs a value"), ("--tol -1", "above 0"),
                ("--tol 1,5e-3", "1,5e-3"), ("--max-iter 2.5", "whole number"), ("--method simplex", "splitting|"),
                ("other.mps", "one problem"), ("--resume", "--checkpoint"), ("--ranks 4", "--dry-run"),
                ("--eps 0.1", "--method"), ("--method smoothed --diam 3", "--eps"), ("--checkpoint-every 5", "FILE"),
                ("--method smoothed --line-search", "subgradient"), ("--output s.txt", ".h5"),
                ("--output no/s.h5", "no/s.h5"), ("--json .", "directory"), ("--checkpoint no/c.h5", "no/c.h5"),
                ("--trace ./p.dat-s", "the problem"), ("--output a.h5 --checkpoint ./a.h5", "both"),
                ("--restart c.h5", "no such checkpoint"), ("--warm-start w.h5", "w.h5"), ("--options job", "job")):
            with self.subTest(arguments):
                self.assert_refused(["p.dat-s", *arguments.split()], phrase)
                self.assertEqual(self.files(), ["p.dat-s"])

    def test_many_ranks_give_one_message_too(self):
        (self.folder / "cut.dat-s").write_text("2\n1\n")
        self.assert_refused(["cut.dat-s"], "cut.dat-s", ranks=3)
        self.assert_refused(["p.dat-s", "--qiuet"], "--quiet", ranks=3)
        self.assert_refused(["--quiet"], "no problem", ranks=2)

    def test_version_is_the_projects(self):
        version = re.search(r"CMAKE_PROJECT_VERSION:STATIC=(\S+)", (lmin_run.BUILD / "CMakeCache.txt").read_text())[1]
        self.assertEqual(self.lmin("--version", ranks=2).stdout, f"lmin_mpi {version}\n")


class Alone(Sample):
    """With none of the settings that the tests give Open MPI and BLAS."""
    environment = {name: value for name, value in lmin_run.ENVIRONMENT.items()
                   if not name.startswith("OMPI_") and not name.endswith("_THREADS")}

    def test_several_lone_processes_run_at_once(self):
        children = [lmin_run.start("lmin_mpi", "p.dat-s", "--output", f"{k}.h5", cwd=self.folder, env=self.environment)
                    for k in range(6)]
        for done in map(lmin_run.finish, children):
            self.assertEqual((done.returncode, done.stderr), (0, ""))

"""Open MPI's files of parameters, and the variables of a BLAS that is not the one in use."""
import ctypes
import os
import re
import unittest
from pathlib import Path

import lmin_run

PLAIN = {name: value for name, value in lmin_run.ENVIRONMENT.items()
         if not re.match(r"OMPI_MCA_(pml|btl|mpi_yield|sharedfp)|\w+_NUM_THREADS", name)}
IS_TUNED = not re.search(r"(?mi)^LMIN_TUNED_START:BOOL=(OFF|0|NO|FALSE)$",
                         (lmin_run.BUILD / "CMakeCache.txt").read_text())


class Settings(lmin_run.ProgramTest):
    def parameters_with(self, lines, name=".openmpi/mca-params.conf", ranks=1, **variables):
        if not lmin_run.has_open_mpi():
            self.skipTest("these are Open MPI's parameters")
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(lines)
        environment = {**PLAIN, "HOME": str(self.folder), "OMPI_MCA_mpi_show_mca_params": "enviro,file", **variables}
        shown = self.lmin("--version", env=environment, ranks=ranks).stderr
        path.unlink()
        return dict(re.findall(r"\] (\w+)=(\S*)", shown))

    def test_a_file_outranks_lmins_defaults(self):
        self.assertEqual(self.parameters_with("").get("mpi_yield_when_idle"), "true" if IS_TUNED else None)
        lines = "# ours\nmpi_yield_when_idle = 0\n btl=self,vader\n"
        places = ({}, {"ranks": 2}, {"name": "openmpi-mca-params.conf", "OPAL_SYSCONFDIR": str(self.folder)},
                  {"name": "mine", "OMPI_MCA_mca_base_param_files": str(self.folder / "mine")})
        for place in places:
            with self.subTest(place):
                found = self.parameters_with(lines, **place)
                self.assertEqual((found["mpi_yield_when_idle"], found["btl"]), ("false", "self,vader"))

    def test_what_a_file_leaves_out_stays_out(self):
        left_out = self.parameters_with("btl = ^tcp\n", ranks=2)["btl"]
        self.assertEqual(left_out[0], "^")
        self.assertIn("tcp", left_out[1:].split(","))

    def threads_with(self, **variables):
        pipe = self.folder / "p.mps"
        os.mkfifo(pipe)
        with lmin_run.start("lmin_mpi", pipe, env={**PLAIN, **variables}) as child:
            with open(pipe, "w"):
                threads = len(list(Path(f"/proc/{child.pid}/task").iterdir()))
                openblas = re.search(r"/\S*/libopenblas\S*", Path(f"/proc/{child.pid}/maps").read_text())
            lmin_run.finish(child)
        pipe.unlink()
        # An OpenMP build starts no thread until it has work.
        if not openblas or ctypes.CDLL(openblas[0]).openblas_get_parallel() != 1 or len(os.sched_getaffinity(0)) < 2:
            self.skipTest("this needs an OpenBLAS with threads of its own, and two cores")
        return threads

    @unittest.skipUnless(IS_TUNED, "OpenBLAS starts its threads before main")
    def test_only_the_blas_in_use_is_asked_for_threads(self):
        alone = self.threads_with()
        self.assertEqual(self.threads_with(MKL_NUM_THREADS="8", BLIS_NUM_THREADS="8"), alone)
        self.assertGreater(self.threads_with(OPENBLAS_NUM_THREADS="2"), alone)

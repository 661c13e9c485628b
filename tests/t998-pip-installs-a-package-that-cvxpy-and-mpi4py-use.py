"""`pip install .` into a fresh virtual environment, and tests/python in it, away from the checkout's package."""
import importlib.util
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from lmin_run import ENVIRONMENT, SOURCE


class Installed(unittest.TestCase):
    @classmethod
    def call(cls, *command, **variables):
        environment = {**ENVIRONMENT, "PYTHONPATH": f"{SOURCE}/tests/python:{SOURCE}/tests/support", **variables}
        environment.pop("LMIN_LIBRARY", None)
        return subprocess.run(list(map(str, command)), cwd=cls.folder, env=environment, text=True, timeout=500,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    @classmethod
    def succeed(cls, *command):
        done = cls.call(*command)
        if done.returncode:
            raise AssertionError(done.stdout)

    @classmethod
    def setUpClass(cls):
        if not importlib.util.find_spec("ensurepip"):
            raise unittest.SkipTest("this Python cannot make a virtual environment")
        cls.folder = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.folder)
        cls.succeed(sys.executable, "-m", "venv", "venv")
        cls.python = cls.folder / "venv/bin/python"
        cls.pip = [cls.python, "-m", "pip", "--disable-pip-version-check"]
        if cls.call(*cls.pip, "download", "--no-deps", "--retries=1", "--timeout=10", "scikit-build-core").returncode:
            raise unittest.SkipTest("PyPI cannot be reached")
        cls.succeed(*cls.pip, "install", "--no-compile", f"{SOURCE}[cvxpy,pulp,pyomo,mpi]", "h5py", "matplotlib",
                    "linopy")

    def test_the_package_works_beside_the_wheels_blas_and_hdf5(self):
        self.succeed(self.python, "-m", "unittest", "test_package", "test_sedumi")

    def test_cvxpy_solves_with_it(self):
        self.succeed(self.python, "-m", "unittest", "test_cvxpy")

    def test_pulp_and_pyomo_solve_with_it(self):
        self.succeed(self.python, "-m", "unittest", "test_modelling_tools")

    def test_the_worked_examples_find_what_the_manual_says(self):
        self.succeed(self.python, "-m", "unittest", "test_examples")

    def test_it_solves_across_the_ranks_of_mpi4py(self):
        self.succeed("mpirun", "-n", 3, self.python, "-m", "mpi4py", "-m", "unittest", "--failfast", "test_ranks")

    def test_a_missing_library_is_named(self):
        done = self.call(*self.pip, "wheel", "--no-deps", SOURCE, PETSC_DIR=str(self.folder))
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("libpetsc-real-dev", done.stdout)

"""The package's tests on the source tree and the built library, with this Python's own NumPy, SciPy and h5py."""
import os
import re
import sys
import unittest

from lmin_run import BUILD, SOURCE

os.environ["LMIN_LIBRARY"] = str(BUILD / "liblmin.so")
os.environ["PYTHONPATH"] = os.pathsep.join([str(SOURCE / "src/python"), os.environ.get("PYTHONPATH", "")])
sys.path[:0] = [str(SOURCE / "src/python"), str(SOURCE / "tests/python")]


def load_tests(loader, *_):
    if re.search("LMIN_(SANITIZE|FUZZ):BOOL=ON", (BUILD / "CMakeCache.txt").read_text()):
        return unittest.TestSuite([unittest.FunctionTestCase(skip)])
    return loader.loadTestsFromNames(["test_package", "test_sedumi"])


def skip():
    raise unittest.SkipTest("Python cannot load a library with the sanitizers")

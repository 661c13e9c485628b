import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class Configure(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def refusal(self, *flags, **environment):
        result = subprocess.run(["cmake", "-S", ROOT, "-B", self.folder / "build", *flags],
                                env={**os.environ, **environment}, capture_output=True, text=True)
        self.assertNotEqual(result.returncode, 0)
        return " ".join(result.stderr.split())

    def test_a_complex_or_single_precision_petsc_is_refused(self):
        for arch, macros, cause in (("complex", ["COMPLEX", "REAL_DOUBLE"], "is complex"),
                                    ("single", ["REAL_SINGLE"], "is not in double precision")):
            self.write(f"{arch}/include/petscconf.h", "".join(f"#define PETSC_USE_{name} 1\n" for name in macros))
            self.write(f"{arch}/lib/pkgconfig/PETSc.pc",
                       f"prefix={self.folder / arch}\nName: PETSc\nDescription: -\nVersion: 3.18.0\n"
                       "Cflags: -I${prefix}/include\n")
            self.assertIn(f"{self.folder / arch} {cause}", self.refusal(PETSC_DIR=str(self.folder), PETSC_ARCH=arch))

    def test_all_that_is_missing_is_named_at_once(self):
        for name in ("include/hdf5.h", "include/H5pubconf.h", "lib/libhdf5.so"):
            self.write(f"serial/{name}", "")
        message = self.refusal(f"-DPETSC_DIR={self.folder}", f"-DHDF5_ROOT={self.folder}/serial",
                               "-DSCALAPACK_LIBRARIES=no-such-library")
        for cause in ("PETSc: set PETSC_DIR", "is serial", "ScaLAPACK: set"):
            self.assertIn(cause, message)

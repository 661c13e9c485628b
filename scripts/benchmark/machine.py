"""The hardware, and the two yardsticks that make times comparable between machines."""
import ctypes
import ctypes.util
import os
import platform
import random
import re
import statistics
import time
from array import array
from functools import cache
from pathlib import Path

from .process import ENVIRONMENT, BenchError, compile_helper, run_checked


@cache
def openblas() -> ctypes.CDLL:
    name = ctypes.util.find_library("openblas")
    if not name:
        raise BenchError("OpenBLAS was not found")
    os.environ.update(ENVIRONMENT)  # it counts its threads as it loads
    return ctypes.CDLL(name)


def describe_blas() -> str:
    try:
        library = openblas()
    except BenchError:
        return "no OpenBLAS"
    library.openblas_get_config.restype = library.openblas_get_corename.restype = ctypes.c_char_p
    version = library.openblas_get_config().decode().split()[1]
    return f"OpenBLAS {version} with its {library.openblas_get_corename().decode()} kernels"


def describe() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    cores = len(os.sched_getaffinity(0))
    return (f"{model[1] if model else platform.machine()}, {cores} core{'s' * (cores > 1)}, "
            f"{gibibytes:.0f} GiB, {describe_blas()}, one thread for each process")


def dsyevd_seconds(order: int, repeats: int = 3) -> float:
    """The best time for all eigenpairs of a random symmetric matrix, on one core."""
    generator = random.Random(1)
    entries = array("d", (generator.gauss(0, 1) for _ in range(order * order)))
    values, work = (ctypes.c_double * order)(), (ctypes.c_double * (1 + 128 * order + 2 * order * order))()
    integers, info, one = (ctypes.c_int * (3 + 5 * order))(), ctypes.c_int(), ctypes.c_size_t(1)
    n, work_size, integers_size = (ctypes.byref(ctypes.c_int(k)) for k in (order, len(work), len(integers)))
    dsyevd, times = openblas().dsyevd_, []
    for _ in range(repeats):
        matrix = (ctypes.c_double * len(entries)).from_buffer_copy(entries)
        start = time.perf_counter()
        dsyevd(b"V", b"L", n, matrix, n, values, work, work_size, integers, integers_size, ctypes.byref(info), one, one)
        times.append(time.perf_counter() - start)
        if info.value != 0:
            raise BenchError(f"dsyevd failed with info = {info.value}")
    return min(times)


def mpi_start_seconds(folder: Path, repeats: int) -> float:
    """The median time of a program that only starts and ends MPI, with no launcher."""
    program = compile_helper("start_mpi", folder)
    return statistics.median(run_checked([program], folder).seconds for _ in range(repeats))

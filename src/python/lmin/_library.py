"""lmin.h, for ctypes."""
import ctypes
import os
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p
from pathlib import Path
from typing import Any, Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

CONE_PSD, CONE_QUADRATIC, CONE_ROTATED = range(3)
HOLD_SMALLER, HOLD_PRIMAL, HOLD_DUAL = range(3)
OBJECTIVE = SCALARS = -1
LOG_WARNING = 1
ENTRY = np.dtype([("row", np.int64), ("block", np.int64), ("i", np.int64), ("j", np.int64), ("value", np.float64)])
TERM = np.dtype([("row", np.int64), ("block", np.int64), ("weight", np.float64)])
TERM_ENTRY = np.dtype([("term", np.int64), ("i", np.int64), ("value", np.float64)])
QUADRATIC_ENTRY = np.dtype([("i", np.int64), ("j", np.int64), ("value", np.float64)])

LogCallback = CFUNCTYPE(None, c_void_p, c_int, c_char_p)
StopCallback = CFUNCTYPE(c_int, c_void_p)


def _members(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Struct(ctypes.Structure):
    """One that carries its size. An array stands for its address, and lives as long as the struct."""

    def __init__(self, **members: Any) -> None:
        super().__init__(size=ctypes.sizeof(self), **{name: address(value) for name, value in members.items()})
        self.members = members


class Problem(Struct):
    _fields_ = _members((c_size_t, "size"), (c_int, "maximise"), (c_double, "offset"), (c_int64, "rows"),
                        (c_void_p, "row_lower row_upper"), (c_int64, "blocks"), (c_void_p, "block_cone block_order"),
                        (c_int64, "scalars"), (c_void_p, "cost lower upper column_start column_row column_value"),
                        (c_int64, "entry_count"), (c_void_p, "entries"), (c_int, "has_row_shares"),
                        (c_int64, "row_share term_count"), (c_void_p, "terms"), (c_int64, "term_entry_count"),
                        (c_void_p, "term_entries block_lower block_upper block_exponent"),
                        (c_int64, "quadratic_count"), (c_void_p, "quadratic"))


class ConeProgram(Struct):
    _fields_ = _members((c_size_t, "size"), (c_int64, "rows variables"),
                        (c_void_p, "column_start column_row column_value b c"), (c_double, "offset"),
                        (c_void_p, "lower upper"), (c_int64, "zeros nonnegatives quadratic_cones psd_cones"),
                        (c_void_p, "quadratic_order psd_order"), (c_int, "hold"), (c_void_p, "p_start p_row p_value"),
                        (c_int64, "exponential_cones dual_exponential_cones power_cones"), (c_void_p, "power_exponent"))


def address(value: Any) -> Any:
    return value.__array_interface__["data"][0] if isinstance(value, np.ndarray) else value


_RANGE = [c_void_p, c_char_p, c_int64, c_int64, c_void_p]
_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "version": (c_char_p, []),
    "create_serial": (c_int, [POINTER(c_void_p)]),
    "create_fortran": (c_int, [c_int, POINTER(c_void_p)]),
    "destroy": (None, [c_void_p]),
    "message": (c_char_p, [c_void_p]),
    "set_option": (c_int, [c_void_p, c_char_p, c_char_p]),
    "set_problem": (c_int, [c_void_p, POINTER(Problem)]),
    "read_problem": (c_int, [c_void_p, c_char_p]),
    "write_problem": (c_int, [c_void_p, c_char_p]),
    "set_log_callback": (None, [c_void_p, LogCallback, c_void_p]),
    "set_stop_callback": (None, [c_void_p, StopCallback, c_void_p]),
    "set_start": (c_int, _RANGE),
    "solve": (c_int, [c_void_p]),
    "summary": (c_char_p, [c_void_p]),
    "array_length": (c_int64, [c_void_p, c_char_p]),
    "array_order": (c_int64, [c_void_p, c_char_p]),
    "get_array": (c_int, _RANGE),
    "get_ray": (c_int, _RANGE),
    "get_names": (c_int, [c_void_p, c_char_p, POINTER(c_void_p), POINTER(c_int64)]),
    "check_solution": (c_int, [c_void_p, c_char_p, POINTER(c_int)]),
    "set_cone_program": (c_int, [c_void_p, POINTER(ConeProgram)]),
    "change_cone_program": (c_int, [c_void_p, POINTER(ConeProgram)]),
    "set_cone_start": (c_int, [c_void_p] * 3),
    "get_cone_answer": (c_int, [c_void_p] * 4),
    "get_cone_ray": (c_int, [c_void_p] * 2),
}

_USER_WANTS_THREADS = any(os.environ.get(name, "") not in ("", "1")
                          for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS"))


def _load() -> ctypes.CDLL:
    """Its symbols stay local, so its BLAS and HDF5 do not meet those of NumPy and h5py."""
    path = os.environ.get("LMIN_LIBRARY") or str(Path(__file__).with_name("liblmin.so"))
    # OpenBLAS starts a spinning thread for each core as it is loaded.
    hides_cores = not _USER_WANTS_THREADS and "OPENBLAS_NUM_THREADS" not in os.environ
    if hides_cores:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        loaded = ctypes.CDLL(path)
    except OSError as error:
        raise ImportError(f"lmin cannot load its library: {error}. It needs the MPI, PETSc, HDF5 and other libraries "
                          "that it was built with: load their modules, or install lmin again.") from None
    finally:
        if hides_cores:
            del os.environ["OPENBLAS_NUM_THREADS"]
    for name, (result, arguments) in _FUNCTIONS.items():
        function = getattr(loaded, f"lmin_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


library = _load()
# How to read and to set each thread count, and its value for one thread. CHOLMOD asks OpenMP for four otherwise.
_THREAD_SETTINGS = [(getattr(library, read), getattr(library, write), one)
                    for read, write, one in [("openblas_get_num_threads", "openblas_set_num_threads", 1),
                                             ("omp_get_max_active_levels", "omp_set_max_active_levels", 0)]
                    if not _USER_WANTS_THREADS and hasattr(library, read)]


@contextmanager
def one_thread() -> Iterator[None]:
    """As in lmin's programs, unless a variable asks for more. NumPy may share the BLAS, so it gets its threads back."""
    before = [(write, read()) for read, write, _ in _THREAD_SETTINGS]
    for _, write, one in _THREAD_SETTINGS:
        write(one)
    try:
        yield
    finally:
        for write, count in before:
            write(count)


def version() -> str:
    return str(library.lmin_version().decode())

"""What a solve gives back."""
import json
from ctypes import byref, c_int64, c_void_p, string_at
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from typing import Any, Optional, Union

import numpy as np

from ._cone_program import Cones, Program
from ._handle import Handle
from ._library import Floats


@dataclass(frozen=True, eq=False)
class Factored:
    """The matrix V @ V.T + S, where V is narrow, and S is a diagonally dominant sparse matrix of SciPy."""
    V: Floats
    S: Any

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.V), len(self.V)

    def toarray(self) -> Floats:
        return np.asarray(self.V @ self.V.T + self.S.toarray())

    def __array__(self, dtype: Any = None, copy: Optional[bool] = None) -> Any:
        return np.asarray(self.toarray(), dtype=dtype)


Block = Union[Floats, Factored]
_NO_CONES = Cones.of({})


class Result:
    """Each key of the JSON summary is an attribute; `summary` has them all. What an answer does not have is None.

    Of a cone program, x, y and s are its vectors, and S and Y list the PSD cones of s and y as matrices. Of a file,
    x, y, X and Y are the arrays of its solution file, with "X/1" as X[0]. For "infeasible", the multipliers are the
    ray that proves it. For "unbounded", `ray` and `ray_X` are the direction in which the variables can go on.
    `values` and `duals` are x and y as dictionaries, by the names that the file gives them.
    """
    format_version: int
    lmin_version: str
    status: str
    method: str
    ranks: int
    least_ranks: Optional[int]
    advised_ranks: Optional[int]
    objective: Optional[float]
    bound: Optional[float]
    gap: Optional[float]
    objective_violation: Optional[float]
    bound_violation: Optional[float]
    objective_feasible: bool
    bound_feasible: bool
    risk: Optional[float]
    proved_lower: Optional[float]
    proved_upper: Optional[float]
    interior_objective: Optional[float]
    iterations: int
    levels: int
    newton_steps: int
    phases: dict[str, int]
    attempts: list[dict[str, Any]]
    resumed_at: int
    seconds: float
    peak_rss_mb: Optional[float]
    estimated_rss_mb: Optional[float]
    timers: dict[str, float]

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary = summary
        vars(self).update(summary)
        self.x: Floats = np.empty(0)
        self.y: Floats = np.empty(0)
        self.s: Floats = np.empty(0)
        self.X: list[Block] = []
        self.ray: Optional[Floats] = None
        self.ray_X: list[Block] = []
        self.Z: dict[int, Floats] = {}
        self._cones = _NO_CONES
        self._names = {"x": b"", "y": b""}

    @cached_property
    def values(self) -> dict[str, float]:
        return _by_name(self._names["x"], self.x)

    @cached_property
    def duals(self) -> dict[str, float]:
        return _by_name(self._names["y"], self.y)

    @cached_property
    def S(self) -> list[Block]:
        return _unpack(self.s, self._cones)

    @cached_property
    def Y(self) -> list[Block]:
        return _unpack(self.y, self._cones)

    def __repr__(self) -> str:
        shown = ("status", "objective", "bound", "iterations", "seconds")
        return f"Result({', '.join(f'{key}={self.summary[key]!r}' for key in shown)})"


def _by_name(names: bytes, numbers: Floats) -> dict[str, float]:
    listed = names.decode(errors="backslashreplace").split("\0")
    return {name: number for name, number in zip(listed, numbers.tolist()) if name}


def _names(handle: Handle, array: str) -> bytes:
    text, size = c_void_p(), c_int64()
    handle.call("get_names", array, byref(text), byref(size))
    return string_at(text, size.value) if size.value else b""


def _unpack(vector: Floats, cones: Cones) -> list[Block]:
    matrices: list[Block] = []
    first = cones.first_psd_row
    for n in cones.psd:
        upper = np.zeros((n, n))
        upper[np.triu_indices(n)] = vector[first:first + n * (n + 1) // 2]
        off_diagonal = np.triu(upper, 1) / np.sqrt(2)
        matrices.append(off_diagonal + off_diagonal.T + np.diag(np.diag(upper)))
        first += n * (n + 1) // 2
    return matrices


def _has(handle: Handle, name: str) -> bool:
    return bool(handle.ask("array_length", name) >= 0)


def _array(handle: Handle, name: str, function: str = "get_array") -> Floats:
    values = np.empty(max(handle.ask("array_length", name), 0))
    if values.size:
        handle.call(function, name, 0, values.size, values)
    order = handle.ask("array_order", name)
    return values.reshape(order, order) if order else values


def _block(handle: Handle, letter: str, number: int, of_ray: bool = False) -> Block:
    stem = f"ray_{letter}" if of_ray else letter
    if not _has(handle, f"{stem}_factor/{number}"):
        return _array(handle, f"{letter}/{number}", "get_ray" if of_ray else "get_array")
    from scipy import sparse
    n = handle.ask("array_order", f"{letter}/{number}")
    i, j, value = (_array(handle, f"{stem}_sparse/{number}/{part}") for part in ("i", "j", "value"))
    triangle = sparse.csr_matrix((value, (i.astype(np.int64), j.astype(np.int64))), shape=(n, n))
    return Factored(_array(handle, f"{stem}_factor/{number}").reshape(n, -1),
                    triangle + triangle.T - sparse.diags(triangle.diagonal()))


def _numbers(handle: Handle, letter: str) -> list[int]:
    return list(takewhile(lambda number: _has(handle, f"{letter}/{number}"), count(1)))


def _read_file_arrays(handle: Handle, result: Result) -> None:
    result.x, result.y = _array(handle, "x"), _array(handle, "y")
    result._names = {array: _names(handle, array) for array in "xy"}
    result.X, result.Y = ([_block(handle, letter, k) for k in _numbers(handle, letter)] for letter in "XY")
    result.Z = {k: _array(handle, f"Z/{k + 1}") for k in range(len(result.X)) if _has(handle, f"Z/{k + 1}")}
    if result.status == "unbounded":
        result.ray = _array(handle, "x", "get_ray")
        result.ray_X = [_block(handle, "X", k, of_ray=True) for k in _numbers(handle, "X")]


def _read_cone_arrays(handle: Handle, program: Program, result: Result) -> None:
    rows, variables = program.A.shape
    result.x, result.y, result.s = np.empty(variables), np.empty(rows), np.empty(rows)
    handle.call("get_cone_answer", result.x, result.y, result.s)
    result._cones = program.cones
    # The problem's blocks X are the PSD cones of s; if lmin holds the dual, its blocks Y are those of y.
    for letter, attribute in (("X", "S"), ("Y", "Y")):
        if _has(handle, f"{letter}_factor/1"):
            setattr(result, attribute, [_block(handle, letter, k) for k in _numbers(handle, letter)])
    if result.status == "unbounded":
        result.ray = np.empty(variables)
        handle.call("get_cone_ray", result.ray)


def read_result(handle: Handle, program: Optional[Program], is_exact: bool) -> Result:
    """No bound counts as proved unless the library holds exactly the user's problem."""
    unproved = {} if is_exact else {"proved_lower": None, "proved_upper": None}
    result = Result({**json.loads(handle.ask("summary")), **unproved})
    if result.status == "unsolved":
        return result
    if program is None:
        _read_file_arrays(handle, result)
    else:
        _read_cone_arrays(handle, program, result)
    return result

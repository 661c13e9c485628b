"""From NumPy and SciPy data to an LminConeProgram. Shapes are checked here, and numbers by the library."""
import operator
from dataclasses import dataclass
from typing import Any, Mapping, NamedTuple, Optional

import numpy as np
from numpy.typing import ArrayLike

from ._errors import ArgumentError
from ._library import HOLD_DUAL, HOLD_PRIMAL, HOLD_SMALLER, ConeProgram, Floats, Indices


def real_array(values: ArrayLike, name: str) -> Floats:
    if hasattr(values, "toarray"):
        values = values.toarray()
    try:
        if not np.iscomplexobj(values):
            return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        pass
    raise ArgumentError(f"{name} is no array of real numbers")


def vector(values: ArrayLike, length: int, name: str) -> Floats:
    array = real_array(values, name)
    if array.size != length or max(array.shape, default=1) < length:
        raise ArgumentError(f"{name} has the shape {array.shape}, but needs {length} entries")
    return array.ravel()


def bounds(values: Optional[ArrayLike], length: int, name: str) -> Optional[Floats]:
    if values is None:
        return None
    return vector(np.full(length, values) if np.ndim(values) == 0 else values, length, name)


class Columns(NamedTuple):
    shape: tuple[int, int]
    start: Indices
    row: Indices
    value: Floats

    @staticmethod
    def of(matrix: Any) -> "Columns":
        if not hasattr(matrix, "tocsc"):
            dense = real_array(matrix, "A")
            if dense.ndim != 2:
                raise ArgumentError(f"A has the shape {dense.shape}, and is no matrix")
            column, row = np.nonzero(dense.T)
            start = np.searchsorted(column, np.arange(dense.shape[1] + 1))
            return Columns((dense.shape[0], dense.shape[1]), start.astype(np.int64), row.astype(np.int64),
                           dense[row, column])
        matrix = matrix.tocsc()
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
        return Columns(matrix.shape, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64),
                       real_array(matrix.data, "A"))


class Cones(NamedTuple):
    zeros: int
    nonnegatives: int
    quadratic: Indices
    psd: Indices

    @staticmethod
    def of(cones: Mapping[str, Any]) -> "Cones":
        """SCS's dictionary, where "f" is the older name of "z", and a cone of order 0 is none."""
        for key, sizes in cones.items():
            if key not in ("z", "f", "l", "q", "s") and np.any(sizes):
                raise ArgumentError(f'lmin has the cones "z", "l", "q" and "s", but not {key!r}')
        try:
            z, f, nonnegatives = (operator.index(cones.get(key) or 0) for key in "zfl")
            q, s = ([operator.index(order) for order in np.ravel(cones.get(key, ())) if order] for key in "qs")
        except TypeError:
            raise ArgumentError('the cones "z" and "l" take a whole number, and "q" and "s" a list of them') from None
        return Cones(z + f, nonnegatives, np.array(q, dtype=np.int64), np.array(s, dtype=np.int64))


@dataclass(frozen=True)
class Program:
    """Its arrays are copies."""
    A: Columns
    b: Floats
    c: Floats
    cones: Cones
    lower: Optional[Floats]
    upper: Optional[Floats]
    offset: float
    dualise: Optional[bool]

    @staticmethod
    def of(A: Columns, b: ArrayLike, c: ArrayLike, cones: Cones, lower: Optional[ArrayLike],
           upper: Optional[ArrayLike], offset: float, dualise: Optional[bool]) -> "Program":
        rows, variables = A.shape
        return Program(A, vector(b, rows, "b"), vector(c, variables, "c"), cones, bounds(lower, variables, "lower"),
                       bounds(upper, variables, "upper"), float(offset), dualise)

    def struct(self) -> ConeProgram:
        A, cones = self.A, self.cones
        hold = HOLD_SMALLER if self.dualise is None else HOLD_DUAL if self.dualise else HOLD_PRIMAL
        return ConeProgram(rows=A.shape[0], variables=A.shape[1], column_start=A.start, column_row=A.row,
                           column_value=A.value, b=self.b, c=self.c, offset=self.offset, lower=self.lower,
                           upper=self.upper, zeros=cones.zeros, nonnegatives=cones.nonnegatives,
                           quadratic_cones=len(cones.quadratic), psd_cones=len(cones.psd),
                           quadratic_order=cones.quadratic, psd_order=cones.psd, hold=hold)

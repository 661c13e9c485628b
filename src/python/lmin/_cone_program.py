"""From NumPy and SciPy data to an LminConeProgram. Shapes are checked here, and numbers by the library."""
import operator
from dataclasses import dataclass
from typing import Any, Mapping, NamedTuple, Optional

import numpy as np
from numpy.typing import ArrayLike

from ._errors import ArgumentError
from ._library import HOLD_DUAL, HOLD_PRIMAL, HOLD_SMALLER, ConeProgram, Floats, Indices

_SKEW = 1e-10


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
    def of(matrix: Any, name: str = "A") -> "Columns":
        if not hasattr(matrix, "tocsc"):
            dense = real_array(matrix, name)
            if dense.ndim != 2:
                raise ArgumentError(f"{name} has the shape {dense.shape}, and is no matrix")
            column, row = np.nonzero(dense.T)
            start = np.searchsorted(column, np.arange(dense.shape[1] + 1))
            return Columns((dense.shape[0], dense.shape[1]), start.astype(np.int64), row.astype(np.int64),
                           dense[row, column])
        matrix = matrix.tocsc()
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
        return Columns(matrix.shape, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64),
                       real_array(matrix.data, name))

    @staticmethod
    def upper_triangle_of(matrix: Any, order: int) -> "Columns":
        """Of a matrix P that is symmetric to rounding, or is that triangle already."""
        P = Columns.of(matrix, "P")
        if P.shape != (order, order):
            raise ArgumentError(f"P has the shape {P.shape}, but A has {order} columns")
        column = np.repeat(np.arange(order), np.diff(P.start))
        is_upper = P.row <= column
        if P.value[~is_upper].any():
            pairs, pair = np.unique(np.minimum(P.row, column) * order + np.maximum(P.row, column), return_inverse=True)
            skew = abs(np.bincount(pair, P.value * np.sign(column - P.row)))
            if not skew.max() <= _SKEW * abs(P.value).max():
                raise ArgumentError("P is neither symmetric nor upper triangular: see row {} and column {}".format(
                    *divmod(pairs[skew.argmax()], order)))
        start = np.searchsorted(column[is_upper], np.arange(order + 1)).astype(np.int64)
        return Columns(P.shape, start, P.row[is_upper], P.value[is_upper])


class Cones(NamedTuple):
    zeros: int
    nonnegatives: int
    quadratic: Indices
    psd: Indices
    exponentials: int
    dual_exponentials: int
    exponents: Floats

    @staticmethod
    def of(cones: Mapping[str, Any]) -> "Cones":
        """SCS's dictionary, where "f" is the older name of "z", and a cone of order 0 is none."""
        for key, sizes in cones.items():
            if key not in ("z", "f", "l", "q", "s", "ep", "ed", "p") and np.any(sizes):
                raise ArgumentError(f'lmin has the cones "z", "l", "q", "s", "ep", "ed" and "p", but not {key!r}')
        try:
            z, f, nonnegatives, ep, ed = (operator.index(cones.get(key) or 0) for key in ("z", "f", "l", "ep", "ed"))
            q, s = ([operator.index(order) for order in np.ravel(cones.get(key, ())) if order] for key in "qs")
        except TypeError:
            raise ArgumentError('the cones "z", "l", "ep" and "ed" take a whole number, and "q" and "s" a list of them'
                                ) from None
        return Cones(z + f, nonnegatives, np.array(q, dtype=np.int64), np.array(s, dtype=np.int64), ep, ed,
                     real_array(cones.get("p", ()), 'the cone "p"').ravel())

    @property
    def first_psd_row(self) -> int:
        return self.zeros + self.nonnegatives + int(self.quadratic.sum())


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
    P: Optional[Columns]

    @staticmethod
    def of(A: Columns, b: ArrayLike, c: ArrayLike, cones: Cones, lower: Optional[ArrayLike],
           upper: Optional[ArrayLike], offset: float, dualise: Optional[bool], P: Optional[Columns]) -> "Program":
        rows, variables = A.shape
        return Program(A, vector(b, rows, "b"), vector(c, variables, "c"), cones, bounds(lower, variables, "lower"),
                       bounds(upper, variables, "upper"), float(offset), dualise, P)

    def struct(self) -> ConeProgram:
        A, cones = self.A, self.cones
        hold = HOLD_SMALLER if self.dualise is None else HOLD_DUAL if self.dualise else HOLD_PRIMAL
        p = {} if self.P is None else {"p_start": self.P.start, "p_row": self.P.row, "p_value": self.P.value}
        return ConeProgram(rows=A.shape[0], variables=A.shape[1], column_start=A.start, column_row=A.row,
                           column_value=A.value, b=self.b, c=self.c, offset=self.offset, lower=self.lower,
                           upper=self.upper, zeros=cones.zeros, nonnegatives=cones.nonnegatives,
                           quadratic_cones=len(cones.quadratic), psd_cones=len(cones.psd),
                           quadratic_order=cones.quadratic, psd_order=cones.psd, hold=hold,
                           exponential_cones=cones.exponentials, dual_exponential_cones=cones.dual_exponentials,
                           power_cones=len(cones.exponents), power_exponent=cones.exponents, **p)

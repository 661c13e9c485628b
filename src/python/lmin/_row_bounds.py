"""Inequalities on one variable as bounds, and the way back to their multipliers."""
from typing import Any

import numpy as np

from ._library import Floats


class RowBounds:
    """A x + s = b without those rows. A variable in a PSD cone keeps its rows, since lmin may read it from that
    cone; so does one whose bounds cross, since the rows' multipliers are then the proof. A row
    stays too unless b / a is exact, since a proof about a rounded bound is about another problem."""

    def __init__(self, A: Any, b: Floats, zeros: int, nonnegatives: int, quadratic_rows: int) -> None:
        A = A.tocsr()
        first, last = zeros, zeros + nonnegatives
        rows = first + np.flatnonzero(np.diff(A.indptr[first:last + 1]) == 1)
        columns, values = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
        with np.errstate(all="ignore"):
            limits = b[rows] / values
            # b / a is exact if the odd part of a's significand divides b's, unless it underflows.
            top, bottom = (np.ldexp(np.frexp(part)[0], 53).astype(np.int64) for part in (b[rows], values))
            is_exact = (top % (bottom // (bottom & -bottom)) == 0) & ((abs(limits) > 2.0**-1022) | (top == 0))
        self.lower, self.upper = np.full(A.shape[1], -np.inf), np.full(A.shape[1], np.inf)
        is_usable = is_exact & np.isfinite(limits) & np.isfinite(values)
        is_lower, is_upper = is_usable & (values < 0), is_usable & (values > 0)
        np.maximum.at(self.lower, columns[is_lower], limits[is_lower])
        np.minimum.at(self.upper, columns[is_upper], limits[is_upper])
        keeps_rows = self.lower > self.upper
        keeps_rows[A.indices[A.indptr[last + quadratic_rows]:]] = True
        self.lower[keeps_rows], self.upper[keeps_rows] = -np.inf, np.inf

        is_moved = is_usable & ~keeps_rows[columns]
        self._is_kept = np.ones(len(b), dtype=bool)
        self._is_kept[rows[is_moved]] = False
        self.A, self.b = A[self._is_kept] if is_moved.any() else A, b[self._is_kept]
        self.nonnegatives = nonnegatives - int(is_moved.sum())

        # Of the rows that give a bound, the first takes its multiplier.
        tight = np.flatnonzero(is_moved & (limits == np.where(values < 0, self.lower[columns], self.upper[columns])))
        tight = tight[np.unique(2 * columns[tight].astype(np.int64) + (values[tight] > 0), return_index=True)[1]]
        self._rows, self._columns, self._values = rows[tight], columns[tight], values[tight]

    def restore(self, y: Floats, c: Floats) -> Floats:
        """The multipliers of all rows, such that c + A'y = 0. For a ray, c is zero."""
        whole = np.zeros(len(self._is_kept))
        whole[self._is_kept] = y
        whole[self._rows] = np.maximum(-(c + self.A.T @ y)[self._columns] / self._values, 0)
        return whole

"""Inequalities on one variable as bounds, and the way back to the multipliers of all rows."""
from copy import copy
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from ._library import Floats

_NOISE = 1e-14


def are_equal(one: Any, other: Any) -> bool:
    """Of two compressed sparse matrices. Those that are stored differently count as different."""
    return one is other or one is not None and other is not None and all(
        np.array_equal(getattr(one, part), getattr(other, part)) for part in ("shape", "indptr", "indices", "data"))


def _are_noise(A: Any, b: Floats, zeros: int) -> NDArray[np.bool_]:
    """The equations that are 0 = 0 but for rounding, such as the imaginary part of a Hermitian form. Taken at their
    word they would be constraints of chance. Each coefficient is tiny, also beside the largest of its variable."""
    is_noise, end = np.zeros(len(b), dtype=bool), A.indptr[zeros]
    if end and abs(A.data[:end]).min() <= _NOISE:
        largest = np.minimum(abs(A).max(axis=0).toarray().ravel(), 1)
        counts = np.concatenate([[0], np.cumsum(abs(A.data[:end]) > _NOISE * largest[A.indices[:end]])])
        ends = A.indptr[:zeros + 1]
        is_noise[:zeros] = (np.diff(counts[ends]) == 0) & (np.diff(ends) > 0) & (abs(b[:zeros]) <= _NOISE)
    return is_noise


class RowBounds:
    """A x + s = b without those rows. A variable in a PSD cone keeps its rows, since lmin may read it from that
    cone; so does one whose bounds cross, since the rows' multipliers are then the proof. A row
    stays too unless b / a is exact, since a proof about a rounded bound is about another problem."""

    def __init__(self, A: Any, b: Floats, zeros: int, nonnegatives: int, psd_rows: range) -> None:
        self._given, A = A, A.tocsr()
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
        keeps_rows[A.indices[A.indptr[psd_rows.start]:A.indptr[psd_rows.stop]]] = True
        self.lower[keeps_rows], self.upper[keeps_rows] = -np.inf, np.inf

        is_moved = is_usable & ~keeps_rows[columns]
        is_noise = _are_noise(A, b, zeros)
        self.is_exact, self.zeros = not is_noise.any(), zeros - int(is_noise.sum())
        self._is_kept = ~is_noise
        self._is_kept[rows[is_moved]] = False
        self.A, self.b = A if self._is_kept.all() else A[self._is_kept], b[self._is_kept]
        self.nonnegatives = nonnegatives - int(is_moved.sum())

        # Of the rows that give a bound, the first takes its multiplier.
        tight = np.flatnonzero(is_moved & (limits == np.where(values < 0, self.lower[columns], self.upper[columns])))
        tight = tight[np.unique(2 * columns[tight].astype(np.int64) + (values[tight] > 0), return_index=True)[1]]
        self._rows, self._columns, self._values = rows[tight], columns[tight], values[tight]
        self._transpose = self.A.T
        self._decisive = np.r_[rows, np.flatnonzero(is_noise)]
        self._decisive_b = b[self._decisive]

    def with_data(self, A: Any, b: Floats) -> Optional["RowBounds"]:
        """The same for another b. None if A has changed, or a row that is no longer among the rows."""
        if not (are_equal(A, self._given) and np.array_equal(b[self._decisive], self._decisive_b)):
            return None
        changed = copy(self)
        changed.b = b[self._is_kept]
        return changed

    def restore(self, y: Floats, c: Floats) -> Floats:
        """The multipliers of all rows, such that c + A'y = 0. c is the objective's gradient, and zero for a ray."""
        whole = np.zeros(len(self._is_kept))
        whole[self._is_kept] = y
        whole[self._rows] = np.maximum(-(c + self._transpose @ y)[self._columns] / self._values, 0)
        return whole

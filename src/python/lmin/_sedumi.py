"""SeDuMi's .mat files:  minimise c'x  subject to  A x = b,  x in K.

x has K.f free and K.l nonnegative numbers, the quadratic cones K.q, the rotated cones K.r, and the PSD cones K.s as
whole matrices, of whose coefficients only the symmetric part counts. That is an LminProblem as it stands.
"""
import gzip
import warnings
from typing import Any

import numpy as np

from ._errors import InputError, SolverWarning
from ._library import CONE_PSD, CONE_QUADRATIC, CONE_ROTATED, ENTRY, OBJECTIVE, SCALARS, Indices, Problem


def names_sedumi(path: str) -> bool:
    return path.lower().endswith((".mat", ".mat.gz"))


def _load(path: str) -> dict[str, Any]:
    from scipy.io import loadmat
    try:
        with gzip.open(path) if path.lower().endswith(".gz") else open(path, "rb") as file:
            return dict(loadmat(file))
    except NotImplementedError:
        raise ValueError("is in MATLAB's format 7.3; save it with -v7") from None
    except MemoryError:
        raise
    except Exception as error:  # SciPy's reader fails in many ways on a damaged file
        raise ValueError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _read_cones(K: Any) -> dict[str, Indices]:
    if not K.dtype.names or K.size != 1:
        raise ValueError("K is no structure")
    cones = {key: np.zeros(0, dtype=np.int64) for key in "flqrs"}
    for key in K.dtype.names:
        field = K[key].item()
        sizes = np.ravel(field.toarray() if hasattr(field, "toarray") else field)
        is_numeric = sizes.dtype.kind in "iuf"
        if sizes.size == 0 or (is_numeric and not np.any(sizes)):
            continue
        if key not in cones:
            raise ValueError(f"K.{key} is not supported; lmin takes K.f, K.l, K.q, K.r and K.s, all real")
        if not is_numeric or np.any((sizes < 0) | (sizes > 2**31) | (sizes != np.floor(sizes))):
            raise ValueError(f"K.{key} does not hold sizes")
        cones[key] = sizes[sizes != 0].astype(np.int64)
    return cones


def _read_matrix(contents: dict[str, Any], *names: str) -> Any:
    from scipy import sparse
    name = next((name for name in names if name in contents), None)
    if name is None:
        raise ValueError(f"has no {' or '.join(names)}; SeDuMi's form has A or At, b, c and K")
    matrix = contents[name]
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2:
        raise ValueError(f"{name} is no real matrix")
    matrix = sparse.coo_matrix(matrix.astype(np.float64))
    if not np.all(np.isfinite(matrix.data)):
        raise ValueError(f"{name} holds NaN or infinity")
    return matrix.T if name == "At" else matrix


def _entries(row: Indices, column: Indices, value: Any, scalars: int, cone: Any, order: Indices) -> tuple[Any, bool]:
    """The entries, and whether their symmetric parts are exact."""
    from scipy import sparse
    first = np.cumsum([0, scalars, *np.where(cone == CONE_PSD, order**2, order)])
    strides = np.array([scalars + 1, *order])
    is_psd = np.array([False, *(cone == CONE_PSD)])

    def locate(columns: Indices) -> tuple[Any, Any, Any]:
        part = np.searchsorted(first, columns, side="right") - 1
        j, i = np.divmod(columns - first[part], strides[part])
        return part, i, j

    # Each coefficient above a diagonal joins its mirror image, and the two are averaged.
    part, i, j = locate(column)
    folded = np.where(is_psd[part], first[part] + np.minimum(i, j) * strides[part] + np.maximum(i, j), column)
    used, slot = np.unique(folded, return_inverse=True)
    share, shape = np.where(is_psd[part] & (i != j), value / 2, value), (int(row.max(initial=0)) + 2, max(len(used), 1))
    above, below = (sparse.csr_matrix((share[side], (row[side] - OBJECTIVE, slot[side])), shape=shape)
                    for side in (i < j, i >= j))
    summed = (above + below).tocoo()
    is_exact = (summed - above != below).nnz == (summed - below != above).nnz == 0
    entries = np.empty(summed.nnz, dtype=ENTRY)
    part, entries["i"], entries["j"] = locate(used[summed.col])
    entries["row"], entries["block"], entries["value"] = summed.row + OBJECTIVE, part + SCALARS, summed.data
    return entries, is_exact


def _problem(contents: dict[str, Any], rank: int, ranks: int) -> tuple[Problem, bool]:
    A, b, c = _read_matrix(contents, "A", "At"), _read_matrix(contents, "b"), _read_matrix(contents, "c", "C")
    if min(b.shape) > 1 or min(c.shape) > 1:
        raise ValueError("b and c must be vectors")
    # A scalar b = 0 or c = 0 stands for zeros of any length. With both, and no K, A has few rows.
    is_b_open, is_c_open = (v.shape == (1, 1) and not v.count_nonzero() for v in (b, c))
    rows, columns = b.shape[0] * b.shape[1], c.shape[0] * c.shape[1]
    if is_c_open:
        columns = max(A.shape) if is_b_open else sum(A.shape) - rows
    K = _read_cones(contents.get("K", np.array((columns,), dtype=[("l", np.int64)])))
    free, scalars = int(K["f"].sum()), int(K["f"].sum() + K["l"].sum())
    order = np.concatenate([K["q"], K["r"], K["s"]])
    cone = np.repeat([CONE_QUADRATIC, CONE_ROTATED, CONE_PSD], [len(K[key]) for key in "qrs"]).astype(np.intc)
    size = scalars + int(K["q"].sum() + K["r"].sum()) + sum(int(n)**2 for n in K["s"])
    columns = size if is_c_open else columns
    rows = sum(A.shape) - columns if is_b_open else rows
    if "A" in contents and A.shape == (rows, rows) == (rows, columns) and (A != A.T).nnz:
        warnings.warn("a square A is read as its transpose, as SeDuMi does; store At to be sure", SolverWarning)
        A = A.T
    if A.shape != (rows, columns):
        A = A.T
    if A.shape != (rows, columns) or size != columns:
        raise ValueError(f"the sizes do not fit: A is {A.shape[1]} by {A.shape[0]}, b has {rows} entries, "
                         f"c has {columns}, and K has {size}")
    entries, is_exact = _entries(np.concatenate([A.row, np.full(c.nnz, OBJECTIVE)]).astype(np.int64),
                                 np.concatenate([A.col, c.row + c.col]).astype(np.int64),
                                 np.concatenate([A.data, c.data]), scalars, cone, order)
    entries = entries[rank::ranks].copy()
    lower = np.where(np.arange(scalars * rank // ranks, scalars * (rank + 1) // ranks) < free, -np.inf, 0.0)
    limits = np.zeros(rows) + b.toarray().ravel()
    return Problem(rows=rows, row_lower=limits, row_upper=limits, blocks=len(order), block_cone=cone, block_order=order,
                   scalars=len(lower), lower=lower, entry_count=len(entries), entries=entries), is_exact


def read_sedumi(path: str, rank: int, ranks: int) -> tuple[Problem, bool]:
    """This rank's part, and whether the problem is exactly the file's. Every rank reads the file."""
    try:
        return _problem(_load(path), rank, ranks)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None

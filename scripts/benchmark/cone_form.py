"""A CBF or SDPA file in the form that Clarabel, ECOS and SCS take:  min c'x  s.t.  b - A x in K.

The rows come in the order of their cones: zero, nonnegative, second-order, PSD, exponential and power. A PSD block is a
triangle with its off-diagonal entries times sqrt(2). A and b are sparse, so a matrix inequality costs only its nonzeros
here. A matrix variable has a column for each entry of its triangle."""
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterator

import numpy as np
from scipy import sparse

ROOT_TWO = math.sqrt(2)
COORDINATES = {"OBJACOORD": 2, "OBJFCOORD": 4, "ACOORD": 3, "FCOORD": 5, "BCOORD": 2, "HCOORD": 5, "DCOORD": 4}


@dataclass
class ConeForm:
    c: Any
    a: Any
    sparse_b: Any  # one column
    sign: float  # the file's objective is sign * c'x + offset
    offset: float
    zeros: int = 0
    nonnegatives: int = 0
    second_orders: list[int] = field(default_factory=list)
    psd_orders: list[int] = field(default_factory=list)
    exponentials: int = 0
    exponents: list[float] = field(default_factory=list)
    p: Any = None  # the upper triangle of P, if x'Px / 2 is added to the objective

    def dense_b(self) -> Any:
        """As the solvers take it: n (n + 1) / 2 numbers for a block of order n, whatever its pattern."""
        return self.sparse_b.toarray()[:, 0]


@dataclass
class Statement:
    """The sections of a CBF file; each of `coordinates` is a table with a line for each entry."""
    sign: float = 1
    offset: float = 0
    cones: dict[str, list[tuple[str, int]]] = field(default_factory=lambda: {"VAR": [], "CON": []})
    orders: dict[str, list[int]] = field(default_factory=lambda: {"PSDVAR": [], "PSDCON": []})
    exponents: list[float] = field(default_factory=list)
    coordinates: dict[str, Any] = field(default_factory=lambda: {k: np.zeros((0, n)) for k, n in COORDINATES.items()})


def read_cbf(path: Path) -> Statement:
    words: Iterator[str] = iter(re.sub(r"(?m)^#.*", "", path.read_text()).split())
    statement = Statement()
    for keyword in words:
        first = next(words)
        if keyword == "OBJSENSE":
            statement.sign = 1 if first == "MIN" else -1
        elif keyword == "OBJBCOORD":
            statement.offset = float(first)
        elif keyword in statement.cones:
            statement.cones[keyword] = [(next(words), int(next(words))) for _ in range(int(next(words)))]
        elif keyword in statement.orders:
            statement.orders[keyword] = [int(next(words)) for _ in range(int(first))]
        elif keyword == "POWCONES":
            next(words)
            weights = [[float(next(words)) for _ in range(int(next(words)))] for _ in range(int(first))]
            statement.exponents = [one / (one + other) for one, other in weights]
        elif keyword in COORDINATES:
            width = COORDINATES[keyword]
            statement.coordinates[keyword] = np.fromiter(words, float, int(first) * width).reshape(-1, width)
        elif keyword != "VER":
            raise ValueError(f"{path}: the section {keyword} is not read here")
    return statement


def read_sdpa(path: Path) -> Statement:
    lines = [re.sub(r"[{}(),]", " ", line) for line in path.read_text().splitlines() if line[:1] not in '"*']
    count, blocks = int(lines[0].split()[0]), int(lines[1].split()[0])
    sizes = np.array([int(word) for word in lines[2].split()[:blocks]])
    numbers = np.array(" ".join(lines[3:]).split(), float)
    matrix, block, i, j, value = (numbers[count:].reshape(-1, 5) - [1, 1, 1, 1, 0]).T
    block = block.astype(int)
    is_psd, is_constant = sizes[block] > 0, matrix < 0
    row = np.cumsum([0, *np.maximum(-sizes, 0)])[block] + i
    place = np.cumsum([0, *(sizes > 0)])[block]
    statement = Statement(cones={"VAR": [("F", count)], "CON": [("L+", int(np.maximum(-sizes, 0).sum()))]})
    statement.orders["PSDCON"] = [int(size) for size in sizes if size > 0]
    statement.coordinates.update(
        OBJACOORD=np.c_[np.arange(count), numbers[:count]],
        ACOORD=np.c_[row, matrix, value][~is_psd & ~is_constant], BCOORD=np.c_[row, -value][~is_psd & is_constant],
        HCOORD=np.c_[place, matrix, i, j, value][is_psd & ~is_constant],
        DCOORD=np.c_[place, i, j, -value][is_psd & is_constant])
    return statement


def packed(orders: list[int], block: Any, i: Any, j: Any, value: Any, by_rows: bool) -> tuple[Any, Any]:
    """The places of entries in the lower triangles of these blocks, by rows or by columns, and their values there."""
    block, low, high = block.astype(int), np.minimum(i, j), np.maximum(i, j)
    first = np.cumsum([0, *(n * (n + 1) // 2 for n in orders)])[block]
    order = np.array(orders, int)[block]
    within = high * (high + 1) / 2 + low if by_rows else low * order - low * (low + 1) / 2 + high
    return first + within, np.where(i == j, value, ROOT_TWO * value)


def cone_form(statement: Statement, by_rows: bool) -> ConeForm:
    """The constraints, the variables and the matrices are all forms M (x, 1), which are then sorted by cone."""
    at, variables, constraints = statement.coordinates, statement.orders["PSDVAR"], statement.orders["PSDCON"]
    scalars, rows = (sum(size for _, size in statement.cones[name]) for name in ("VAR", "CON"))
    n, triangles = (first + sum(k * (k + 1) // 2 for k in orders)
                    for first, orders in ((scalars, variables), (0, constraints)))

    def in_variables(table: Any) -> tuple[Any, Any]:
        place, value = packed(variables, table[:, 0], table[:, 1], table[:, 2], table[:, 3], by_rows)
        return scalars + place, value

    def in_constraints(table: Any) -> tuple[Any, Any]:
        place, value = packed(constraints, table[:, 0], table[:, -3], table[:, -2], table[:, -1], by_rows)
        return rows + n + place, value

    objective = rows + n + triangles
    (h_row, h_value), (d_row, d_value) = in_constraints(at["HCOORD"]), in_constraints(at["DCOORD"])
    parts = [tuple(at["ACOORD"].T), (at["FCOORD"][:, 0], *in_variables(at["FCOORD"][:, 1:])),
             (at["BCOORD"][:, 0], n, at["BCOORD"][:, 1]), (rows + np.arange(n), np.arange(n), 1),
             (h_row, at["HCOORD"][:, 1], h_value), (d_row, n, d_value),
             (objective, *at["OBJACOORD"].T), (objective, *in_variables(at["OBJFCOORD"]))]
    row, column, value = np.hstack([np.broadcast_arrays(*part) for part in parts])
    forms = sparse.csc_matrix((value, (row.astype(int), column.astype(int))), (objective + 1, n + 1))

    # Each row of A as (form, weight, form, weight).
    kept: dict[str, list[Any]] = {kind: [] for kind in ("L=", "L+", "Q", "EXP", "POW")}
    second_orders, exponents, first = [], [], 0
    for kind, size in statement.cones["CON"] + statement.cones["VAR"]:
        own = [(k, -1.0 if kind == "L-" else 1.0, k, 0.0) for k in range(first, first + size)]
        if kind == "QR":
            own[:2] = [(first, 1 / ROOT_TWO, first + 1, sign / ROOT_TWO) for sign in (1, -1)]
        if kind in ("Q", "QR"):
            second_orders.append(size)
        if power := re.fullmatch(r"@(\d+):POW", kind):
            exponents.append(statement.exponents[int(power[1])])
        if kind != "F":
            kept["POW" if power else {"L-": "L+", "QR": "Q"}.get(kind, kind)] += own[::-1 if kind == "EXP" else 1]
        first += size
    chosen = np.array(sum(kept.values(), [])).reshape(-1, 2)
    m = len(chosen) // 2
    sort = sparse.csr_matrix((chosen[:, 1], (np.arange(2 * m) // 2, chosen[:, 0].astype(int))), (m, first))
    linear, matrices = (sort @ forms[:first]).tocoo(), forms[first:objective].tocoo()
    # SciPy stacks by rows, with an index for each.
    first_psd, sorted_row = m - len(kept["EXP"]) - len(kept["POW"]), linear.row.astype(int)
    places = (np.r_[sorted_row + (objective - first) * (sorted_row >= first_psd), first_psd + matrices.row.astype(int)],
              np.r_[linear.col, matrices.col])
    slack = sparse.csc_matrix((np.r_[linear.data, matrices.data], places), (m + objective - first, n + 1))
    slack.eliminate_zeros()
    return ConeForm(statement.sign * forms[objective:, :n].toarray()[0], -slack[:, :n], slack[:, n:],
                    statement.sign, statement.offset, len(kept["L="]), len(kept["L+"]), second_orders,
                    variables + constraints, len(kept["EXP"]) // 3, exponents)


def read_cone_form(path: Path, by_rows: bool) -> ConeForm:
    return cone_form(read_cbf(path) if path.suffix == ".cbf" else read_sdpa(path), by_rows)

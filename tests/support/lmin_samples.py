"""Seeded problem files. Each function writes one, and returns its optimal value where that is known."""
import itertools
import math

import h5py
import numpy as np


def write_sdpa(path, sizes, costs, entries):
    lines = [len(costs), len(sizes), " ".join(map(str, sizes)), " ".join(repr(float(c)) for c in costs)]
    lines += [f"{k} {block} {i + 1} {j + 1} {float(value)!r}" for k, block, i, j, value in entries]
    path.write_text("".join(f"{line}\n" for line in lines))


def cycle_theta(path, n):
    """The Lovasz number of an odd cycle."""
    entries = [(0, 1, i, j, 1) for i, j in itertools.combinations_with_replacement(range(n), 2)]
    entries += [(1, 1, i, i, 1) for i in range(n)] + [(2 + i, 1, *sorted((i, (i + 1) % n)), 1) for i in range(n)]
    write_sdpa(path, [n], [1] + [0] * n, entries)
    return n * math.cos(math.pi / n) / (1 + math.cos(math.pi / n))


def cycle_cuts(path, orders):
    """The max-cut relaxations of cycles, one in each block."""
    entries, row = [], itertools.count(1)
    for block, n in enumerate(orders, 1):
        for i in range(n):
            entries += [(0, block, i, i, 0.5), (0, block, *sorted((i, (i + 1) % n)), -0.25)]
            entries += [(next(row), block, i, i, 1)]
    write_sdpa(path, orders, [1] * sum(orders), entries)
    return sum(n * (1 + math.cos(math.pi * (n % 2) / n)) / 2 for n in orders)


def line_transport(path, sites):
    """Moves a unit from each point i to some point j + 1/2, at the square of the distance."""
    names = [f"{kind}{k}" for kind in "SD" for k in range(sites)]
    columns = (f" X{i}_{j} COST {(j + 0.5 - i) ** 2} S{i} 1\n X{i}_{j} D{j} 1"
               for i, j in itertools.product(range(sites), repeat=2))
    path.write_text("\n".join(["NAME", "ROWS", " N COST", *(f" E {name}" for name in names), "COLUMNS", *columns,
                               "RHS", *(f" B {name} 1" for name in names), "ENDATA", ""]))
    return sites / 4


def planted_sdp(path, orders, rows, seed=1):
    """A complementary pair Y and S is planted. The first constraint is the trace, which bounds Y."""
    random = np.random.default_rng(seed)
    x, costs, entries = random.normal(size=rows), np.zeros(rows), []
    for block, n in enumerate(orders, 1):
        basis = np.linalg.qr(random.normal(size=(n, n)))[0]
        spectrum, in_y = random.uniform(0.01, 1, n), np.arange(n) < n // 3
        y, slack = (basis * spectrum * in_y) @ basis.T, (basis * spectrum * ~in_y) @ basis.T
        matrices = [np.eye(n)]
        for _ in range(rows - 1):
            upper = np.triu(random.normal(size=(n, n)) * (random.random((n, n)) < 4 / n))
            matrices.append(upper + upper.T)
        costs += [np.vdot(matrix, y) for matrix in matrices]
        for k, matrix in enumerate([np.tensordot(x, matrices, 1) - slack, *matrices]):
            entries += [(k, block, i, j, matrix[i, j]) for i, j in zip(*np.nonzero(np.triu(matrix)))]
    write_sdpa(path, orders, costs, entries)
    return float(costs @ x)


def planted_lp(path, rows, columns, seed=1):
    """Equations, with free, nonnegative and boxed columns."""
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(rows, columns)) * (random.random((rows, columns)) < 5 / rows)
    matrix[np.arange(columns) % rows, np.arange(columns)] = 1
    lines, bounds, y = [], [], random.normal(size=rows)
    x, reduced = np.zeros(columns), np.zeros(columns)
    for j in range(columns):
        if j < rows:
            x[j] = random.uniform(0.1, 1)
            bounds += [f" FR B X{j}"] if j % 7 == 0 else []
        else:
            x[j], reduced[j] = (2, -random.uniform(0.1, 1)) if j % 4 == 0 else (0, random.uniform(0.1, 1))
            bounds += [f" UP B X{j} 2"] if j % 2 == 0 else []
    costs = matrix.T @ y + reduced
    for j in range(columns):
        lines += [f" X{j} COST {float(costs[j])!r}"]
        lines += [f" X{j} R{i} {float(matrix[i, j])!r}" for i in np.nonzero(matrix[:, j])[0]]
    path.write_text("\n".join(["NAME PLANTED", "ROWS", " N COST", *(f" E R{i}" for i in range(rows)), "COLUMNS", *lines,
                               "RHS", *(f" B R{i} {float(b)!r}" for i, b in enumerate(matrix @ x)),
                               "BOUNDS", *bounds, "ENDATA", ""]))
    return float(costs @ x)


INFEASIBLE_LP = """NAME
ROWS
 N COST
 L MOST
 G LEAST
COLUMNS
 X COST 1 MOST 1
 X LEAST 1
 Y MOST 2 LEAST 1
RHS
 B MOST 1 LEAST 2
ENDATA
"""

UNBOUNDED_LP = """NAME
ROWS
 N COST
 E TIE
COLUMNS
 X COST -1 TIE 1
 Y TIE -1
RHS
 B TIE 1
ENDATA
"""


def write_lp(path, row, column, value, cost, lower):
    """min c'x s.t. A x >= lower and x >= 0, as HDF5."""
    with h5py.File(path, "w") as file:
        file.attrs["lmin_problem_version"] = 1
        file["A/row"], file["A/column"], file["A/value"] = row, column, value
        file["c"], file["row_lower"], file["row_upper"] = cost, lower, np.full(len(lower), np.inf)


def chain_lp(path, size):
    """Bounds on a chain's second differences: the factor is a band, and first-order steps crawl."""
    row = np.repeat(np.arange(size), 4)
    column, value = row - np.tile(np.arange(4), size), np.tile([1, -1.5, 0.25, 0.25], size)
    write_lp(path, row[column >= 0], column[column >= 0], value[column >= 0], np.ones(size), np.ones(size))


def shuffled_mesh_lp(path, side, seed=1):
    """Covers the nodes of a torus by its edges, both in a random order. The optimum is planted, and returned: the
    edges of a matching cost the sum of their nodes' multipliers, and the others more. `side` is even."""
    rng = np.random.default_rng(seed)
    grid = rng.permutation(side * side).reshape(side, side)
    ends = np.array([[grid, grid], [np.roll(grid, -1, 1), np.roll(grid, -1, 0)]]).reshape(2, -1)
    y, edge = rng.uniform(1, 2, grid.size), np.arange(2 * grid.size)
    cost = y[ends].sum(axis=0) + np.where((edge < grid.size) & (edge % 2 == 0), 0, rng.uniform(1, 2, edge.size))
    order = rng.permutation(edge.size)
    write_lp(path, ends[:, order].T.ravel(), np.repeat(edge, 2), np.ones(ends.size), cost[order], np.ones(y.size))
    return y.sum()


def padded_lp(path, size, seed=1):
    """A planted LP of `size` inequalities on 2 * size variables, as a modelling tool might write it: half of them with
    a slack column, the others twice, and the upper bounds of half the variables as rows. Returns the optimum."""
    random, rows, half = np.random.default_rng(seed), np.arange(size), size // 2
    row = np.repeat(rows, 5)
    column = (2 * row + np.tile([0, 1, 3, 8, 17], size)) % (2 * size)
    value = random.uniform(0.2, 1, len(row)) * np.tile([3, 3, 1, 1, 1], size)
    x = np.stack([random.uniform(0.1, 0.9, size), random.integers(0, 2, size)], axis=1).ravel()
    y = random.uniform(0.5, 1, size)
    side = np.bincount(row, value * x[column])
    cost = np.bincount(column, value * y[row]) + (x == 0) * 0.1 - (x == 1) * 0.1
    copied = row >= half
    with h5py.File(path, "w") as file:
        file.attrs["lmin_problem_version"] = 1
        file["A/row"] = np.concatenate([row, rows[:half], row[copied] + size + size - half, size + rows])
        file["A/column"] = np.concatenate([column, 2 * size + rows[:half], column[copied], 2 * rows + 1])
        file["A/value"] = np.concatenate([value, -np.ones(half), -2 * value[copied], np.ones(size)])
        file["c"] = np.concatenate([cost, np.zeros(half)])
        file["row_lower"] = np.concatenate([side - (rows >= half), np.full(2 * size - half, -np.inf)])
        file["row_upper"] = np.concatenate([side[:half], np.full(size - half, np.inf), np.ones(size), -2 * side[half:]])
    return float(cost @ x)


def linked_lp(path, columns, scenarios, seed=1):
    """Each of the first columns serves two rows of every scenario, so the normal equations fill in."""
    rng, rows = np.random.default_rng(seed), columns * scenarios
    own = np.arange(rows)
    row, column = np.r_[own, own, own], np.r_[own % columns, (own + 1) % columns, columns + own]
    write_lp(path, row, column, rng.uniform(0.5, 1, 3 * rows), np.r_[np.full(columns, scenarios), np.ones(rows)],
             rng.uniform(1, 2, rows))


def regression_lp(path, samples, features, seed=1):
    """A few dense columns, beside one short column for each row."""
    rng, own = np.random.default_rng(seed), np.arange(samples)
    row, column = np.r_[np.tile(own, features), own], np.r_[np.repeat(np.arange(features), samples), features + own]
    value = np.r_[rng.normal(1, 1, samples * features), np.ones(samples)]
    limits = np.r_[np.full(features, samples / 2), np.ones(samples)]
    write_lp(path, row, column, value, limits, rng.normal(3, 1, samples))


def band_with_a_duality_gap(path, order):
    """The corner [0 x 0; x y 0; 0 0 x + 2] of a tridiagonal matrix forces x = 0, which no multipliers can show."""
    band = [(0, 1, i, i + 1, -1) for i in range(2, order - 1)] + [(0, 1, i, i, -3) for i in range(3, order)]
    write_sdpa(path, [order], [1, 0], band + [(1, 1, 0, 1, 1), (1, 1, 2, 2, 1), (0, 1, 2, 2, -2), (2, 1, 1, 1, 1)])

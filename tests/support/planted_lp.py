"""Random LPs and QPs with a known verdict:  min c'x + |F x|^2 / 2  s.t.  lower <= (x, A x) <= upper.

All numbers are small integers, so a plant is exact. Limits and multipliers list the columns, then the rows.
"""
from dataclasses import dataclass, replace

import numpy as np


@dataclass
class Linear:
    matrix: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    optimum: float = None
    factor: np.ndarray = None
    suffix = ".mps"

    def picked(self, rows, columns):
        limits = np.concatenate([columns, len(self.cost) + rows])
        return replace(self, matrix=self.matrix[np.ix_(rows, columns)], cost=self.cost[columns],
                       lower=self.lower[limits], upper=self.upper[limits],
                       factor=None if self.factor is None else self.factor[:, columns])

    def permuted(self, rng):
        return self.picked(*map(rng.permutation, self.matrix.shape))

    def repeated(self, rng):
        """The copies of a column share its limits equally."""
        rows, columns = (np.concatenate([np.arange(n), rng.permutation(n)[:1 + n // 3]]) for n in self.matrix.shape)
        copy = self.picked(rows, columns)
        shares = np.concatenate([np.bincount(columns)[columns], np.ones(len(rows))])
        return replace(copy, lower=copy.lower / shares, upper=copy.upper / shares)

    def scaled(self, draw_factors):
        rows, columns = map(draw_factors, self.matrix.shape)
        limits = np.concatenate([1 / columns, rows])
        return replace(self, matrix=rows[:, None] * self.matrix * columns, cost=self.cost * columns,
                       lower=self.lower * limits, upper=self.upper * limits,
                       factor=None if self.factor is None else self.factor * columns)

    def text(self):
        n = len(self.cost)
        rows, sides, ranges, columns, bounds = [" N cost"], [], [], [], []
        for i, (low, high) in enumerate(zip(self.lower[n:].tolist(), self.upper[n:].tolist())):
            if low == -np.inf and high == np.inf:
                rows.append(f" N r{i}")
                continue
            rows.append(f" {'E' if low == high else 'L' if low == -np.inf else 'G'} r{i}")
            sides.append(f" side r{i} {high if low == -np.inf else low!r}")
            if 0 < high - low < np.inf:
                ranges.append(f" range r{i} {high - low!r}")
        for j, (low, high) in enumerate(zip(self.lower[:n].tolist(), self.upper[:n].tolist())):
            columns.append(f" x{j} cost {float(self.cost[j])!r}")
            columns += [f" x{j} r{i} {value!r}" for i, value in enumerate(self.matrix[:, j].tolist()) if value]
            bounds.append(f" MI bound x{j}" if low == -np.inf else f" LO bound x{j} {low!r}")
            if high < np.inf:
                bounds.append(f" UP bound x{j} {high!r}")
        if self.factor is not None:
            q = np.tril(self.factor.T @ self.factor)
            bounds += ["QUADOBJ", *(f" x{i} x{j} {float(q[i, j])!r}" for i, j in np.argwhere(q))]
        return "\n".join(["NAME planted", "ROWS", *rows, "COLUMNS", *columns, "RHS", *sides, "RANGES", *ranges,
                          "BOUNDS", *bounds, "ENDATA", ""])


def integers(rng, shape, largest=5):
    """None is zero."""
    return rng.integers(1, largest + 1, shape) * rng.choice([-1.0, 1.0], shape)


def random_matrix(rng):
    shape = rng.integers(3, 30), rng.integers(3, 40)
    return integers(rng, shape) * (rng.random(shape) < rng.uniform(0.15, 0.6))


def with_rows(matrix, x):
    return np.concatenate([x, matrix @ x])


def limits_around(rng, values, sides):
    """Limits that the values meet: the lower one exactly where sides > 0, and the upper one where sides < 0."""
    below, above = (rng.choice([1, 2, 7, np.inf], len(values), p=[0.15, 0.15, 0.15, 0.55]) for _ in range(2))
    is_equation = (sides != 0) & (rng.random(len(values)) < 0.25)
    below[(sides > 0) | is_equation] = 0
    above[(sides < 0) | is_equation] = 0
    return values - below, values + above


def random_factor(rng, n):
    """Of a Q that is mostly singular, and is diagonal half the time."""
    if rng.random() < 0.5:
        return np.diag(integers(rng, n) * (rng.random(n) < 0.6))
    shape = rng.integers(1, n + 3), n
    return integers(rng, shape) * (rng.random(shape) < rng.uniform(0.1, 0.5))


def optimal(rng, is_degenerate=False, is_curved=False):
    """As many limits hold exactly as there are columns, or else any number, some with the multiplier zero."""
    matrix = random_matrix(rng)
    m, n = matrix.shape
    x = integers(rng, n)
    sides = integers(rng, n + m) * (rng.random(n + m) < 0.75 if is_degenerate else rng.permutation(n + m) < n)
    multipliers = sides * (rng.random(n + m) < 0.5) if is_degenerate else sides
    cost = multipliers[:n] + multipliers[n:] @ matrix
    problem = Linear(matrix, cost, *limits_around(rng, with_rows(matrix, x), sides), float(cost @ x))
    if not is_curved:
        return problem
    factor = random_factor(rng, n)  # the gradient at x stays what it was
    return replace(problem, factor=factor, cost=cost - factor.T @ factor @ x,
                   optimum=float(cost @ x - np.sum((factor @ x)**2) / 2))


def degenerate(rng, is_curved=False):
    return optimal(rng, True, is_curved)


def infeasible(rng, is_curved=False):
    """A sum of limits that a point meets exactly says 0 >= 0, and then the first row's is raised by 1."""
    matrix = random_matrix(rng)
    m, n = matrix.shape
    y = integers(rng, m, 2) * (rng.random(m) < 0.6)
    y[0] = 1
    matrix[0] -= (y @ matrix) * (rng.random(n) < 0.6)
    sides = np.concatenate([-y @ matrix, y])
    values = with_rows(matrix, integers(rng, n))
    values[n] += 1
    return Linear(matrix, integers(rng, n), *limits_around(rng, values, sides),
                  factor=random_factor(rng, n) if is_curved else None)


def unbounded(rng, is_curved=False):
    """No limit stands in the way of a ray along which the cost falls."""
    matrix = random_matrix(rng)
    m, n = matrix.shape
    ray = integers(rng, n, 2) * (rng.random(n) < 0.6)
    ray[0] = 1
    matrix[:, 0] -= (matrix @ ray) * (rng.random(m) < 0.6)
    drift = with_rows(matrix, ray)
    sides = integers(rng, n + m) * (rng.random(n + m) < 0.5)
    lower, upper = limits_around(rng, with_rows(matrix, integers(rng, n)), sides)
    lower[drift < 0], upper[drift > 0] = -np.inf, np.inf
    cost = integers(rng, n)
    cost[0] -= cost @ ray + 1
    if not is_curved:
        return Linear(matrix, cost, lower, upper)
    factor = random_factor(rng, n)
    if len(factor) == n and not np.triu(factor, 1).any():
        factor *= ray == 0
    factor[:, 0] -= factor @ ray
    return Linear(matrix, cost, lower, upper, factor=factor)

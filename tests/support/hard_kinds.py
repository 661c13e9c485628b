"""Ordinary problems of the kinds that tempt a solver into a false claim, each with an answer that is known.

A problem is  min c'x  s.t.  A x + b in K  with free x, and can be written in any format that holds its cones.
"""
from dataclasses import dataclass, replace
from itertools import product

import numpy as np


@dataclass
class Problem:
    c: np.ndarray
    cones: list  # of (kind, A, b); a kind is L+, L=, Q, QR, or S for a matrix whose rows are its entries in full
    status: str = "optimal"
    optimum: float = None
    idle: int = 0  # more variables than rows, which make a CBF file be held the other way round

    def write(self, stem, suffix):
        path = stem.with_name(f"{stem.name}.{suffix}")
        path.write_text({"cbf": cbf_text, "mps": mps_text, "dat-s": sdpa_text}[suffix](self))
        return path

    def padded(self):
        return replace(self, idle=sum(len(b) for _, _, b in self.cones))

    def boxed(self, bound):
        n = len(self.c)
        return replace(self, cones=self.cones + [cone("L+", np.r_[np.eye(n), -np.eye(n)], np.full(2 * n, bound))])

    def split(self):
        """Each variable as the difference of two that are not negative."""
        n = 2 * len(self.c)
        cones = [(kind, np.c_[A, -A], b) for kind, A, b in self.cones] + [cone("L+", np.eye(n), np.zeros(n))]
        return replace(self, c=np.r_[self.c, -self.c], cones=cones)


def cone(kind, A, b):
    return kind, np.atleast_2d(np.array(A, float)), np.atleast_1d(np.array(b, float))


def section(name, lines):
    return f"{name}\n{len(lines)}\n" + "".join(f"{line}\n" for line in lines) if lines else ""


def cbf_text(p):
    A, b = np.vstack([A for _, A, _ in p.cones]), np.concatenate([b for _, _, b in p.cones])
    n = len(p.c) + p.idle
    return (f"VER\n3\nOBJSENSE\nMIN\nVAR\n{n} 1\nF {n}\nCON\n{len(b)} {len(p.cones)}\n"
            + "".join(f"{kind} {len(b)}\n" for kind, _, b in p.cones)
            + section("OBJACOORD", [f"{j} {p.c[j]:.17g}" for j in np.flatnonzero(p.c)])
            + section("ACOORD", [f"{i} {j} {A[i, j]:.17g}" for i, j in np.argwhere(A)])
            + section("BCOORD", [f"{i} {b[i]:.17g}" for i in np.flatnonzero(b)]))


def mps_text(p):
    """A row that only keeps one variable from being negative becomes its bound."""
    rows = [(kind, a, constant) for kind, A, b in p.cones for a, constant in zip(A, b)]
    is_bound = [kind == "L+" and constant == 0 and a.sum() == abs(a).sum() == a.max() == 1
                for kind, a, constant in rows]
    signed = {a.argmax() for (_, a, _), bound in zip(rows, is_bound) if bound}
    rows = [row for row, bound in zip(rows, is_bound) if not bound]
    lines = ["NAME P", "ROWS", " N COST", *(f" {'G' if row[0] == 'L+' else 'E'} R{i}" for i, row in enumerate(rows)),
             "COLUMNS"]
    for j, cost in enumerate(p.c):
        lines += [f" X{j} COST {cost:.17g}", *(f" X{j} R{i} {a[j]:.17g}" for i, (_, a, _) in enumerate(rows) if a[j])]
    lines += ["RHS", *(f" B R{i} {-row[2]:.17g}" for i, row in enumerate(rows)), "BOUNDS"]
    return "\n".join([*lines, *(f" FR B X{j}" for j in range(len(p.c)) if j not in signed), "ENDATA\n"])


def as_matrices(kind, A, b):
    """The size of an SDPA block, and its matrices with F0 first."""
    rows = np.c_[-b, A].T
    if kind in ("L+", "L="):
        rows = rows if kind == "L+" else np.c_[rows, -rows]
        return -rows.shape[1], [np.diag(row) for row in rows]
    if kind == "S":
        order = round(len(b) ** 0.5)
        return order, [row.reshape(order, order) for row in rows]
    if kind == "Q" and len(b) == 3:
        return 2, [np.array([[u + w, v], [v, u - w]]) for u, v, w in rows]
    matrices = []
    for row in rows:
        first, others, tail = (row[0], row[0], row[1:]) if kind == "Q" else (row[0], 2 * row[1], row[2:])
        matrices.append(np.block([[np.array([[first]]), tail[None]], [tail[:, None], others * np.eye(len(tail))]]))
    return len(matrices[0]), matrices


def sdpa_text(p):
    blocks = [as_matrices(*part) for part in p.cones]
    head = [len(p.c), len(blocks), " ".join(str(size) for size, _ in blocks), " ".join(f"{v:.17g}" for v in p.c)]
    entries = [f"{m} {k} {i + 1} {j + 1} {F[i, j]:.17g}" for k, (_, matrices) in enumerate(blocks, 1)
               for m, F in enumerate(matrices) for i, j in np.argwhere(np.triu(F))]
    return "".join(f"{line}\n" for line in head + entries)


def square_cone(kind, t, A, b):
    """t'x >= |A x + b|^2."""
    if kind == "QR":
        return cone(kind, np.vstack([t, 0 * t, A]), np.r_[0, 0.5, b])
    return cone(kind, np.vstack([t, -t, 2 * A]), np.r_[1, 1, 2 * b])


def squares(rng, kind, size):
    """The least weighted sum of squares of some numbers with a given sum."""
    n = rng.integers(1, 5)
    weights, total, unit = rng.integers(1, 6, n), np.round(size * rng.uniform(0.3, 1)), np.eye(2 * n)
    cones = [square_cone(kind, unit[n + k], unit[k], np.zeros(1)) for k in range(n)]
    return Problem(np.r_[np.zeros(n), weights], cones + [cone("L+", unit[:n].sum(0), -total)],
                   optimum=total ** 2 / (1 / weights).sum())


def reciprocal(rng, kind, size):
    """The least 1 / x for a small x."""
    most = 1 / (size * rng.uniform(0.3, 1))
    hyperbola = cone(kind, [[1, 1], [1, -1], [0, 0]] if kind == "Q" else [[1, 0], [0, 2], [0, 0]], [0, 0, 2])
    return Problem(np.array([0, 1.0]), [hyperbola, cone("L+", [-1, 0], most)], optimum=1 / most)


def parabola(rng, kind, size):
    """The least x^2 / (2 peak) - x."""
    peak = size * rng.uniform(0.3, 1)
    return Problem(np.array([-1, 0.5 / peak]), [square_cone(kind, np.array([0, 1]), np.array([1, 0]), np.zeros(1))],
                   optimum=-peak / 2)


def regression(rng, kind, size):
    """Least squares with large residuals, in one cone or in two."""
    m, n = rng.integers(8, 30), rng.integers(2, 5)
    A, b = np.c_[np.ones(m), rng.integers(1, 300, (m, n - 1))], np.round(size * rng.uniform(-0.3, 0.3, m))
    parts = np.array_split(np.arange(m), rng.integers(1, 3))
    unit = np.eye(n + len(parts))
    cones = [square_cone(kind, unit[n + k], A[part] @ unit[:n], b[part]) for k, part in enumerate(parts)]
    return Problem(unit[n:].sum(0), cones, optimum=np.linalg.lstsq(A, -b, rcond=None)[1][0])


def raw_powers(rng, start, step, degree):
    """Powers of whole times in any order, and those of the times counted from the first."""
    k = np.sort(rng.choice(40, rng.integers(10, 25), replace=False))
    order = rng.permutation(degree + 1)
    return np.vander(int(start) + step * k, degree + 1)[:, order].astype(float), np.vander(k / 10, degree + 1)


def minimax_fit(rng, start, step, degree):
    """The residuals of the planted polynomial reach their largest size by turns, so it is the best one."""
    raw, centred = raw_powers(rng, start, step, degree)
    m, error = len(raw), rng.uniform(0.5, 2)
    residuals = error * rng.uniform(-0.9, 0.9, m)
    residuals[np.sort(rng.choice(m, degree + 2, replace=False))] = error * (-1.0) ** np.arange(degree + 2)
    y = centred @ rng.uniform(1, 3, degree + 1) + residuals
    A = np.c_[np.r_[raw, -raw], np.ones(2 * m)]
    return Problem(np.eye(degree + 2)[-1], [cone("L+", A, np.r_[-y, y])], optimum=error)


def least_squares_fit(rng, start, step, degree):
    raw, centred = raw_powers(rng, start, step, degree)
    y = centred @ rng.uniform(1, 3, degree + 1) + rng.normal(size=len(raw))
    unit = np.eye(degree + 2)
    return Problem(unit[-1], [cone("Q", np.vstack([unit[-1], raw @ unit[:-1]]), np.r_[0, -y])],
                   optimum=np.linalg.lstsq(centred, y, rcond=None)[1][0] ** 0.5)


def panel_fit(rng, start, series):
    """The least residual norm of lines with one slope, and an intercept for each series."""
    k = np.arange(4 * series)
    dummies, y = np.tile(np.eye(series), (4, 1)), 0.05 * k + rng.normal(size=len(k))
    unit = np.eye(series + 2)
    return Problem(unit[-1], [cone("Q", np.vstack([unit[-1], np.c_[start + k, dummies] @ unit[:-1]]), np.r_[0, -y])],
                   optimum=np.linalg.lstsq(np.c_[k, dummies], y, rcond=None)[1][0] ** 0.5)


def fit_within(rng, start, step, degree, room):
    """Is there a polynomial whose residuals are within so many times the least that can be had?"""
    p = minimax_fit(rng, start, step, degree)
    _, A, b = p.cones[0]
    return Problem(np.zeros(degree + 1), [cone("L+", A[:, :-1], b + room * p.optimum)],
                   *(("optimal", 0) if room > 1 else ("infeasible",)))


def short_supply(rng, total, short):
    """A transport problem in which demand exceeds supply by a little."""
    m, n = rng.integers(2, 7, 2)
    supply, demand = (np.round(total * rng.dirichlet(np.full(k, 5))) for k in (m, n))
    demand[0] += supply.sum() - demand.sum() + short
    A = np.vstack([-np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n)), np.eye(m * n)])
    return Problem(rng.uniform(1, 9, m * n), [cone("L+", A, np.r_[supply, -demand, np.zeros(m * n)])], "infeasible")


def balls_apart(rng, offset, distance):
    n = rng.integers(2, 5)
    centre, radii, direction = offset * rng.uniform(0.5, 1, n), rng.uniform(1, 9, 2), rng.normal(size=n)
    centres = centre, centre + (radii.sum() + distance) * direction / np.linalg.norm(direction)
    return Problem(np.eye(n)[0], [cone("Q", np.eye(n + 1, n, -1), np.r_[r, -at]) for r, at in zip(radii, centres)],
                   "infeasible")


def weakly_infeasible(rng, kind, cost, bound):
    """x 0 >= w^2, beside a bound on x and a variable that has an optimum."""
    never = cone(kind, [[1, 0], [kind == "Q", 0], [0, 0]], [0, 0, rng.uniform(0.5, 5)])
    return Problem(np.array([cost, 1.0]), [never, cone("L+", np.eye(2), [bound, -1])], "infeasible")


def covering(rng, A):
    """A planted LP with x >= 0 and A x >= b."""
    m, n = A.shape
    x, y = rng.uniform(1, 2, n) * (rng.random(n) < 0.4), rng.uniform(1, 2, m) * (rng.random(m) < 0.4)
    b, c = A @ x * np.where(y > 0, 1, 0.7), A.T @ y + np.where(x > 0, 0, 0.5)
    return Problem(c, [cone("L+", np.vstack([A, np.eye(n)]), np.r_[-b, np.zeros(n)])], optimum=c @ x)


def kernel(rng, least):
    """The entries are a Gaussian kernel, cut off below `least`."""
    n = rng.integers(20, 50)
    A = np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) / rng.uniform(0.7, 2)) ** 2)
    return covering(rng, A * (A >= least))


def in_small_units(rng, costs, sides):
    p = covering(rng, rng.uniform(0.1, 1, (6, 9)))
    return Problem(costs * p.c, [(kind, A, sides * b) for kind, A, b in p.cones], optimum=costs * sides * p.optimum)


def unbounded_in_small_units(rng, costs):
    p = covering(rng, rng.uniform(0.1, 1, (6, 9)))
    return Problem(costs * np.r_[-1, p.c[1:]], p.cones, "unbounded")


def loosely_bounded(rng, kind, bound):
    """The distance from a point to a plane, within a box or a ball that does not bind."""
    n = rng.integers(2, 7)
    point, normal, unit = rng.integers(1, 9, n), rng.integers(1, 4, n), np.eye(n + 1)
    loose = {"L+": cone("L+", np.r_[unit[:n], -unit[:n]], np.full(2 * n, bound)),
             "Q": cone("Q", np.vstack([0 * unit[0], unit[:n]]), bound * unit[0]),
             "QR": cone("QR", np.vstack([0 * unit[:2], unit[:n]]), np.r_[bound, 0.5, np.zeros(n)])}[kind]
    cones = [cone("Q", np.roll(unit, 1, 0), np.r_[0, -point]), cone("L=", np.r_[normal, 0], 0), loose]
    return Problem(unit[n], cones, optimum=normal @ point / np.linalg.norm(normal))


def loosely_bounded_lp(rng, bound):
    p = covering(rng, rng.uniform(0.1, 1, (6, 9)))
    return replace(p, cones=p.cones + [cone("L+", -rng.integers(0, 2, (12, 9)), np.full(12, bound))])


def moments(rng, variables, order):
    """The moment relaxation of a sum of squares that vanishes at one point, less its constant."""
    def powers(degree):
        return [p for p in product(range(degree + 1), repeat=variables) if sum(p) <= degree]
    basis, index = powers(order), {p: k for k, p in enumerate(powers(2 * order))}
    A = np.array([np.eye(len(index))[index[tuple(np.add(p, q))]] for p in basis for q in basis])
    at, gram = rng.uniform(-1.5, 1.5, variables), np.zeros((len(basis), len(basis)))
    for k in range(variables):
        terms = np.array([int(sum(p) == p[k] == 1) - int(sum(p) == p[k - 1] == 2 and k > 0) for p in basis], float)
        terms[0] = -terms @ [np.prod(at ** np.array(p)) for p in basis]
        gram += rng.integers(1, 10) * np.outer(terms, terms)
    c = gram.ravel() @ A
    return Problem(c[1:], [cone("S", A[:, 1:], A[:, 0])], optimum=-c[0])


def time_to_failure(rng, rate, states, is_dual):
    """The mean time until so many parts, which fail at a small rate and are repaired at the rate 1, are all down."""
    A = np.diag(rate + np.minimum(np.arange(states), 1)) - np.eye(states, k=-1) - rate * np.eye(states, k=1)
    time, first = sum((states - k) / rate ** (k + 1) for k in range(states)), np.eye(states)[0]
    signs = cone("L+", np.eye(states), np.zeros(states))
    if is_dual:
        return Problem(-np.ones(states), [cone("L+", -A.T, first), signs], optimum=-time)
    return Problem(first, [cone("L+", A, -np.ones(states)), signs], optimum=time)

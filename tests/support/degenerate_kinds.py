"""Ordinary models whose Newton systems become singular to rounding: with no interior, or with a huge optimum."""
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import linprog

from hard_kinds import section


@dataclass
class Lp:
    """min c'x  s.t.  row_lo <= A x <= row_up,  lo <= x <= up."""
    c: np.ndarray
    A: np.ndarray
    row_lo: np.ndarray
    row_up: np.ndarray
    lo: np.ndarray
    up: np.ndarray

    @property
    def optimum(self):
        """By the simplex method, or None if that finds none."""
        equal = self.row_lo == self.row_up
        below, above = ~equal & np.isfinite(self.row_up), ~equal & np.isfinite(self.row_lo)
        scale = 1 / abs(self.A).max(axis=1, initial=1e-30)
        A, lo, up = self.A * scale[:, None], self.row_lo * scale, self.row_up * scale
        result = linprog(self.c, np.r_[A[below], -A[above]], np.r_[up[below], -lo[above]], A[equal], lo[equal],
                         np.c_[self.lo, self.up], method="highs-ds",
                         options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9})
        return result.fun if result.success else None

    def write(self, stem):
        rows = list(enumerate(zip(self.row_lo, self.row_up)))
        lines = ["NAME P", "ROWS", " N COST", *(f" {'E' if lo == up else 'G'} R{i}" for i, (lo, up) in rows), "COLUMNS"]
        for j, (cost, column) in enumerate(zip(self.c, self.A.T)):
            lines += [f" X{j} COST {cost:.17g}", *(f" X{j} R{i} {column[i]:.17g}" for i in np.flatnonzero(column))]
        lines += ["RHS", *(f" B R{i} {lo:.17g}" for i, (lo, _) in rows),
                  "RANGES", *(f" W R{i} {up - lo:.17g}" for i, (lo, up) in rows if lo < up < np.inf), "BOUNDS"]
        for j, (lo, up) in enumerate(zip(self.lo, self.up)):
            lines += [f" LO B X{j} {lo:.17g}" if lo > -np.inf else f" MI B X{j}",
                      f" UP B X{j} {up:.17g}" if up < np.inf else f" PL B X{j}"]
        path = stem.with_suffix(".mps")
        path.write_text("\n".join([*lines, "ENDATA\n"]))
        return path


def flux_balance(rng, metabolites, limit, least_share):
    """The greatest growth of a metabolic network. Its dead ends block reactions, so it has no interior. Reactions
    keep mass, those that are not reversible cost one of two cofactors, and `limit` stands for none."""
    mass, atp, nadh = rng.integers(1, 7, metabolites), metabolites, metabolites + 1
    reactions = [({0: 1}, 0, 10), ({0: -1, atp: 3 * mass[0]}, 0, limit), ({atp: -1}, 5, limit),
                 ({atp: 2, nadh: -1}, 0, limit), ({atp: -3, nadh: 1}, 0, limit)]
    pairs = [(rng.integers(max(0, k - 6), k), k) for k in range(1, metabolites)]
    for source, target in pairs + [rng.choice(metabolites, 2, replace=False) for _ in range(metabolites // 3)]:
        common = np.gcd(mass[source], mass[target])
        entries = {source: -mass[target] // common, target: mass[source] // common}
        is_reversible = rng.random() < 0.4
        reactions.append((entries, -limit, limit) if is_reversible else
                         ({**entries, rng.choice([atp, nadh]): -1}, 0, limit))
    reactions += [({k: -1}, 0, limit) for k in rng.choice(metabolites, metabolites // 8, replace=False)]
    shares = {k: -float(f"{least_share ** rng.random():.2g}")
              for k in rng.choice(metabolites, metabolites // 4, replace=False)}
    reactions.append(({**shares, atp: -50}, 0, limit))
    A = np.zeros((metabolites + 2, len(reactions)))
    for j, (entries, _, _) in enumerate(reactions):
        A[list(entries), j] = list(entries.values())
    lo, up = np.array([reaction[1:] for reaction in reactions], float).T
    return Lp(-np.eye(len(reactions))[-1], A, np.zeros(len(A)), np.zeros(len(A)), lo, up)


def flux_range(rng, metabolites, share):
    """The greatest flux of one reaction, while growth is held at that share of its best."""
    lp = flux_balance(rng, metabolites, 1000, 1e-3)
    lp.lo[-1] = -share * lp.optimum
    lp.c = -np.eye(len(lp.c))[rng.integers(5, metabolites)]
    return lp


def saturated_control(rng, states, inputs, steps, growth):
    """The least sum of the absolute states of a plant that grows by that factor a step. Its inputs lie in [-1, 1],
    and cannot hold it."""
    plant = np.eye(states) + 0.2 * rng.normal(size=(states, states))
    plant = np.round(plant * growth / abs(np.linalg.eigvals(plant)).max(), 2)
    drive, start = np.round(0.1 * rng.normal(size=(states, inputs)), 2), np.round(rng.uniform(-6, 6, states), 2)
    unit, each = np.eye(states * steps), np.eye(steps)
    idle = np.zeros((states * steps, inputs * steps))
    A = np.block([[unit - np.kron(np.eye(steps, k=-1), plant), 0 * unit, -np.kron(each, drive)],
                  [-unit, unit, idle], [unit, unit, idle]])
    b, far = np.r_[plant @ start, np.zeros(len(A) - states)], np.full(len(unit), np.inf)
    return Lp(np.r_[np.zeros(len(unit)), np.ones(len(unit)), np.zeros(inputs * steps)], A, b,
              np.r_[b[:len(unit)], far, far], np.r_[-far, np.zeros(len(unit)), -np.ones(inputs * steps)],
              np.r_[far, far, np.ones(inputs * steps)])


def magnet(rng, points, coils, ripple):
    """The least conductor for circular coils whose field is 1.5 T to within that part of itself, at close points of
    their axis. The ranges are thin, and the rows nearly dependent."""
    radius = np.repeat(rng.uniform(0.35, 0.45) + 0.05 * np.arange(4), coils // 4)
    place = np.tile(np.linspace(-1, 1, coils // 4), 4) * rng.uniform(0.7, 0.9)
    z = np.linspace(-1, 1, points)[:, None] * rng.uniform(0.1, 0.2)
    field = 2e-7 * np.pi * radius ** 2 / (radius ** 2 + (z - place) ** 2) ** 1.5
    return Lp(2 * np.pi * radius, field, np.full(points, 1.5 * (1 - ripple)), np.full(points, 1.5 * (1 + ripple)),
              np.zeros(len(radius)), np.full(len(radius), 5e5))


def times(p, q):
    """The product of two polynomials in x and y, as arrays of coefficients of one shape."""
    result = np.zeros_like(p)
    for i, j in np.argwhere(q):
        result[i:, j:] += q[i, j] * p[:len(p) - i, :len(p) - j]
    return result


@dataclass
class Attraction:
    """The largest disc V = x^2 + y^2 <= rho in the region U < 1 that the flow (U - 1) grad U draws to the origin,
    for a quartic form U. The proof is that V^4 (V - rho) + m dV/dt is a sum of squares, for some quadratic m."""
    form: np.ndarray  # the coefficients of x^k y^(4 - k)

    @property
    def optimum(self):
        angle = np.linspace(0, np.pi, 100001)
        return -sum(a * np.cos(angle) ** k * np.sin(angle) ** (4 - k) for k, a in enumerate(self.form)).max() ** -0.5

    def write(self, stem):
        def monomial(i, j):
            return np.outer(np.eye(11)[i], np.eye(11)[j])

        def powers(least, most):
            return [(i, j) for i, j in product(range(11), repeat=2) if least <= i + j <= most]

        U, V = sum(a * monomial(k, 4 - k) for k, a in enumerate(self.form)), monomial(2, 0) + monomial(0, 2)
        basis, lift = powers(1, 5), times(times(V, V), times(V, V))
        entries = [(k, m) for k in range(len(basis)) for m in range(k + 1)]
        columns = [-lift, *(-(1 + (k != m)) * monomial(*np.add(basis[k], basis[m])) for k, m in entries),
                   *(times(8 * (times(U, U) - U), monomial(*power)) for power in powers(0, 2))]
        rows = tuple(np.transpose(powers(2, 10)))
        A, b = np.array([column[rows] for column in columns]).T, times(lift, V)[rows]
        path = stem.with_suffix(".cbf")
        path.write_text(f"VER\n3\nOBJSENSE\nMIN\nVAR\n{len(columns)} 1\nF {len(columns)}\nPSDCON\n1\n{len(basis)}\n"
                        f"CON\n{len(b)} 1\nL= {len(b)}\n" + section("OBJACOORD", ["0 -1"])
                        + section("ACOORD", [f"{i} {j} {A[i, j]:.17g}" for i, j in np.argwhere(A)])
                        + section("BCOORD", [f"{i} {b[i]:.17g}" for i in np.flatnonzero(b)])
                        + section("HCOORD", [f"0 {j} {k} {m} 1" for j, (k, m) in enumerate(entries, 1)]))
        return path


def attraction(rng, size):
    first, middle, last = rng.integers(size // 4, size, 3)
    return Attraction(np.array([first, 0, middle, 0, last], float))

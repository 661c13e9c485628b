"""Random cone programs with a known verdict:  min c'x  s.t.  x'F - F0 in K,  or its dual  max F0'Y  s.t.  F Y = c.

K is a list of (kind, order), with the kinds of CBF and "S" for PSD, whose matrices are stored whole. Each side
that is feasible at all has an interior point, so no problem is ill-posed.
"""
from dataclasses import dataclass, replace

import numpy as np

WEIGHTS = [(1, 1), (3, 7), (19, 1)]  # of the power cones
EXPONENTS = {f"@{k}:POW": one / (one + other) for k, (one, other) in enumerate(WEIGHTS)}
DUALS = {one: other for kind in ("EXP", *EXPONENTS) for one, other in ((kind, kind + "*"), (kind + "*", kind))}
HEAD = {"Q": 1, "QR": 2, **dict.fromkeys(DUALS, 3)}  # the entries that keep their places


def places(cones):
    """Each cone with its indices in a vector; those of a PSD block are a square."""
    first = 0
    for kind, order in cones:
        shape = (order, order) if kind == "S" else (order,)
        yield kind, first + np.arange(np.prod(shape)).reshape(shape)
        first += np.prod(shape)


@dataclass
class Conic:
    cones: list
    matrix: np.ndarray
    constant: np.ndarray
    cost: np.ndarray
    optimum: float = None
    is_dual: bool = False

    @property
    def suffix(self):
        return ".dat-s" if any(kind == "S" for kind, _ in self.cones) else ".cbf"

    def picked(self, variables, blocks):
        entries = np.concatenate([indices.ravel() for _, indices in blocks])
        return replace(self, cones=[(kind, len(indices)) for kind, indices in blocks], cost=self.cost[variables],
                       matrix=self.matrix[np.ix_(variables, entries)], constant=self.constant[entries])

    def permuted(self, rng):
        blocks = []
        for kind, indices in places(self.cones):
            head = HEAD.get(kind, 0)
            order = np.concatenate([np.arange(head), head + rng.permutation(len(indices) - head)])
            blocks.append((kind, indices[np.ix_(*[order] * indices.ndim)]))
        return self.picked(rng.permutation(len(self.cost)), [blocks[k] for k in rng.permutation(len(blocks))])

    def repeated(self, rng):
        m, blocks = len(self.cost), list(places(self.cones))
        return self.picked(np.concatenate([np.arange(m), rng.permutation(m)[:1 + m // 3]]),
                           blocks + [block for block in blocks if rng.random() < 0.5])

    def scaled(self, draw_factors):
        variables, entries = draw_factors(len(self.cost)), np.ones(len(self.constant))
        for kind, indices in places(self.cones):
            factors = draw_factors(1 if kind in HEAD else len(indices))
            entries[indices] = np.sqrt(np.outer(factors, factors)) if kind == "S" else factors
        return replace(self, matrix=variables[:, None] * self.matrix * entries, constant=self.constant * entries,
                       cost=self.cost * variables)

    def text(self):
        return self.cbf_text() if self.suffix == ".cbf" else self.sdpa_text()

    def sdpa_text(self):
        lines = [str(len(self.cost)), str(len(self.cones)),
                 " ".join(str(order if kind == "S" else -order) for kind, order in self.cones),
                 " ".join(map(repr, self.cost.tolist()))]
        for number, vector in enumerate([self.constant, *self.matrix]):
            for block, (kind, indices) in enumerate(places(self.cones), 1):
                square = np.triu(vector[indices]) if kind == "S" else np.diag(vector[indices])
                lines += [f"{number} {block} {i + 1} {j + 1} {float(square[i, j])!r}" for i, j in np.argwhere(square)]
        return "\n".join(lines) + "\n"

    def cbf_text(self):
        if self.is_dual:
            variables = [("F" if kind == "L=" else DUALS.get(kind, kind), order) for kind, order in self.cones]
            return cbf("MAX", variables, [("L=", len(self.cost))], self.constant, self.matrix, -self.cost)
        return cbf("MIN", [("F", len(self.cost))], self.cones, self.cost, self.matrix.T, -self.constant)


def cbf(sense, variables, constraints, cost, matrix, offset):
    sections = ["VER\n3", f"OBJSENSE\n{sense}"]
    if any("POW" in kind for kind, _ in variables + constraints):
        lines = [f"{len(WEIGHTS)} {2 * len(WEIGHTS)}", *(f"2\n{one}\n{other}" for one, other in WEIGHTS)]
        sections[1:1] = ["\n".join([name, *lines]) for name in ("POWCONES", "POW*CONES")]
    for name, cones in ("VAR", variables), ("CON", constraints):
        sections.append("\n".join([name, f"{sum(order for _, order in cones)} {len(cones)}",
                                   *(f"{kind} {order}" for kind, order in cones)]))
    for name, array in ("OBJACOORD", cost), ("ACOORD", matrix), ("BCOORD", offset):
        entries = [" ".join([*map(str, at), repr(float(array[tuple(at)]))]) for at in np.argwhere(array)]
        if entries:
            sections.append("\n".join([name, str(len(entries)), *entries]))
    return "\n\n".join(sections) + "\n"


def second_order_cones(rng):
    cones = [(str(rng.choice(["Q", "QR"])), int(rng.integers(3, 9))) for _ in range(rng.integers(1, 6))]
    return cones + [(kind, int(rng.integers(1, most))) for kind, most in (("L+", 8), ("L=", 3)) if rng.random() < 0.6]


def nonsymmetric_cones(rng):
    cones = [(str(rng.choice(list(DUALS), p=[0.25, 0.15] + [0.1] * 6)), 3) for _ in range(rng.integers(2, 9))]
    return cones + [(kind, int(rng.integers(1, 5))) for kind in ("Q", "L+", "L=") if rng.random() < 0.4]


def semidefinite_cones(rng):
    cones = [("S", int(rng.integers(3, 10))) for _ in range(rng.integers(1, 4))]
    return cones + [("L+", int(rng.integers(1, 8)))] * (rng.random() < 0.5)


def random_vector(rng, cones, density=1):
    parts = []
    for _, indices in places(cones):
        part = rng.normal(size=indices.shape) * (rng.random(indices.shape) < density)
        parts.append((part + part.T).ravel())
    return np.concatenate(parts)


def random_frame(rng, kind, order):
    """The rows are orthogonal idempotents that add up to the identity."""
    if kind == "S":
        return np.array([np.outer(q, q).ravel() for q in np.linalg.qr(rng.normal(size=(order, order)))[0]])
    if kind not in HEAD or order == 1:
        return np.eye(order)
    direction = rng.normal(size=order - 1)
    frame = np.array([[1, *(sign * direction / np.linalg.norm(direction))] for sign in (1, -1)]) / np.sqrt(2)
    if kind == "QR":
        frame[:, :2] = frame[:, :2] @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    return frame


def boundary_pair(rng, kind):
    """A point of the boundary of a cone that is not symmetric, and its normal."""
    if kind.endswith("*"):
        return boundary_pair(rng, kind[:-1])[::-1]
    r = rng.normal()
    if kind == "EXP":
        return np.array([np.exp(r), 1, r]), np.array([np.exp(-r), r - 1, -1])
    a, sign = EXPONENTS[kind], rng.choice([-1, 1])
    return np.array([np.exp(r - a * r), np.exp(-a * r), sign]), np.array([a / np.exp(r - a * r),
                                                                          (1 - a) * np.exp(a * r), -sign])


def nonsymmetric_pair(rng, kind, has_slack, has_dual):
    """Each of the two says for two "eigenvalues" whether it is positive there."""
    pairs = np.array([boundary_pair(rng, kind) for _ in range(4)]) * rng.uniform(0.5, 2, (4, 2, 1))
    return [pairs[:, side].mean(axis=0) if has.all() else pairs[0, side] * has.any()
            for side, has in enumerate((has_slack, has_dual))]


def random_pair(rng, cones, slack_share, dual_share):
    """An orthogonal slack and dual point, which are positive on about these shares of the spectrum."""
    slack, dual = [], []
    for number, (kind, order) in enumerate(cones):
        frame = np.eye(2) if kind in DUALS else random_frame(rng, kind, order)
        values, lots = rng.uniform(0.5, 3, len(frame)), rng.random(len(frame))
        if number == 0 and 0 < slack_share < 1:
            lots[:2] = 0, 1  # neither of the two is zero
        if kind in DUALS:
            for side, part in zip((slack, dual), nonsymmetric_pair(rng, kind, lots < slack_share,
                                                                   lots >= 1 - dual_share)):
                side.append(part)
            continue
        slack.append(np.zeros(order) if kind == "L=" else values * (lots < slack_share) @ frame)
        dual.append(rng.normal(size=order) if kind == "L=" else values * (lots >= 1 - dual_share) @ frame)
    return np.concatenate(slack), np.concatenate(dual)


def interior_point(rng, cones):
    return random_pair(rng, cones, 1, 0)[0]


def interior_dual(rng, cones):
    return interior_point(rng, [(DUALS.get(kind, kind), order) for kind, order in cones])


def random_matrix(rng, cones):
    dimension = sum(order * (order + 1) // 2 if kind == "S" else order for kind, order in cones)
    density = rng.uniform(0.2, 0.8)
    return np.array([random_vector(rng, cones, density) for _ in range(rng.integers(2, min(dimension, 25)))])


def made_orthogonal(matrix, vector):
    """Changes the rows only where the vector is largest, which in a PSD block may be a symmetric pair."""
    pivot = vector * np.isclose(abs(vector), abs(vector).max())
    return matrix - np.outer(matrix @ vector / (pivot @ vector), pivot)


def optimal(rng, cones, share=0.5):
    """Both sides get a line from the optimum to an interior point. The two lines have to be orthogonal."""
    slack, dual = random_pair(rng, cones, share, share)
    inner_slack, inner_dual = interior_point(rng, cones), interior_dual(rng, cones)
    size = (inner_slack @ dual + slack @ inner_dual) / (inner_slack @ inner_dual)
    matrix = made_orthogonal(random_matrix(rng, cones), size * inner_dual - dual)
    matrix[0] = size * inner_slack - slack
    x, cost = rng.normal(size=len(matrix)), matrix @ dual
    return Conic(cones, matrix, x @ matrix - slack, cost, float(cost @ x))


def degenerate(rng, cones):
    """Slack and dual point are both zero on a part of the spectrum."""
    return optimal(rng, cones, share=0.3)


def infeasible(rng, cones):
    ray = random_pair(rng, cones, 0.4, 0.6)[1]
    matrix, constant = made_orthogonal(random_matrix(rng, cones), ray), random_vector(rng, cones)
    constant += (1 / np.linalg.norm(ray) - constant @ ray / (ray @ ray)) * ray
    return Conic(cones, matrix, constant, matrix @ interior_dual(rng, cones))


def unbounded(rng, cones):
    matrix = random_matrix(rng, cones)
    ray, x, cost = rng.normal(size=(3, len(matrix)))
    ray[0] = 1
    matrix[0] = random_pair(rng, cones, 0.6, 0.4)[0] - ray[1:] @ matrix[1:]
    cost[0] -= cost @ ray + np.linalg.norm(ray)
    return Conic(cones, matrix, x @ matrix - interior_point(rng, cones), cost)

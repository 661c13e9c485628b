"""Linear matrix inequalities of control, for random systems whose poles, and so whose verdicts, are planted."""
from dataclasses import dataclass

import numpy as np

from planted_exact import cbf_text

MARGIN = 0.05  # of each pole from the imaginary axis


def nonzeros(vector):
    return [(k, vector[k]) for k in np.flatnonzero(vector).tolist()]


@dataclass
class Inequalities:
    """In a symmetric P of this order: each function of P, plus its constant, is semidefinite."""
    name: str
    order: int
    constraints: list  # of (linear function, constant)
    is_feasible: bool
    has_cost: bool  # the least trace of P is sought

    def text(self, has_slacks):
        """CBF, with the entries of P as free variables; or with P and each constraint's slack as matrix variables."""
        places = [(i, j) for i in range(self.order) for j in range(i + 1)]
        units = np.zeros((len(places), self.order, self.order))
        for unit, (i, j) in zip(units, places):
            unit[i, j] = unit[j, i] = 1
        rows = [((k, i, j), nonzeros(images[:, i, j]), constant[i, j])
                for k, (function, constant) in enumerate(self.constraints) for images in [function(units)]
                for i in range(len(constant)) for j in range(i + 1)]
        orders = [("S", len(constant)) for _, constant in self.constraints]
        costs = [self.has_cost * (i == j) for i, j in places]
        if not has_slacks:
            return cbf_text(1, dict(VAR=[("F", len(places))], PSDCON=orders), dict(
                OBJACOORD=list(enumerate(costs)), DCOORD=[(*at, d) for at, _, d in rows],
                HCOORD=[(k, v, i, j, a) for (k, i, j), entries, _ in rows for v, a in entries]), 0)
        return cbf_text(1, dict(PSDVAR=[("S", self.order), *orders], CON=[("L=", len(rows))]), dict(
            OBJFCOORD=[(0, *at, cost) for at, cost in zip(places, costs)],
            FCOORD=[(r, 0, *places[v], a / units[v].sum()) for r, row in enumerate(rows) for v, a in row[1]]
            + [(r, k + 1, i, j, -1 / (1 + (i != j))) for r, ((k, i, j), _, _) in enumerate(rows)],
            BCOORD=[(r, row[2]) for r, row in enumerate(rows)]), 0)


def dynamics(rng, order, is_stable):
    """A dense, sparse or triangular matrix, shifted so that no pole is within the margin."""
    while True:
        A = rng.normal(size=(order, order))
        A = [A, A, A * (rng.random(A.shape) < 0.4), np.triu(A)][rng.integers(4)]
        A -= (np.linalg.eigvals(A).real.max() + rng.uniform(MARGIN, 1) * (1 if is_stable else -2)) * np.eye(order)
        if abs(np.linalg.eigvals(A).real).min() >= MARGIN:
            return A


def peak_gain(A, B, C):
    """Over a grid of frequencies that has those of the poles, which is within a few per cent of the true peak."""
    frequencies = np.r_[0, np.geomspace(1e-2, 1e2, 300), abs(np.linalg.eigvals(A).imag)]
    responses = C @ np.linalg.solve(1j * frequencies[:, None, None] * np.eye(len(A)) - A, B[None])
    return np.linalg.norm(responses, 2, axis=(1, 2)).max()


def lyapunov(A, is_stable, has_cost):
    eye = np.eye(len(A))
    constraints = [(lambda P: P, 0 * eye if has_cost else -eye), (lambda P: -A.T @ P - P @ A, -eye)]
    return Inequalities("lyapunov", len(A), constraints, is_stable, has_cost)


def stabilisability(A, B, is_stabilisable, has_cost):
    """P >= I, and A P + P A' <= -I on the states that no input drives. Each input has a state to itself."""
    eye, idle = np.eye(len(A)), np.flatnonzero(~B.any(axis=1))
    constraints = [(lambda P: P, -eye), (lambda P: (-A @ P - P @ A.T)[:, idle][:, :, idle], -np.eye(len(idle)))]
    return Inequalities("stabilisability", len(A), constraints, is_stabilisable, has_cost)


def bounded_real(A, B, C, holds, has_cost):
    """P >= 0 and [A'P + P A + C'C, P B; B'P, -I] <= 0: the system is stable, with a gain of at most 1."""
    n, inputs = B.shape
    state, system = np.eye(n, n + inputs), np.c_[A, B]
    constant = np.diag(np.r_[np.zeros(n), np.ones(inputs)]) - state.T @ C.T @ C @ state
    constraints = [(lambda P: P, np.zeros((n, n))), (lambda P: -system.T @ P @ state - state.T @ P @ system, constant)]
    return Inequalities("bounded-real", n, constraints, holds, has_cost)


def drawn_inequalities(seed):
    """The three kinds for one matrix. Half the matrices are stable, and a quarter have states in raw units."""
    rng = np.random.default_rng(seed)
    n, is_stable, has_cost = int(rng.integers(2, 13)), seed % 2 == 0, bool(rng.integers(2))
    A, B, C = dynamics(rng, n, is_stable), rng.normal(size=(n, rng.integers(1, 3))), rng.normal(size=(2, n))
    is_bounded = is_stable and rng.random() < 0.5
    C *= (0.5 if is_bounded else 2) / peak_gain(A, B, C)
    units = 10 ** rng.uniform(-1.5, 1.5, n) if seed % 8 < 2 else np.ones(n)
    A, B, C = A * units[:, None] / units, B * units[:, None], C / units

    # A drives further states, which have an input each. No input reaches A, unless one of those feeds back into it.
    driven, is_reached = int(rng.integers(1, 3)), rng.random() < 0.3
    plant = np.block([[A, np.zeros((n, driven))],
                      [rng.normal(size=(driven, n)) / units, rng.normal(size=(driven, driven))]])
    if is_reached:  # the first states are stable if the driven ones follow K x
        K = rng.normal(size=(driven, n)) / units
        plant[:n, n:] = rng.normal(size=(n, driven)) * units[:, None]
        if not is_stable:
            plant[:n, :n] = dynamics(rng, n, True) * units[:, None] / units
        plant[:n, :n] -= plant[:n, n:] @ K
    inputs = np.eye(n + driven)[:, n:]
    return [lyapunov(A, is_stable, has_cost), stabilisability(plant, inputs, is_stable or is_reached, has_cost),
            bounded_real(A, B, C, is_bounded, has_cost)]

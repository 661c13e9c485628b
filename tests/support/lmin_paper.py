"""Small dense problems with known optima for the paper's schemes, and the published schemes in plain NumPy."""
import csv
import math
from dataclasses import dataclass, replace

import h5py
import numpy as np

from lmin_samples import write_sdpa


@dataclass
class Problem:
    """min <c,X> s.t. <a_i,X> = b_i, X psd. An LP has diagonal matrices."""
    is_lp: bool
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    optimum: float
    diam: float

    def write(self, folder):
        """The file's name, the summary's key for <c,X>, and the sign that it has there."""
        if self.is_lp:
            write_mps(folder / "p.mps", "E", self.a.diagonal(0, 1, 2), self.b, self.c.diagonal())
            return "p.mps", "objective", 1
        write_matrices(folder / "p.dat-s", self.b, [-self.c, *self.a])
        return "p.dat-s", "bound", -1

    def scaled(self, root):
        """The same problem in the variable root X root', whose identity is E = root root'."""
        inverse = np.linalg.inv(root)
        return replace(self, a=inverse.T @ self.a @ inverse, c=inverse.T @ self.c @ inverse)

    def directions(self):
        """An orthonormal basis, as rows, of the null space of the constraints."""
        n = len(self.c)
        units = [np.outer(np.eye(n)[i], np.eye(n)[j]) for i in range(n) for j in ([i] if self.is_lp else range(i + 1))]
        basis = np.array([(u + u.T).ravel() / np.linalg.norm(u + u.T) for u in units])
        return np.linalg.svd(self.a.reshape(len(self.a), -1) @ basis.T)[2][len(self.a):] @ basis


def write_matrices(path, costs, matrices):
    write_sdpa(path, [len(matrices[0])], costs, [(k, 1, i, j, matrix[i, j]) for k, matrix in enumerate(matrices)
                                                 for i, j in zip(*np.nonzero(np.triu(matrix)))])


def write_mps(path, sense, matrix, sides, costs, bounds=()):
    lines = ["NAME P", "ROWS", " N COST", *(f" {sense} R{i}" for i in range(len(sides))), "COLUMNS"]
    for j, cost in enumerate(costs):
        lines += [f" X{j} COST {float(cost)!r}", *(f" X{j} R{i} {float(v)!r}" for i, v in enumerate(matrix[:, j]) if v)]
    lines += ["RHS", *(f" B R{i} {float(side)!r}" for i, side in enumerate(sides)), "BOUNDS", *bounds, "ENDATA", ""]
    path.write_text("\n".join(lines))


def write_point(path, name, values):
    with h5py.File(path, "w") as file:
        file[name] = values


def symmetric(random, n, is_lp):
    matrix = random.normal(size=(n, n))
    return np.diag(matrix.diagonal()) if is_lp else (matrix + matrix.T) / 2


def planted(is_lp, n, central, seed=1):
    """I is feasible, and the optimum has rank one. All X that are no worse than I have a trace of at most n, so
    sqrt(2) n is a valid diam. The slack has one large eigenvalue, which stops U_0 early."""
    random = np.random.default_rng(seed)
    basis, identity = np.eye(n) if is_lp else np.linalg.qr(random.normal(size=(n, n)))[0], np.eye(n)
    x, s = np.diag([n] + [0.0] * (n - 1)), np.diag([0, *random.uniform(0.9, 1.1, n - 2), 4])
    if central:  # then c - I is a combination of the rows
        x, s = 0.6 * x, 0.4 * n * s / s.trace()
    x, s = basis @ x @ basis.T, basis @ s @ basis.T
    way = x - identity
    a = np.array([identity - s if central else identity, *(symmetric(random, n, is_lp) for _ in range(2))])
    a[1:] -= np.multiply.outer(np.tensordot(a[1:], way, 2), way) / np.vdot(way, way)
    c = s + np.tensordot(random.normal(size=len(a)), a, 1)
    return Problem(is_lp, a, a.trace(0, 1, 2), c, np.vdot(c, x), math.sqrt(2) * n)


def counts(method, n, diam, eps):
    """Iterations of one level, and of the last phase."""
    if method == "subgradient":
        return math.ceil(9 * diam**2), math.ceil((3 * diam / eps)**2)
    return tuple(max(1, math.ceil(12 * math.sqrt(math.log(n)) * diam / e - 2)) for e in (1, eps))


def least(x):
    return np.linalg.eigvalsh(x)[0]


def subgradient_method(project, x, radius, count):
    best = x
    for _ in range(count):
        q = np.linalg.eigh(x)[1][:, 0]
        g = project(np.outer(q, q))
        x = x + radius / math.sqrt(count) / np.linalg.norm(g) * g
        best = max(best, x, key=least)
    return best


def nesterov_method(project, x, mu, count):
    y, alpha = x, (math.sqrt(5) - 1) / 2
    for _ in range(count):
        values, q = np.linalg.eigh(y)
        weights = np.exp((values[0] - values) / mu)
        following = y + mu * project((q * weights) @ q.T / weights.sum())
        next_alpha = (math.sqrt(alpha**4 + 4 * alpha**2) - alpha**2) / 2
        y = following + alpha * (1 - alpha) / (alpha**2 + next_alpha) * (following - x)
        x, alpha = following, next_alpha
    return x


def published_scheme(method, directions, cost, diam, eps):
    """Minimises <cost,X> over I + the span of the orthonormal directions. Returns how far each level's val lies
    below <cost,I>, and lambda_min of the last phase's output."""
    n = len(cost)
    identity, steepest = np.eye(n), (directions.T @ (directions @ cost.ravel())).reshape(n, n)

    def project(g):
        g = (directions.T @ (directions @ g.ravel())).reshape(n, n)
        return g - np.vdot(g, steepest) / np.vdot(steepest, steepest) * steepest

    def climb(x, eps, count):
        if method == "subgradient":
            return subgradient_method(project, x, diam, count)
        return nesterov_method(project, x, eps / (6 * math.log(n)), count)

    level_count, last_count = counts(method, n, diam, eps)
    v, depths = identity - steepest, []
    while not depths or least(v) > 1 / 3:
        u = identity + (1 if method == "subgradient" else 5 / 6) * (v - identity) / (1 - least(v))
        depths.append(np.vdot(cost, identity - u))
        v = climb(u, 1, level_count)
    return depths, least(climb(u, eps, last_count))


def read_trace(path):
    with open(path, newline="") as file:
        return [{key: float(value or "nan") for key, value in row.items()} for row in csv.DictReader(file)]

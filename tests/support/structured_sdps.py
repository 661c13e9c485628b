"""SDPs with rank-one terms and bounded entries, as the datasets of an HDF5 problem, and a dense judge for them."""
import h5py
import numpy as np

LISTS = {"F": ("row", "block", "i", "j", "value"), "L": ("row", "block", "weight", "term", "i", "value")}


class Structured:
    def __init__(self, *orders, sense="min"):
        self.orders, self.sense, self.b = orders, sense, []
        self.lists = {f"{group}/{name}": [] for group, names in LISTS.items() for name in names}
        self.bounds = {}

    def row(self, b):
        self.b.append(float(b))
        return len(self.b) - 1

    def put(self, row, block, i, j, value):
        for name, values in zip(LISTS["F"], np.broadcast_arrays(row, block, i, j, np.asarray(value, float))):
            self.lists[f"F/{name}"].extend(values.ravel())

    def term(self, row, block, weight, vector):
        used = np.flatnonzero(vector)[::-1]
        self.lists["L/term"].extend([len(self.lists["L/row"])] * len(used))
        self.lists["L/i"].extend(used)
        self.lists["L/value"].extend(np.asarray(vector, float)[used])
        for name, value in ("row", row), ("block", block), ("weight", float(weight)):
            self.lists[f"L/{name}"].append(value)

    def datasets(self):
        return {"b": self.b, "blocks/order": self.orders, **self.bounds,
                **{name: values for name, values in self.lists.items() if values}}

    def write(self, path, **changes):
        with h5py.File(path, "w") as file:
            file.attrs.update(lmin_problem_version=2, sense=self.sense)
            file.update({name: values for name, values in {**self.datasets(), **changes}.items() if values is not None})
        return self

    def matrices(self, block):
        """By row, with the objective's last."""
        n, lists = self.orders[block], {name: np.array(values) for name, values in self.lists.items()}
        dense = np.zeros((len(self.b) + 1, n, n))
        for row, k, i, j, value in zip(*(lists[f"F/{name}"] for name in LISTS["F"])):
            if k == block:
                dense[row, i, j] = dense[row, j, i] = value
        for t in np.flatnonzero(lists["L/block"] == block):
            v = np.bincount(lists["L/i"][lists["L/term"] == t], lists["L/value"][lists["L/term"] == t], n)
            dense[lists["L/row"][t]] += lists["L/weight"][t] * np.outer(v, v)
        return dense

    def judge(self, path):
        """The two values of a solution, and its largest violation."""
        sign = 1 if self.sense == "min" else -1
        with h5py.File(path) as file:
            y = file["y"][:]
            activity, bound, worst = 0, np.dot(self.b, y), 0
            for k in range(len(self.orders)):
                X, matrices = read_block(file, k + 1), self.matrices(k)
                Z = file[f"Z/{k + 1}"][:] if f"Z/{k + 1}" in file else 0 * X
                lower, upper = (self.bounds.get(f"blocks/{name}", [default] * (k + 1))[k]
                                for name, default in (("lower", -np.inf), ("upper", np.inf)))
                pressed = np.where(sign * Z > 0, lower, upper)
                bound += (Z * np.where(np.isfinite(pressed), pressed, 0)).sum()
                activity = activity + np.tensordot(matrices, X)
                slack = sign * (matrices[-1] - np.tensordot(y, matrices[:-1], 1) - Z)
                worst = max(worst, -np.linalg.eigvalsh(X)[0], -np.linalg.eigvalsh(slack)[0], lower - X.min(),
                            X.max() - upper, np.abs(Z * np.isinf(pressed)).max())
        return activity[-1], bound, max(worst, np.abs(activity[:-1] - self.b).max())


def read_block(file, number):
    if f"X/{number}" in file:
        return file[f"X/{number}"][:]
    factor = file[f"X_factor/{number}"][:]
    sparse = np.zeros((len(factor),) * 2)
    if f"X_sparse/{number}" in file:
        i, j, value = (file[f"X_sparse/{number}/{name}"][:] for name in ("i", "j", "value"))
        sparse[i, j] = sparse[j, i] = value
    return factor @ factor.T + sparse


def cycle_theta(n):
    """Lovasz's number of an odd cycle, with the cost as one term."""
    sdp, i = Structured(n, sense="max"), np.arange(n)
    sdp.term(-1, 0, 1, np.ones(n))
    sdp.put(sdp.row(1), 0, i, i, 1)
    sdp.put([sdp.row(0) for _ in i], 0, i, (i + 1) % n, 1)
    return sdp, n * np.cos(np.pi / n) / (1 + np.cos(np.pi / n))


def cycle_bisection(n):
    """The vectors of the optimum go once round a circle."""
    sdp, i = Structured(n), np.arange(n)
    sdp.put(-1, 0, i, i, 0.5)
    sdp.put(-1, 0, i, (i + 1) % n, -0.25)
    sdp.put([sdp.row(1) for _ in i], 0, i, i, 1)
    sdp.term(sdp.row(0), 0, 1, np.ones(n))
    return sdp, n * (1 - np.cos(2 * np.pi / n)) / 2


def grid_bisection(rows, columns):
    """The optimum is not known."""
    n = rows * columns
    sdp, vertex = Structured(n), np.arange(n).reshape(rows, columns)
    i, j = np.append(vertex[1:], vertex[:, 1:]), np.append(vertex[:-1], vertex[:, :-1])
    sdp.put(-1, 0, np.arange(n), np.arange(n), np.bincount(np.append(i, j)) / 4)
    sdp.put(-1, 0, i, j, -0.25)
    sdp.put([sdp.row(1) for _ in range(n)], 0, np.arange(n), np.arange(n), 1)
    sdp.term(sdp.row(0), 0, 1, np.ones(n))
    return sdp, None


def weighted_bisection(n, seed, is_swept):
    """A random graph with two balances and a cost on a third, and a diagonal of several sizes. One more row keeps
    sweeps from serving it. The optimum is not known."""
    rng, sdp, i = np.random.default_rng(seed), Structured(n), np.arange(n)
    ends = np.unique(np.sort(rng.integers(n, size=(2 * n, 2))), axis=0)
    sdp.put(-1, 0, ends[:, 1], ends[:, 0], -1)
    sdp.put([sdp.row(size) for size in rng.uniform(1, 2, n)], 0, i, i, 1)
    for row, weight in (sdp.row(0), 2), (sdp.row(0), -1), (-1, -0.5 / n):
        sdp.term(row, 0, weight, rng.uniform(0.2, 1, n) * (i > row % 3))
    if not is_swept:
        sdp.put(sdp.row(0.1), 0, 1, 0, 1)
    return sdp, None


def windows(n):
    """The least eigenvalue of a sum of short terms that overlap."""
    sdp, rng = Structured(n), np.random.default_rng(3)
    sdp.put(sdp.row(1), 0, np.arange(n), np.arange(n), 1)
    for first in range(0, n - 2, 18):
        sdp.term(-1, 0, -1, rng.normal(size=n) * (abs(np.arange(n) - first - 9.5) < 10))
    return sdp, np.linalg.eigvalsh(sdp.matrices(0)[-1])[0]


def planted(orders, rows, seed, sense="min"):
    """Rows with entries, and with short and long terms of both signs that overlap them. The slack is the identity less
    a projection, so the cost has terms too. Its optimum is the projection, of rank 2 in each block."""
    rng, sdp, sign = np.random.default_rng(seed), Structured(*orders, sense=sense), 1 if sense == "min" else -1
    y = rng.normal(size=rows + 1)
    for _ in y:
        sdp.row(0)
    optimum = 0
    for block, n in enumerate(orders):
        basis, cost = np.linalg.qr(rng.normal(size=(n, 2)))[0], np.eye(n) * (1 + y[0])
        sdp.put(0, block, np.arange(n), np.arange(n), 1)
        for row in range(1, rows + 1):
            i, j, value = *rng.integers(n, size=2), rng.normal()
            sdp.put(row, block, i, j, value)
            cost[max(i, j), min(i, j)] += y[row] * value
            for density in 3 / n, 1:
                v, weight = rng.normal(size=n) * (rng.random(n) < density), rng.normal() / n
                sdp.term(row, block, weight, v)
                sdp.term(-1, block, sign * y[row] * weight, v)
        sdp.put(-1, block, *np.nonzero(cost), sign * cost[np.nonzero(cost)])
        for v in basis.T:
            sdp.term(-1, block, -sign, v)
        values = np.tensordot(sdp.matrices(block), basis @ basis.T)
        sdp.b, optimum = list(sdp.b + values[:-1]), optimum + values[-1]
    return sdp, optimum


def measured(seed, orders=(70, 4, 56), rows=100):
    """So many long terms that whole blocks keep them. Rows have entries too, and none, one or two terms of either sign,
    in no order. The slack is the identity less a projection of rank 2, which is the optimum."""
    rng, sdp = np.random.default_rng(seed), Structured(*orders)
    y, optimum = rng.normal(size=rows + 1), 0
    for _ in y:
        sdp.row(0)
    for block, n in enumerate(orders):
        sdp.put(0, block, np.arange(n), np.arange(n), 1)
        for row in rng.permutation(np.arange(1, rows + 1)):
            if row % 3 == 0 or row % 4 == 0:
                sdp.put(row, block, *rng.integers(n, size=2), rng.normal() * 4.0 ** (row % 5))
            for _ in range(row % 3):
                sdp.term(row, block, rng.normal() / n * 4.0 ** (row % 5), rng.normal(size=n) * (rng.random(n) < 0.9))
        basis, matrices = np.linalg.qr(rng.normal(size=(n, 2)))[0], sdp.matrices(block)[:-1]
        cost = np.eye(n) + np.tensordot(y / 4.0 ** (np.arange(rows + 1) % 5), matrices, 1)
        sdp.put(-1, block, *np.tril_indices(n), cost[np.tril_indices(n)])
        for v in basis.T:
            sdp.term(-1, block, -1, v)
        sdp.b = list(sdp.b + np.tensordot(matrices, basis @ basis.T))
        optimum += np.tensordot(cost, basis @ basis.T) - 2
    return sdp, optimum


def bounded(n, sense):
    """Two blocks with a unit trace. The first has entries of at least 0, and a cost that falls with their sum off the
    diagonal: its optimum is diagonal. The third has entries of at most 1 / (n - 1), and gains from its first one."""
    sdp, sign, (i, j) = Structured(n, 2, n, sense=sense), 1 if sense == "min" else -1, np.tril_indices(n)
    sdp.bounds = {"blocks/lower": [0, -np.inf, -1], "blocks/upper": [np.inf, np.inf, 1 / (n - 1)]}
    for block, order in enumerate(sdp.orders):
        sdp.put(sdp.row(1), block, np.arange(order), np.arange(order), 1)
    sdp.put(-1, 0, i, j, sign * np.where(i == j, 2 + i, 5))
    sdp.put(-1, 1, 1, 0, sign)
    sdp.put(-1, 2, 0, 0, -sign * (n - 1))
    return sdp, sign * (2 - 1 - 1)

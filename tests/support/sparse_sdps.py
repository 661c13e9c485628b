"""Sparse SDPs in SDPA's form, and a judge of their factored answers that shares no code with lmin."""
import h5py
import numpy as np


class Sdp:
    """max <F0, Y> with <Fk, Y> = c[k]. An entry is (matrix, block, i, j, value), with blocks and indices from 0."""

    def __init__(self, orders, c, entries):
        self.orders, self.c = orders, np.array(c, float)
        *places, self.value = np.array(entries, float).T
        self.matrix, self.block, self.i, self.j = (column.astype(int) for column in places)

    @classmethod
    def read(cls, path):
        lines = path.read_text().splitlines()
        return cls([*map(int, lines[2].split())], lines[3].split(), np.loadtxt(lines[4:]) - [0, 1, 1, 1, 0])

    def write(self, path):
        entries = zip(self.matrix, self.block + 1, self.i + 1, self.j + 1, self.value.tolist())
        lines = [[len(self.c)], [len(self.orders)], self.orders, self.c.tolist(), *entries]
        path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
        return self

    def slack(self, x, block):
        own = self.block == block
        half = np.zeros((abs(self.orders[block]),) * 2)
        np.add.at(half, (self.i[own], self.j[own]), np.r_[-1, x][self.matrix[own]] * self.value[own])
        return half + half.T - np.diag(np.diag(half))

    def judge(self, path):
        """The two values. Fails unless both sides are feasible to rounding."""
        products, terms = np.zeros((2, len(self.c) + 1))
        with h5py.File(path) as file:
            x = file["x"][...]
            for block, order in enumerate(self.orders):
                y, own = read_block(file, block + 1, order), self.block == block
                each = np.where(self.i == self.j, 1, 2)[own] * self.value[own] * y[self.i[own], self.j[own]]
                np.add.at(products, self.matrix[own], each)
                np.add.at(terms, self.matrix[own], abs(each))
                slack = self.slack(x, block)
                slack[np.diag_indices_from(slack)] += 1e-12 * (1 + abs(slack).max())
                np.linalg.cholesky(slack)
        np.testing.assert_array_less(abs(products[1:] - self.c), 1e-12 * (1 + terms[1:] + abs(self.c)))
        return self.c @ x, products[0]


def read_block(file, number, order):
    """V V' + S, where S must be diagonally dominant."""
    if order < 0:
        diagonal = file[f"Y/{number}"][...]
        np.testing.assert_array_less(-1e-12, diagonal)
        return np.diag(diagonal)
    factor, sparse = file[f"Y_factor/{number}"][...], np.zeros((order, order))
    if f"Y_sparse/{number}" in file:
        i, j, value = (file[f"Y_sparse/{number}/{name}"][...] for name in ("i", "j", "value"))
        sparse[i, j] = sparse[j, i] = value
        np.testing.assert_array_less(abs(sparse).sum(axis=1), 2 * np.diag(sparse) + 1e-12)
    return factor @ factor.T + sparse


def cycle_cost(block, n):
    """A quarter of the Laplacian."""
    return [(0, block, i, i, 0.5) for i in range(n)] + [(0, block, *sorted((i, (i + 1) % n)), -0.25) for i in range(n)]


def cycle_cut(n):
    return n * (1 + np.cos(np.pi / n)) / 2 if n % 2 else n


def cycles(orders, bounded=False):
    """Max-cut with a cycle in each block, and its optimum. If `bounded`, slacks let the diagonal be less than 1."""
    places = [(block, i) for block, n in enumerate(orders) for i in range(n)]
    entries = [entry for block, n in enumerate(orders) for entry in cycle_cost(block, n)]
    entries += [(k + 1, block, i, i, 1) for k, (block, i) in enumerate(places)]
    entries += [(k + 1, len(orders), k, k, 1) for k in range(len(places) * bounded)]
    return Sdp([*orders, *[-len(places)] * bounded], [1] * len(places), entries), sum(map(cycle_cut, orders))


def cycle_theta(n, at_most=False):
    """The Lovasz number of an odd cycle. With `at_most`, slacks let the entries on edges be negative."""
    entries = [(0, 0, i, j, 1) for j in range(n) for i in range(j + 1)] + [(1, 0, i, i, 1) for i in range(n)]
    entries += [(2 + i, 0, *sorted((i, (i + 1) % n)), 1) for i in range(n)]
    entries += [(2 + i, 1, i, i, 1) for i in range(n * at_most)]
    return Sdp([n, *[-n] * at_most], [1] + [0] * n, entries), n / (1 + 1 / np.cos(np.pi / n))


def planted(orders, scalars, rows, seed):
    """Sparse rows and one on the trace, around a complementary pair with factors of rank 2."""
    rng = np.random.default_rng(seed)
    orders, points, slacks = [*orders, -scalars], [], []
    for n in orders:
        basis = np.linalg.qr(rng.normal(size=(n, n)))[0] if n > 0 else np.eye(-n)
        weights = rng.uniform(1, 2, abs(n))
        points.append((basis[:, :2] * weights[:2]) @ basis[:, :2].T)
        slacks.append((basis[:, 2:] * weights[2:]) @ basis[:, 2:].T)
    entries = [(1, block, i, i, 1) for block, n in enumerate(orders) for i in range(abs(n))]
    for row in range(2, rows + 1):
        for block, n in enumerate(orders):
            i, j = sorted(rng.integers(n, size=2)) if n > 0 else [rng.integers(-n)] * 2
            entries.append((row, block, i, j, rng.normal()))
    c, x = np.zeros(rows), rng.normal(size=rows)
    for row, block, i, j, value in entries:
        c[row - 1] += (1 if i == j else 2) * value * points[block][i, j]
    without_cost = Sdp(orders, c, entries)
    for block, n in enumerate(orders):
        cost = without_cost.slack(x, block) - slacks[block]
        entries += [(0, block, i, j, cost[i, j]) for j in range(abs(n)) for i in range(0 if n > 0 else j, j + 1)]
    return Sdp(orders, c, entries), c @ x


def poses(n, d, seed):
    """A noisy pose graph in d dimensions: a chain with some loops, whose first translation is fixed. Each rotation
    has an identity block, whose rows are in units of their own. The optimum is not known."""
    rng = np.random.default_rng(seed)
    turns, places = np.linalg.qr(rng.normal(size=(n, d, d)))[0], np.cumsum(rng.normal(size=(n, d)), axis=0)
    cost = np.zeros(((d + 1) * n,) * 2)
    for i, j in [(k, k + 1) for k in range(n - 1)] + [(k, k + 9) for k in range(0, n - 9, 4)]:
        misfit = np.zeros((d + 1, (d + 1) * n))
        misfit[:d, d * j:d * j + d] = np.eye(d)
        misfit[:d, d * i:d * i + d] = -turns[j].T @ turns[i] + 0.05 * rng.normal(size=(d, d))
        misfit[d, d * i:d * i + d] = -(places[j] - places[i]) @ turns[i] + 0.1 * rng.normal(size=d)
        misfit[d, [d * n + j, d * n + i]] = 1, -1
        cost += misfit.T @ misfit
    entries, c = [(0, 0, i, j, -cost[i, j]) for i, j in zip(*np.nonzero(np.triu(cost[:-1, :-1])))], []
    for i, j in np.add.outer(d * np.arange(n), np.transpose(np.triu_indices(d))).reshape(-1, 2):
        entries.append((len(c) + 1, 0, i, j, rng.choice([-3, 0.5, 1])))
        c.append(entries[-1][-1] * (i == j))
    return Sdp([len(cost) - 1], c, entries), None


def sensors(n, seed):
    """Noisy distances among points of the plane and two anchors, with an L1 misfit. The optimum is not known."""
    rng = np.random.default_rng(seed)
    points = np.r_[rng.random((n, 2)), np.eye(2)]
    near = np.argsort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1:7]
    pairs = sorted({(min(i, j), max(i, j)) for i in range(n + 2) for j in near[i] if min(i, j) < n})
    entries, c = [(1, 0, n, n, 1), (2, 0, n + 1, n + 1, 1), (3, 0, n, n + 1, 1)], [1, 1, 0]
    for k, (i, j) in enumerate(pairs):
        c.append(((points[i] - points[j]) ** 2).sum() * rng.uniform(0.95, 1.05))
        entries += [(len(c), 0, i, i, 1), (len(c), 0, j, j, 1), (len(c), 0, i, j, -1)]
        entries += [(row, 1, 2 * k + side, 2 * k + side, value)
                    for side in (0, 1) for row, value in ((0, -1), (len(c), 1 - 2 * side))]
    return Sdp([n + 2, -2 * len(pairs)], c, entries), None


def coloured(n):
    """A unit diagonal, with zeros on a triangle and on the edges of a path, of which only the triangle is an identity
    block. The largest sum of the entries has the path's vectors alternate, and lie as near as can be to one line."""
    zeros = [(0, 1), (0, 2), (1, 2)] + [(i, i + 1) for i in range(3, n + 2)]
    entries = [(0, 0, i, j, 1) for j in range(n + 3) for i in range(j + 1)]
    entries += [(1 + k, 0, i, j, 1) for k, (i, j) in enumerate([(i, i) for i in range(n + 3)] + zeros)]
    return Sdp([n + 3], [1] * (n + 3) + [0] * len(zeros), entries), (3 ** 0.5 + n / 2 ** 0.5) ** 2

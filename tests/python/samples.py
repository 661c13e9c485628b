"""Problems whose optimum is known by construction."""
from types import SimpleNamespace

import numpy as np
from scipy import sparse

CONES = {"z": 2, "l": 4, "q": [4, 3], "s": [3, 4]}


def pack(matrix):
    i, j = np.triu_indices(len(matrix))
    return matrix[i, j] * np.where(i == j, 1, np.sqrt(2))


def planted(seed=0, variables=12):
    """A cone program on CONES with a strictly complementary optimum x, y, s."""
    rng = np.random.default_rng(seed)
    s, y = [[0, 0], [1, 0, 2, 0]], [rng.normal(size=2), [0, 1, 0, 3]]
    for order in CONES["q"]:
        tail = rng.normal(size=order - 1)
        s.append([np.linalg.norm(tail), *tail])
        y.append([np.linalg.norm(tail), *-tail])
    for order in CONES["s"]:
        basis = np.linalg.qr(rng.normal(size=(order, order)))[0]
        s.append(pack(basis[:, :2] @ basis[:, :2].T))
        y.append(pack(basis[:, 2:] @ basis[:, 2:].T))
    s, y, x = np.concatenate(s), np.concatenate(y), rng.normal(size=variables)
    A = rng.normal(size=(len(s), variables))
    return SimpleNamespace(A=A, b=A @ x + s, c=-A.T @ y, x=x, y=y, s=s, value=-y @ A @ x)


def ring_cut(n):
    """min the sum of X[i, i - 1] with a unit diagonal, whose optimum is -n for an even ring."""
    size, ring = n * (n + 1) // 2, np.arange(n)
    diagonal = ring * (2 * n - ring + 1) // 2
    c = np.zeros(size)
    c[diagonal[:-1] + 1] = c[n - 1] = np.sqrt(0.5)
    A = sparse.vstack([sparse.coo_matrix((np.ones(n), (ring, diagonal)), shape=(n, size)), -sparse.identity(size)])
    return A, np.concatenate([np.ones(n), np.zeros(size)]), c, {"z": n, "s": [n]}


def sedumi(seed=0, rows=9):
    """SeDuMi's variables for a problem with each of its cones, and the optimal x and y. No matrix is symmetric."""
    rng = np.random.default_rng(seed)
    u = np.array([0.6, 0.8, 0])
    x = np.concatenate([[1, -2], [0, 3], [5, 3, 4], [1, 2, 2], np.outer(u, u).ravel()])
    z = np.concatenate([[0, 0], [2, 0], [5, -3, -4], [2, 1, -2], (np.eye(3) - np.outer(u, u)).ravel()])
    A, y = rng.normal(size=(rows, len(x))), rng.normal(size=rows)
    skew = np.concatenate([np.zeros(10), [0, 1, 2, -1, 0, 3, -2, -3, 0]])
    return {"A": sparse.csc_matrix(A), "b": A @ x, "c": A.T @ y + z + skew,
            "K": {"f": 2.0, "l": 2.0, "q": 3.0, "r": 3.0, "s": np.array([3.0, 0]), "xcomplex": np.zeros(0)}}, x, y

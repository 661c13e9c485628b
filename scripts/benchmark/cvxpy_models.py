"""CVXPY models, as their users would write them. Each takes one size, and seeded random data."""
from typing import Any, Callable

import cvxpy as cp
import numpy as np
from scipy import sparse

Random = np.random.Generator


def portfolio(n: int, rng: Random) -> Any:
    """Mean and variance of n assets, long only, under a factor model."""
    loadings = sparse.random(n, 100, density=0.5, random_state=rng, data_rvs=rng.standard_normal)
    w = cp.Variable(n)
    risk = cp.sum_squares(loadings.T @ w) + cp.sum_squares(cp.multiply(np.sqrt(10 * rng.random(n)), w))
    return cp.Problem(cp.Maximize(rng.normal(size=n) @ w - risk), [cp.sum(w) == 1, w >= 0])


def lasso(n: int, rng: Random) -> Any:
    """n features and a third as many samples, all dense."""
    A = rng.normal(size=(n // 3, n))
    b = A @ (rng.normal(size=n) * (rng.random(n) < 0.05)) + rng.normal(size=n // 3)
    x = cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + 0.1 * np.abs(A.T @ b).max() * cp.norm1(x)))


def svm(n: int, rng: Random) -> Any:
    """n samples of 100 features, in two classes that overlap."""
    data = rng.normal(size=(n, 100))
    labels = np.sign(data @ rng.normal(size=100) + 3 * rng.normal(size=n))
    w, shift = cp.Variable(100), cp.Variable()
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(labels, data @ w + shift))) + cp.sum_squares(w) / 2))


def control(n: int, rng: Random) -> Any:
    """A linear system of n states, steered to rest in 100 steps by bounded inputs."""
    A = np.linalg.qr(rng.normal(size=(n, n)))[0]
    B = rng.normal(size=(n, n // 4))
    x, u = cp.Variable((n, 101)), cp.Variable((n // 4, 100))
    return cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)),
                      [x[:, 1:] == A @ x[:, :-1] + B @ u, x[:, 0] == 3 * rng.normal(size=n), cp.abs(u) <= 0.05])


def l1_fit(n: int, rng: Random) -> Any:
    """An LP: n samples with outliers, and 100 features."""
    A = rng.normal(size=(n, 100))
    return cp.Problem(cp.Minimize(cp.norm1(A @ cp.Variable(100) - A @ rng.normal(size=100) - rng.standard_t(2, n))))


def inpainting(n: int, rng: Random) -> Any:
    """The image of least total variation that agrees with half the pixels of an n by n one."""
    i, j = np.indices((n, n)) / n
    image = np.sin(9 * i * j) + (np.hypot(i - 0.4, j - 0.6) < 0.25) + 0.05 * rng.normal(size=(n, n))
    known = np.nonzero(rng.random((n, n)) < 0.5)
    U = cp.Variable((n, n))
    return cp.Problem(cp.Minimize(cp.tv(U)), [U[known] == image[known]])


def correlation(n: int, rng: Random) -> Any:
    """The nearest correlation matrix of order n."""
    noisy = np.corrcoef(rng.normal(size=(n, n // 4))) + 0.1 * rng.normal(size=(n, n))
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.norm(X - (noisy + noisy.T) / 2, "fro")), [cp.diag(X) == 1])


def lyapunov(n: int, rng: Random) -> Any:
    """One Lyapunov function for three nearby stable systems of n states."""
    nominal = rng.normal(size=(n, n)) / np.sqrt(n) - 1.3 * np.eye(n)
    systems = [nominal + 0.05 * rng.normal(size=(n, n)) / np.sqrt(n) for _ in range(3)]
    P = cp.Variable((n, n), symmetric=True)
    return cp.Problem(cp.Minimize(cp.trace(P)), [P >> np.eye(n), *(A.T @ P + P @ A << -np.eye(n) for A in systems)])


def edges(n: int, degree: float, rng: Random) -> Any:
    return np.nonzero(np.triu(rng.random((n, n)) < degree / n, 1))


def max_cut(n: int, rng: Random) -> Any:
    """n vertices of mean degree 6."""
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(1 - X[edges(n, 6, rng)]) / 2), [cp.diag(X) == 1])


def theta(n: int, rng: Random) -> Any:
    """Lovász's number of n vertices, with a tenth of all edges."""
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == 1, X[edges(n, n / 10, rng)] == 0])


def completion(n: int, rng: Random) -> Any:
    """The least nuclear norm, given a fifth of an n by n matrix of rank 3."""
    M = rng.normal(size=(n, 3)) @ rng.normal(size=(3, n))
    known = np.nonzero(rng.random((n, n)) < 0.2)
    X = cp.Variable((n, n))
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[known] == M[known]])


def quantum(n: int, rng: Random) -> Any:
    """The least energy of a state of two systems of n levels, if its partial transpose is positive too."""
    M = rng.normal(size=(n * n, n * n)) + 1j * rng.normal(size=(n * n, n * n))
    state = cp.Variable((n * n, n * n), hermitian=True)
    return cp.Problem(cp.Minimize(cp.real(cp.sum(cp.multiply((M + M.conj().T).T, state)))),
                      [state >> 0, cp.partial_transpose(state, (n, n), 1) >> 0, cp.real(cp.trace(state)) == 1])


def logistic(n: int, rng: Random) -> Any:
    """A sparse classifier: n samples of 100 features."""
    data = rng.normal(size=(n, 100))
    labels = np.sign(data @ (rng.normal(size=100) * (rng.random(100) < 0.2)) + 2 * rng.normal(size=n))
    w, shift = cp.Variable(100), cp.Variable()
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(-cp.multiply(labels, data @ w + shift))) + 10 * cp.norm1(w)))


def entropy(n: int, rng: Random) -> Any:
    """The distribution on n outcomes of most entropy, given 50 moments and bounds on 50 more."""
    known, features = rng.dirichlet(np.ones(n)), rng.normal(size=(100, n))
    p = cp.Variable(n)
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [cp.sum(p) == 1, features[:50] @ p == features[:50] @ known,
                                                        features[50:] @ p <= features[50:] @ known])


def inverse_covariance(n: int, rng: Random) -> Any:
    """A sparse concentration matrix of order n, from 5 n samples."""
    links = sparse.random(n, n, density=2 / n, random_state=rng, data_rvs=rng.standard_normal).toarray()
    samples = np.linalg.solve(np.linalg.cholesky(links @ links.T + np.eye(n)).T, rng.normal(size=(n, 5 * n)))
    K = cp.Variable((n, n), symmetric=True)
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(np.cov(samples), K)) - cp.log_det(K) + 0.05 * cp.sum(cp.abs(K))))


# At these sizes the faster of SCS and Clarabel needs a few seconds.
MODELS: dict[str, tuple[Callable[[int, Random], Any], int]] = {
    model.__name__: (model, size) for model, size in [
        (portfolio, 10000), (lasso, 1800), (svm, 8000), (control, 60), (l1_fit, 5000), (inpainting, 150),
        (correlation, 400), (lyapunov, 40), (max_cut, 200), (theta, 200), (completion, 150), (quantum, 8),
        (logistic, 5000), (entropy, 10000), (inverse_covariance, 200)]}

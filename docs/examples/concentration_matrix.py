#!/usr/bin/env python3
"""A sparse concentration matrix K, the inverse of a covariance, from samples whose covariance is S:

    min  trace(S K) - log det K + weight * sum of |K_ij| off the diagonal

usage: concentration_matrix.py [PICTURE.png]"""
import sys

import cvxpy as cp
import numpy as np
from matplotlib import pyplot

import lmin.cvxpy  # noqa: F401

n, weight, rng = 30, 0.1, np.random.default_rng(4)
links = np.eye(n, k=1) + np.triu(rng.random((n, n)) < 0.03, 2)
links *= rng.choice([-0.3, 0.3], (n, n))
true = np.eye(n) + links + links.T
S = np.cov(rng.multivariate_normal(np.zeros(n), np.linalg.inv(true), 1000).T)

K = cp.Variable((n, n), symmetric=True)
penalty = weight * cp.sum(cp.abs(cp.multiply(1 - np.eye(n), K)))
problem = cp.Problem(cp.Minimize(cp.trace(S @ K) - cp.log_det(K) + penalty))
problem.solve(solver="LMIN", prove=True)

result, is_found = problem.solver_stats.extra_stats, np.triu(abs(K.value) > 0.05, 1)
is_link = links != 0
print(f"{(is_found & is_link).sum()} of {is_link.sum()} links are found, with {(is_found & ~is_link).sum()} false "
      f"ones; the optimum lies between {result.proved_lower:.7f} and {result.proved_upper:.7f}")

if sys.argv[1:]:
    panels = pyplot.figure(figsize=(8, 2.9), layout="tight").subplots(1, 3)
    for axes, title, matrix in zip(panels, ("True", "Inverse of S", "Found"), (true, np.linalg.inv(S), K.value)):
        axes.imshow(matrix, cmap="RdBu_r", vmin=-0.3, vmax=0.3)
        axes.set(title=title, xticks=[], yticks=[])
    pyplot.savefig(sys.argv[1], dpi=100)

#!/usr/bin/env python3
"""A robot drives three laps. Its headings come from an SDP relaxation, and its positions then by least squares.

With headings as unit complex numbers z, each measured turn m asks for z_j = m z_i. The relaxation replaces z z* by a
Hermitian matrix X with a unit diagonal. If X has rank 1, its factor is the global optimum.

usage: pose_graph.py [PICTURE.png]"""
import sys

import cvxpy as cp
import numpy as np
from matplotlib import pyplot

import lmin.cvxpy  # noqa: F401

lap, n, rng = 30, 90, np.random.default_rng(2)
angle = 2 * np.pi * np.arange(n) / lap
place = (1 + angle / 60) * (2 * np.cos(angle) + 1j * np.sin(angle))
heading = np.exp(1j * angle)

# Odometry joins each pose to the next. Every third pose also sees the one of the lap before.
i = np.r_[np.arange(n - 1), np.arange(0, n - lap, 3)]
j = np.r_[np.arange(1, n), np.arange(lap, n, 3)]
turn = heading[j] / heading[i] * np.exp(0.06j * rng.normal(size=len(i)))
stride = (place[j] - place[i]) / heading[i] + 0.01 * rng.normal(size=(len(i), 2)) @ [1, 1j]

X = cp.Variable((n, n), hermitian=True)
problem = cp.Problem(cp.Maximize(cp.sum(cp.real(cp.multiply(turn, X[i, j])))), [X >> 0, cp.real(cp.diag(X)) == 1])
problem.solve(solver="LMIN")
values, vectors = np.linalg.eigh(X.value)
found = np.exp(1j * np.angle(vectors[:, -1] / vectors[0, -1]))

incidence = np.eye(n)[j] - np.eye(n)[i]
solved = place[0] + np.r_[0, np.linalg.lstsq(incidence[:, 1:], found[i] * stride, rcond=None)[0]]
reckoned = place[0] + np.cumsum(np.r_[0, np.cumprod(np.r_[1, turn[:n - 2]]) * stride[:n - 1]])
print(f"the second eigenvalue is {values[-2] / values[-1]:.0e} of the first; the mean error is "
      f"{abs(solved - place).mean():.2f}, and by odometry alone {abs(reckoned - place).mean():.2f}")

if sys.argv[1:]:
    panels = pyplot.figure(figsize=(8, 2.8), layout="tight").subplots(1, 2, sharex=True, sharey=True)
    for axes, path, title in zip(panels, (reckoned, solved), ("Odometry alone", "With loop closures, by the SDP")):
        axes.plot(place.real, place.imag, color="0.75", linewidth=3, label="true path")
        axes.plot(path.real, path.imag, ".-", markersize=4, linewidth=1, label="estimate")
        axes.set(title=title, aspect="equal")
    panels[1].legend(loc="center")
    pyplot.savefig(sys.argv[1], dpi=100)

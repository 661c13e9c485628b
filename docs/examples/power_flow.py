#!/usr/bin/env python3
"""AC optimal power flow on a meshed network, by its SDP relaxation in W = v v*. If W has rank 1, the bus voltages v are
the global optimum.

usage: power_flow.py [PICTURE.png]"""
import sys

import cvxpy as cp
import numpy as np
from matplotlib import pyplot
from matplotlib.collections import LineCollection

import lmin.cvxpy  # noqa: F401

rows, columns, rng = 4, 8, np.random.default_rng(3)
n = rows * columns
bus = np.arange(n).reshape(rows, columns)
i, j = np.r_[bus[:, :-1].ravel(), bus[:-1, ::2].ravel()], np.r_[bus[:, 1:].ravel(), bus[1:, ::2].ravel()]
incidence = np.eye(n)[i] - np.eye(n)[j]
line = 1 / (rng.uniform(0.5, 1.5, len(i)) * (0.02 + 0.05j))
admittance = incidence.T @ (line[:, None] * incidence)
load = rng.uniform(0.05, 0.2, n) * (1 + 0.3j)
plants, price = [bus[0, 0], bus[3, 3], bus[1, 7]], np.array([10, 14, 20])

W, output = cp.Variable((n, n), hermitian=True), cp.Variable(len(plants), complex=True)
balance = cp.sum(cp.multiply(admittance.conj(), W), axis=1) == np.eye(n)[:, plants] @ output - load
squares = cp.real(cp.diag(W))
limits = [squares >= 0.95**2, squares <= 1.05**2, cp.real(output) >= 0, cp.abs(output) <= 2]
problem = cp.Problem(cp.Minimize(price @ cp.real(output)), [W >> 0, balance, *limits])
problem.solve(solver="LMIN")

values, vectors = np.linalg.eigh(W.value)
voltage = np.sqrt(values[-1]) * vectors[:, -1]
miss = abs(voltage * (admittance @ voltage).conj() + load - np.eye(n)[:, plants] @ output.value).max()
print(f"the cost is {problem.value:.4f}, and the voltages miss the power balance by {miss:.0e}")

if sys.argv[1:]:
    axes = pyplot.figure(figsize=(7, 3.2), layout="tight").add_subplot()
    points = np.c_[bus.ravel() % columns, bus.ravel() // columns]
    flow = abs((voltage[i] * (line * (voltage[i] - voltage[j])).conj()).real)
    axes.add_collection(LineCollection(points[np.c_[i, j]], colors="0.5", linewidths=0.3 + 6 * flow))
    axes.scatter(*points[plants].T, marker="s", s=330, facecolors="white", edgecolors="black", zorder=2)
    pyplot.colorbar(axes.scatter(*points.T, c=abs(voltage), s=110, zorder=3), label="voltage, per unit")
    axes.set(title="Lines by their flow; plants in squares", xticks=[], yticks=[], ylim=(-0.4, rows - 0.6))
    pyplot.savefig(sys.argv[1], dpi=100)

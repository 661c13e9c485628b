#!/usr/bin/env python3
"""Max-cut on a planar graph: the SDP relaxation, and its rounding by random hyperplanes (Goemans and Williamson).

usage: maxcut_rounding.py [PICTURE.png]"""
import sys

import numpy as np
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from scipy.spatial import Delaunay

import lmin

n, rng = 600, np.random.default_rng(1)
points = rng.random((n, 2))
triangles = Delaunay(points).simplices
edges = np.unique(np.sort(np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]), axis=0)
i, j = edges.T

# max sum over the edges of (1 - X_ij) / 2  s.t.  X_kk = 1. An entry off the diagonal counts twice.
k = np.arange(n)
result = lmin.solve_datasets({
    "sense": "max", "offset": len(edges) / 2, "blocks/order": [n], "b": np.ones(n), "F/block": 0,
    "F/row": np.r_[k, np.full(len(edges), -1)], "F/i": np.r_[k, i], "F/j": np.r_[k, j],
    "F/value": np.r_[np.ones(n), np.full(len(edges), -0.25)]}, method="low-rank")

X = result.X[0]
assert isinstance(X, lmin.Factored)
sides = X.V @ rng.normal(size=(X.V.shape[1], 1000)) > 0
side = sides[:, (sides[i] != sides[j]).sum(axis=0).argmax()]
is_cut = side[i] != side[j]
print(f"{is_cut.sum()} of {len(edges)} edges are cut, and no cut has more than {result.bound:.2f}")

if sys.argv[1:]:
    axes = pyplot.figure(figsize=(5, 5), layout="tight").add_subplot()
    axes.add_collection(LineCollection(points[edges], colors=np.where(is_cut, "0.8", "tab:red"), linewidths=0.8))
    axes.scatter(*points.T, c=np.where(side, "black", "white"), edgecolors="black", s=12, linewidths=0.6, zorder=2)
    axes.set(title="The two sides; red edges are not cut", xticks=[], yticks=[])
    pyplot.savefig(sys.argv[1], dpi=100)

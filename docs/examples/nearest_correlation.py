#!/usr/bin/env python3
"""Repairs a matrix of correlations that is not positive semidefinite, changing no entry more than it must.

    min t   s.t.   X_ii = 1,   |X_ij - A_ij| <= t,   X positive semidefinite

It writes the problem with h5py, runs lmin_mpi, and reads the solution with h5py.
usage: nearest_correlation.py [COMMAND ...]      for example: mpirun -n 2 build/lmin_mpi
"""
import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

GIVEN = np.array([[1.0, 0.9, 0.9], [0.9, 1.0, -0.9], [0.9, -0.9, 1.0]])


def write_problem(path: Path, given: np.ndarray) -> None:
    n = len(given)
    # Each row is (i, j, the coefficient of t, lower, upper), for lower <= X_ij + coefficient * t <= upper.
    rows = [(i, i, 0.0, 1.0, 1.0) for i in range(n)]
    for i, j in itertools.combinations(range(n), 2):
        rows += [(i, j, -1.0, -np.inf, given[i, j]), (i, j, 1.0, given[i, j], np.inf)]
    first, second, of_t, lower, upper = map(np.array, zip(*rows))
    every_row, zeros = np.arange(len(rows)), np.zeros(len(rows), dtype=int)
    with h5py.File(path, "w") as problem:
        problem.attrs["lmin_problem_version"] = 1
        problem["c"], problem["blocks/order"] = [1.0], [n]
        problem["row_lower"], problem["row_upper"] = lower, upper
        problem["A/row"], problem["A/column"], problem["A/value"] = every_row, zeros, of_t
        problem["F/row"], problem["F/block"], problem["F/i"], problem["F/j"] = every_row, zeros, first, second
        problem["F/value"] = np.where(first == second, 1.0, 0.5)  # an entry off the diagonal counts twice


def main() -> None:
    with tempfile.TemporaryDirectory(dir=".") as folder:
        problem, answer = Path(folder, "problem.h5"), Path(folder, "solution.h5")
        write_problem(problem, GIVEN)
        subprocess.run([*(sys.argv[1:] or ["lmin_mpi"]), "--quiet", "--output", answer, problem], check=True)
        with h5py.File(answer) as solution:
            repaired = solution["X/1"][...]
    print(repaired.round(4))
    print(f"largest change {abs(repaired - GIVEN).max():.6f}")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""A linopy model goes to a file, is solved by lmin_mpi, and gets its answer back. PyPSA's models are linopy's too.

usage: energy_system.py [--picture PICTURE.png] [COMMAND ...]      for example: srun --mpi=pmix lmin_mpi"""
import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import pyplot

import lmin


def load(model: Any, result: lmin.Result) -> None:
    """linopy calls its variables x0, x1, ... and its constraints c0, c1, ... in a file, by their labels."""
    model.status, model.termination_condition = "ok", result.status
    for parts, numbers, letter, field in ((model.variables, result.values, "x", "solution"),
                                          (model.constraints, result.duals, "c", "dual")):
        for _, part in parts.items():
            values = [numbers.get(f"{letter}{label}", np.nan) for label in part.labels.values.flat]
            setattr(part, field, part.labels.copy(data=np.reshape(values, part.labels.shape)))


parser = argparse.ArgumentParser(usage=__doc__)
parser.add_argument("--picture")
parser.add_argument("command", nargs=argparse.REMAINDER)
arguments = parser.parse_args()

# A week: how much solar power, gas and storage to build, and how to run them.
hours = pd.RangeIndex(168, name="hour")
clouds = np.repeat([1, 0.9, 0.3, 0.4, 1, 0.8, 0.9], 24)
sun = xr.DataArray(clouds * np.maximum(-np.cos(2 * np.pi * hours / 24), 0), [hours])
demand = xr.DataArray(10 - 2 * np.cos(2 * np.pi * (hours - 5) / 24), [hours])
model = linopy.Model()
panels, turbines, store = (model.add_variables(lower=0, name=name) for name in ("panels", "turbines", "store"))
solar, gas, charge, release, level = (model.add_variables(lower=0, coords=[hours], name=name)
                                      for name in ("solar", "gas", "charge", "release", "level"))
model.add_constraints(solar + gas + release - charge == demand, name="balance")
model.add_constraints(solar <= panels * sun)
model.add_constraints(gas <= turbines)
model.add_constraints(level <= store)
model.add_constraints(level == level.roll(hour=1) + 0.9 * charge - release)
model.add_objective(900 * panels + 800 * turbines + 150 * store + 80 * gas.sum())

with tempfile.TemporaryDirectory(dir=".") as folder:
    text, problem, solution = (Path(folder, name) for name in ("model.lp", "model.h5", "solution.h5"))
    model.to_file(text)
    with lmin.Solver.from_file(text) as solver:
        solver.write_problem(problem)  # each rank reads its own share of this, and it keeps the names
        subprocess.run([*(arguments.command or ["lmin_mpi"]), "--quiet", "--output", solution, problem], check=True)
        result = solver.read_solution(solution)
load(model, result)

price = model.constraints["balance"].dual.values
print(f"the week costs {result.objective:.0f}, and the demand pays {price @ demand.values:.0f} at its prices")

if arguments.picture:
    above, below = pyplot.figure(figsize=(8, 3.6), layout="tight").subplots(2, 1, sharex=True, height_ratios=[3, 1])
    by_sun = np.minimum(solar.solution, demand)
    by_gas = np.minimum(gas.solution, demand - by_sun)
    above.stackplot(hours, by_sun, demand - by_sun - by_gas, by_gas, labels=["solar", "storage", "gas"],
                    colors=["gold", "tab:blue", "0.6"])
    above.legend(ncols=3, loc="upper center")
    above.set(ylabel="demand, MW", ylim=(0, 16), xlim=(0, 167))
    below.plot(hours, price, color="black")
    below.set(xlabel="hour", ylabel="price")
    pyplot.savefig(arguments.picture, dpi=100)

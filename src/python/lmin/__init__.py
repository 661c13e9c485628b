"""Linear, quadratic and conic programs, with feasible answers and true bounds.

    result = lmin.solve(A, b, c, {"z": 2, "l": 3, "q": [4], "s": [5]})
    result = lmin.solve_file("theta6.dat-s", tol=1e-8)

For modelling tools, see lmin.cvxpy, lmin.pulp and lmin.pyomo.
"""
from ._errors import ArgumentError, Error, InputError, OutputError, SolverWarning
from ._library import version
from ._result import Factored, Result
from ._solver import Solver, solve, solve_datasets, solve_file

__version__ = version()
__all__ = ["ArgumentError", "Error", "Factored", "InputError", "OutputError", "Result", "Solver", "SolverWarning",
           "solve", "solve_datasets", "solve_file"]

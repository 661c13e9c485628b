"""lmin as a solver of CVXPY:  problem.solve(solver="LMIN", tol=1e-8). Importing this module registers the name."""
from copy import copy
from functools import partial
from typing import Any, Optional
from weakref import WeakKeyDictionary

import numpy as np
from cvxpy import Problem, SolverError, settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
from scipy import sparse

from . import ArgumentError, Result, Solver
from ._row_bounds import RowBounds, are_equal
from ._solver import Path

__all__ = ["LMIN", "read_solution", "write_problem"]

_STATUS = {"optimal": settings.OPTIMAL, "eps_optimal": settings.OPTIMAL_INACCURATE, "infeasible": settings.INFEASIBLE,
           "unbounded": settings.UNBOUNDED, "time_limit": settings.USER_LIMIT, "iteration_limit": settings.USER_LIMIT,
           "interrupted": settings.USER_LIMIT}
# A stalled solve is "optimal_inaccurate" if its violations and gap are below this, and an error otherwise.
_INACCURATE = 1e-4
_SMALL = 10_000  # nonzeros
_LIFT = 1e-9  # of the norm of P
_LAST_BOUNDS: "WeakKeyDictionary[Any, RowBounds]" = WeakKeyDictionary()  # by compiled problem
_METHODS = ("auto", "splitting", "smoothed", "subgradient", "pdhg", "low-rank")


def _errors(result: Result) -> dict[str, Optional[float]]:
    return {"a violation of the constraints": result.objective_violation, "a dual violation": result.bound_violation,
            "a gap": result.gap}


def _status(result: Result) -> Any:
    errors = _errors(result).values()
    if result.status == "stalled" and all(error is not None and error <= _INACCURATE for error in errors):
        return settings.OPTIMAL_INACCURATE
    if result.status not in _STATUS:
        raise _failure(result)
    return _STATUS[result.status]


def _failure(result: Result) -> Any:
    """With the result as its attribute, since CVXPY would say only that the solver has failed."""
    reached = " and ".join(f"{name} of {error:.1e}" for name, error in _errors(result).items()
                           if error is not None and error > _INACCURATE)
    error = SolverError(
        f"lmin ended as {result.status} after {result.iterations} iterations" + (reached and f", with {reached}") +
        ". That is common where a model is nearly infeasible or unbounded, has no strictly feasible point, or has "
        "numbers of very different sizes. Try units that bring them near 1, finite bounds on the variables, or a "
        "larger tol. verbose=True shows the run, and this error's `result` is its best answer.")
    error.result = result
    return error


def _is_small_feasibility_problem(data: dict[str, Any]) -> bool:
    return bool(not data[settings.C].any() and data.get(settings.P) is None and not data[SCS.DIMS].psd
                and data[settings.A].nnz <= _SMALL)


class _NotConvex(SolverError, ArgumentError):  # type: ignore[misc]
    """CVXPY has taken the user's word for it."""


def _load(solver: Optional[Solver], arrays: dict[str, Any], fixed: dict[str, Any]) -> Solver:
    """CVXPY lets a semidefinite matrix have tiny negative eigenvalues. If lmin refuses them, they are lifted."""
    for is_exact in (True, False):
        try:
            if solver is None:
                solver = Solver(**arrays, **fixed)
            else:
                solver.update(**arrays)
            solver._is_exact = is_exact
            return solver
        except ArgumentError as error:
            if "not convex" not in str(error):
                raise
            row_sums, refusal = np.ravel(abs(arrays["P"]).sum(axis=0)), _NotConvex(error)
            arrays = {**arrays, "P": arrays["P"] + sparse.diags(_LIFT * row_sums.max() * (row_sums > 0))}
    raise refusal


class LMIN(SCS):  # type: ignore[misc]
    """The keywords, here or in `solve`, are those of lmin.Solver. `solver_stats.extra_stats` is the lmin.Result.

    lmin takes its data as SCS does, so CVXPY's packing for SCS is inherited. SCS itself is not used.
    """
    REQUIRED_MODULES = ()
    REQUIRES_CONSTR = False
    # For a solver that takes bounds, CVXPY 1.9 derives some for its own variables, and those can be wrong. So it
    # is left to state all bounds as rows, and `apply` finds them there.
    BOUNDED_VARIABLES = False

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options: dict[str, Any] = {"central": True, **options}  # a model is solved for its variables too

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps a problem's compiled form and its last solver only while the solvers are equal."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "LMIN"

    def import_solver(self) -> None:
        """This module has imported it."""

    def supports_quad_obj(self) -> bool:
        """For the other methods, CVXPY states it as a cone."""
        return self.options.get("method") in (None, "auto", "splitting", "pdhg")

    def cite(self, data: Any) -> str:
        return "@misc{lmin, title = {lmin: linear, quadratic and conic programs over {MPI}}}"

    def apply(self, problem: Any) -> Any:
        data, inverse_data = ConicSolver.apply(self, problem)
        dims = data[self.DIMS] = copy(data[self.DIMS])
        if not data[settings.C].size:  # lmin wants a variable
            data.update({settings.A: sparse.csc_matrix((data[settings.B].size, 1)), settings.C: np.zeros(1),
                         settings.P: None})
            inverse_data["variables"] = 0
        first = dims.zero + dims.nonneg + sum(dims.soc)
        psd_rows = range(first, first + sum(n * (n + 1) // 2 for n in dims.psd))
        A, b, last = data[settings.A], data[settings.B], _LAST_BOUNDS.get(problem)
        rest = last and last.with_data(A, b) or RowBounds(A, b, dims.zero, dims.nonneg, psd_rows)
        _LAST_BOUNDS[problem] = rest
        dims.zero, dims.nonneg, data["is_exact"] = rest.zeros, rest.nonnegatives, rest.is_exact
        data.update({settings.A: rest.A, settings.B: rest.b, settings.OFFSET: float(inverse_data[settings.OFFSET]),
                     "lower_bounds": rest.lower, "upper_bounds": rest.upper, "n_eq": dims.zero, "n_ineq": dims.nonneg})
        inverse_data.update({"row_bounds": rest, settings.C: data[settings.C], settings.P: data.get(settings.P)})
        return data, inverse_data

    def solve_via_data(self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: dict[str, Any],
                       solver_cache: Optional[dict[str, Any]] = None) -> Result:
        cache = {} if solver_cache is None else solver_cache
        solver, options = self._prepare(data, warm_start, verbose, solver_opts, cache)
        return solver.solve(**options)

    def _prepare(self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: dict[str, Any],
                 cache: dict[str, Any]) -> tuple[Solver, dict[str, Any]]:
        options = {**self.options, **solver_opts, **({"verbose": True} if verbose else {})}
        options.pop("use_quad_obj", None)  # CVXPY's own
        dims = data[self.DIMS]
        if _is_small_feasibility_problem(data):  # presolve would put variables on their bounds
            options.setdefault("no_presolve", True)
        arrays = {"A": data[settings.A], "b": data[settings.B], "c": data[settings.C], "P": data.get(settings.P),
                  "lower": data["lower_bounds"], "upper": data["upper_bounds"], "offset": data[settings.OFFSET]}
        fixed = {key: options.pop(key, None) for key in ("comm", "dualise", "grid_order")}
        if arrays["P"] is not None:
            fixed["dualise"] = None
        fixed["cones"] = {"z": dims.zero, "l": dims.nonneg, "q": list(dims.soc), "s": list(dims.psd),
                          "ep": dims.exp, "p": list(dims.p3d)}
        kept = cache.pop(self.name(), None)
        if warm_start and kept and kept.fixed == fixed and kept.solver._is_exact:
            same = {key: None for key in "AP" if are_equal(arrays[key], kept.arrays[key])}
            solver = _load(kept.solver, {**arrays, **same}, fixed)
        else:
            solver = _load(None, arrays, fixed)
        solver._is_exact &= data["is_exact"]
        cache[self.name()] = _Kept(solver, fixed, arrays)
        return solver, options

    def invert(self, result: Result, inverse_data: Any) -> Any:
        status = _status(result)
        stats = {settings.SOLVE_TIME: result.seconds, settings.NUM_ITERS: result.iterations,
                 settings.EXTRA_STATS: result}
        if status not in settings.SOLUTION_PRESENT and status != settings.INFEASIBLE:
            return failure_solution(status, stats)
        c, P = inverse_data[settings.C], inverse_data[settings.P]
        gradient = 0 * c if status == settings.INFEASIBLE else c if P is None else c + P @ result.x
        y = inverse_data["row_bounds"].restore(result.y, gradient)
        zeros = inverse_data[self.DIMS].zero
        extract = getattr(self, "extract_dual_value", utilities.extract_dual_value)  # older versions unpack here
        duals = {**utilities.get_dual_values(y[:zeros], extract, inverse_data[self.EQ_CONSTR]),
                 **utilities.get_dual_values(y[zeros:], extract, inverse_data[self.NEQ_CONSTR])}
        if status == settings.INFEASIBLE:
            return Solution(status, float("inf"), {}, duals, stats)
        value = float("nan") if result.objective is None else result.objective
        x = result.x[:inverse_data.get("variables")]
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, stats)


class _Kept:
    """A solver in a problem's cache, with the arguments that an update cannot change, and its last arrays."""

    def __init__(self, solver: Solver, fixed: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.solver, self.fixed, self.arrays = solver, fixed, arrays

    def __getstate__(self) -> dict[str, Any]:
        """A problem that is copied or pickled starts cold."""
        return {"fixed": None}


def write_problem(problem: Any, path: Path, *, gp: bool = False, **options: Any) -> None:
    """Writes a model as a problem file, best .h5, for lmin_mpi. Its parameters count with their present values."""
    data, chain, _ = problem.get_problem_data(LMIN(**options), gp=gp)
    with chain.solver._prepare(data, False, False, {}, {})[0] as solver:
        solver.write_problem(path)


def read_solution(problem: Any, path: Path, *, gp: bool = False, **options: Any) -> Any:
    """Loads a solution of that file into the same model, as `solve` would, and returns the value. It is measured on
    the model first. Give the options of write_problem again, and the `tol` of the solve if that was larger."""
    data, chain, inverse_data = problem.get_problem_data(LMIN(**options), gp=gp)
    solver, rest = chain.solver._prepare(data, False, False, {}, {})
    with solver:
        problem.unpack_results(solver.read_solution(path, **rest), chain, inverse_data)
    return problem.value


def _solve_by(method: str, problem: Any, solver: Any = None, *arguments: Any, **options: Any) -> Any:
    """`method` is also CVXPY's keyword, for the ways to solve that are registered with it."""
    if isinstance(solver, str) and solver.upper() == "LMIN":
        solver = LMIN()
    if not isinstance(solver, LMIN):
        raise ValueError(f'method="{method}" needs solver="LMIN"')
    return problem.solve(LMIN(**{**solver.options, "method": method}), *arguments, **options)


def _register() -> None:
    """Last in each list, so that CVXPY's default stays what it was."""
    defines.SOLVER_MAP_CONIC["LMIN"] = LMIN()
    for names in (defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS):
        if "LMIN" not in names:
            names.append("LMIN")
    for method in set(_METHODS) - Problem.REGISTERED_SOLVE_METHODS.keys():
        Problem.register_solve(method, partial(_solve_by, method))


_register()

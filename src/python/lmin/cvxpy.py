"""lmin as a solver of CVXPY:  problem.solve(solver=LMIN(), tol=1e-8)."""
from copy import copy
from typing import Any, Optional

from cvxpy import settings
from cvxpy.constraints import ExpCone, PowCone3D
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS

from . import Result, Solver
from ._row_bounds import RowBounds

__all__ = ["LMIN"]

_STATUS = {"optimal": settings.OPTIMAL, "eps_optimal": settings.OPTIMAL_INACCURATE, "infeasible": settings.INFEASIBLE,
           "unbounded": settings.UNBOUNDED, "time_limit": settings.USER_LIMIT, "iteration_limit": settings.USER_LIMIT,
           "interrupted": settings.USER_LIMIT}
# A stalled solve is "optimal_inaccurate" if its violations and gap are below this, and an error otherwise.
_INACCURATE = 1e-4


def _status(result: Result) -> Any:
    errors = (result.objective_violation, result.bound_violation, result.gap)
    if result.status == "stalled" and all(error is not None and error <= _INACCURATE for error in errors):
        return settings.OPTIMAL_INACCURATE
    return _STATUS.get(result.status, settings.SOLVER_ERROR)


class LMIN(SCS):  # type: ignore[misc]
    """The keywords, here or in `solve`, are those of lmin.Solver. `solver_stats.extra_stats` is the lmin.Result.

    lmin takes its data as SCS does, so CVXPY's packing for SCS is inherited. SCS itself is not used.
    """
    SUPPORTED_CONSTRAINTS = [cone for cone in SCS.SUPPORTED_CONSTRAINTS if cone not in (ExpCone, PowCone3D)]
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
        return False

    def cite(self, data: Any) -> str:
        return "@misc{lmin, title = {lmin: linear, second-order and semidefinite programs over {MPI}}}"

    def apply(self, problem: Any) -> Any:
        data, inverse_data = ConicSolver.apply(self, problem)
        dims = data[self.DIMS] = copy(data[self.DIMS])
        rest = RowBounds(data[settings.A], data[settings.B], dims.zero, dims.nonneg, sum(dims.soc))
        dims.nonneg = rest.nonnegatives
        data.update({settings.A: rest.A, settings.B: rest.b, settings.OFFSET: float(inverse_data[settings.OFFSET]),
                     "lower_bounds": rest.lower, "upper_bounds": rest.upper, "n_eq": dims.zero, "n_ineq": dims.nonneg})
        inverse_data["row_bounds"], inverse_data[settings.C] = rest, data[settings.C]
        return data, inverse_data

    def solve_via_data(self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: dict[str, Any],
                       solver_cache: Optional[dict[str, Any]] = None) -> Result:
        options = {**self.options, **solver_opts, **({"verbose": True} if verbose else {})}
        options.pop("use_quad_obj", None)  # CVXPY's own
        dims = data[self.DIMS]
        arrays = {"A": data[settings.A], "b": data[settings.B], "c": data[settings.C],
                  "lower": data["lower_bounds"], "upper": data["upper_bounds"], "offset": data[settings.OFFSET]}
        fixed = {key: options.pop(key, None) for key in ("comm", "dualise", "grid_order")}
        fixed["cones"] = {"z": dims.zero, "l": dims.nonneg, "q": list(dims.soc), "s": list(dims.psd)}
        cache = {} if solver_cache is None else solver_cache
        solver: Solver
        if warm_start and self.name() in cache and cache[self.name()].fixed == fixed:
            solver = cache[self.name()].solver
            solver.update(**arrays)
        else:
            cache.pop(self.name(), None)
            solver = Solver(**arrays, **fixed)
            cache[self.name()] = _Kept(solver, fixed)
        return solver.solve(**options)

    def invert(self, result: Result, inverse_data: Any) -> Any:
        status = _status(result)
        stats = {settings.SOLVE_TIME: result.seconds, settings.NUM_ITERS: result.iterations,
                 settings.EXTRA_STATS: result}
        if status not in settings.SOLUTION_PRESENT and status != settings.INFEASIBLE:
            return failure_solution(status, stats)
        y = inverse_data["row_bounds"].restore(result.y, inverse_data[settings.C] * (status != settings.INFEASIBLE))
        zeros = inverse_data[self.DIMS].zero
        extract = getattr(self, "extract_dual_value", utilities.extract_dual_value)  # older versions unpack here
        duals = {**utilities.get_dual_values(y[:zeros], extract, inverse_data[self.EQ_CONSTR]),
                 **utilities.get_dual_values(y[zeros:], extract, inverse_data[self.NEQ_CONSTR])}
        if status == settings.INFEASIBLE:
            return Solution(status, float("inf"), {}, duals, stats)
        value = float("nan") if result.objective is None else result.objective
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, stats)


class _Kept:
    """A solver in a problem's cache, with the arguments that an update cannot change."""

    def __init__(self, solver: Solver, fixed: dict[str, Any]) -> None:
        self.solver, self.fixed = solver, fixed

    def __getstate__(self) -> dict[str, Any]:
        """A problem that is copied or pickled starts cold."""
        return {"fixed": None}

"""lmin as a solver of CVXPY:  problem.solve(solver=LMIN(), tol=1e-8)."""
from typing import Any, Optional

from cvxpy import settings
from cvxpy.constraints import ExpCone, PowCone3D
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS

from . import Result, Solver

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
    BOUNDED_VARIABLES = True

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
        data[settings.OFFSET] = inverse_data[settings.OFFSET]
        data["n_eq"], data["n_ineq"] = data[self.DIMS].zero, data[self.DIMS].nonneg  # as CVXPY's QP solvers have
        return data, inverse_data

    def solve_via_data(self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: dict[str, Any],
                       solver_cache: Optional[dict[str, Any]] = None) -> Result:
        options = {**self.options, **solver_opts, **({"verbose": True} if verbose else {})}
        options.pop("use_quad_obj", None)  # CVXPY's own
        dims = data[self.DIMS]
        arrays = {"A": data[settings.A], "b": data[settings.B], "c": data[settings.C],
                  "offset": float(data[settings.OFFSET])}
        for key, name, missing in (("lower", "lower_bounds", "-inf"), ("upper", "upper_bounds", "inf")):
            arrays[key] = float(missing) if data.get(name) is None else data[name]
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
        zeros = inverse_data[self.DIMS].zero
        extract = getattr(self, "extract_dual_value", utilities.extract_dual_value)  # older versions unpack here
        duals = {**utilities.get_dual_values(result.y[:zeros], extract, inverse_data[self.EQ_CONSTR]),
                 **utilities.get_dual_values(result.y[zeros:], extract, inverse_data[self.NEQ_CONSTR])}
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

"""lmin as a solver of Pyomo:  SolverFactory("lmin").solve(model). Importing this module registers the name."""
import os
import tempfile
from collections import defaultdict
from typing import Any, Optional

from pyomo.common.collections import Bunch, ComponentMap
from pyomo.core import Constraint, Objective, Var, maximize, value
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.opt import SolutionStatus, SolverFactory, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results import Solution
from pyomo.repn import generate_standard_repn

from . import Result, __version__, solve_file

__all__ = ["LMIN"]

_ENDS = {"optimal": (SolverStatus.ok, TerminationCondition.optimal),
         "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
         "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
         "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
         "iteration_limit": (SolverStatus.aborted, TerminationCondition.maxIterations),
         "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt)}


def _reduced_costs(weights: Any, point: Any) -> Any:
    """The gradient at a point of a weighted sum of the objective and the constraints."""
    gradient = ComponentMap((variable, 0.0) for variable in point)
    for component, weight in weights.items():
        form = generate_standard_repn(component.expr if component.ctype is Objective else component.body)
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs):
            gradient[variable] = gradient.get(variable, 0.0) + weight * value(coefficient)
        for pair, coefficient in zip(form.quadratic_vars, form.quadratic_coefs):
            for variable, other in (pair, pair[::-1]):
                gradient[variable] = gradient.get(variable, 0.0) + weight * value(coefficient) * point.get(other, 0)
    return gradient


def _solution(result: Result, model: Any, objective: Any, symbols: Any) -> Any:
    """A range is two rows of the file, and their multipliers add up."""
    components = {**symbols.bySymbol, **symbols.aliases}

    def is_of(name: str, kind: Any) -> bool:
        return getattr(components.get(name), "ctype", None) is kind

    wanted = {name for name, _ in active_import_suffix_generator(model)} if result.bound is not None else set()
    solution = Solution()
    solution.status = (SolutionStatus.optimal if result.status == "optimal" else
                       SolutionStatus.feasible if result.objective_feasible else SolutionStatus.stoppedByLimit)
    point = ComponentMap((components[name], x) for name, x in result.values.items() if is_of(name, Var))
    duals: dict[int, float] = defaultdict(float)
    rows = {name: components[name] for name in result.duals if is_of(name, Constraint)}
    for name, row in rows.items():
        duals[id(row)] += result.duals[name]
    if "dual" in wanted:
        solution.constraint.update({name: {"Dual": duals[id(row)]} for name, row in rows.items()})
    weights = ComponentMap([(row, -duals[id(row)]) for row in rows.values()] + [(each, 1) for each in objective])
    costs = _reduced_costs(weights, point) if "rc" in wanted else {}
    for variable, x in point.items():
        solution.variable[symbols.byObject[id(variable)]] = {"Value": x, **({"Rc": costs[variable]} if costs else {})}
    return solution


@SolverFactory.register("lmin", doc="lmin: LPs, convex QPs and convex quadratic constraints")
class LMIN:
    """`options`, here or in `solve`, are the keywords of lmin.Solver. After a solve, `result` is the lmin.Result."""

    def __init__(self, options: Optional[dict[str, Any]] = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        self.result: Optional[Result] = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")))

    def __enter__(self) -> "LMIN":
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing is kept open between solves."""

    def solve(self, model: Any, tee: bool = False, load_solutions: bool = True, timelimit: Optional[float] = None,
              options: Optional[dict[str, Any]] = None, symbolic_solver_labels: bool = False) -> Any:
        keywords: dict[str, Any] = {"verbose": tee, "time_limit": timelimit, **self.options, **(options or {})}
        with tempfile.TemporaryDirectory() as folder:
            path, key = model.write(os.path.join(folder, "model.lp"),
                                    io_options={"symbolic_solver_labels": symbolic_solver_labels})
            symbols = model.solutions.symbol_map.pop(key)
            result = self.result = solve_file(path, **keywords)
        objective = list(model.component_data_objects(Objective, active=True))
        results = SolverResults()
        results.solver.name, results.solver.wallclock_time = f"lmin {__version__}", result.seconds
        results.solver.message = result.status
        results.solver.status, results.solver.termination_condition = _ENDS.get(
            result.status, (SolverStatus.warning, TerminationCondition.other))
        sides = ["lower_bound", "upper_bound"][::-1 if objective and objective[0].sense == maximize else 1]
        for side, number, is_feasible in zip(sides, (result.bound, result.objective),
                                             (result.bound_feasible, result.objective_feasible)):
            if number is not None and (is_feasible or result.status == "optimal"):
                setattr(results.problem, side, number)
        if result.status not in ("infeasible", "unbounded") and result.objective is not None:
            results.solution.insert(_solution(result, model, objective, symbols))
            results._smap = symbols
            if load_solutions:
                model.solutions.load_from(results)
                results.solution.clear()
        return results

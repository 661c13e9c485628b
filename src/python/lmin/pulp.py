"""lmin as a solver of PuLP:  model.solve(lmin.pulp.LMIN(tol=1e-8))."""
from typing import Any, Optional

import numpy as np
import pulp
from scipy import sparse

from . import Result, solve_datasets

__all__ = ["LMIN"]

_HAS_STATS = hasattr(pulp, "LpSolveStats")  # from PuLP 4 on, a solve returns those in place of a code
_STATUS = {"optimal": "Optimal", "infeasible": "Infeasible", "unbounded": "Unbounded"}
_STOPS = {"time_limit": "TimeLimit", "iteration_limit": "IterationLimit", "interrupted": "Interrupted",
          "eps_optimal": "GapLimit", "stalled": "NumericalError"}


def _limits(lower: list[Optional[float]], upper: list[Optional[float]]) -> tuple[list[float], list[float]]:
    return ([-np.inf if value is None else value for value in lower],
            [np.inf if value is None else value for value in upper])


def _assign_status(lp: Any, result: Result) -> int:
    name = _STATUS.get(result.status)
    found = "IntegerFeasible" if result.objective_feasible else "NoSolutionFound"
    lp.assignStatus(getattr(pulp, f"LpStatus{name or 'NotSolved'}"), getattr(pulp, f"LpSolution{name or found}"))
    return int(lp.status)


class LMIN(pulp.LpSolver):  # type: ignore[misc]
    """The other keywords are those of lmin.Solver. With mip=False, integer variables are relaxed.

    After a solve, `result` is the lmin.Result. One that was stopped has its best point loaded. Whether that is feasible
    is told by `has_solution` of PuLP 4's statistics, and before that version by the model's `sol_status`.
    """
    name = "LMIN"

    def __init__(self, mip: bool = True, msg: bool = True, timeLimit: Optional[float] = None, **options: Any) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self.result: Optional[Result] = None

    def available(self) -> bool:
        return True

    def copy(self) -> "LMIN":
        return LMIN(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> Any:
        start = pulp.apis.core.clocks() if _HAS_STATS else None
        variables = lp.variables()
        constraints = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        if self.mip and (whole := [v.name for v in variables if v.cat == pulp.LpInteger]):
            raise pulp.PulpSolverError(f"lmin takes no integer variables, such as {whole[0]}; mip=False relaxes them")
        number = {variable.name: j for j, variable in enumerate(variables)}
        entries = np.array([(i, number[variable.name], value) for i, constraint in enumerate(constraints)
                            for variable, value in constraint.items()], dtype=float).reshape(-1, 3)
        A = sparse.coo_matrix((entries[:, 2], entries[:, :2].T.astype(np.int64)), (len(constraints), len(variables)))
        c = np.zeros(len(variables))
        for variable, value in lp.objective.items():
            c[number[variable.name]] = value
        lower, upper = _limits([v.lowBound for v in variables], [v.upBound for v in variables])
        row_lower, row_upper = _limits([row.getLb() for row in constraints], [row.getUb() for row in constraints])
        result = self.result = solve_datasets(
            {"sense": "max" if lp.sense == pulp.LpMaximize else "min", "offset": lp.objective.constant, "c": c,
             "lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper,
             "A/row": A.row, "A/column": A.col, "A/value": A.data},
            **{"verbose": self.msg, "time_limit": self.timeLimit, **self.optionsDict})

        has_point = result.status != "infeasible" and result.objective is not None
        has_duals = result.status not in ("infeasible", "unbounded") and result.bound is not None
        for variable, value, reduced_cost in zip(variables, result.x.tolist(), (c - A.T @ result.y).tolist()):
            variable.varValue, variable.dj = value if has_point else None, reduced_cost if has_duals else None
        for row, activity, dual in zip(constraints, (A @ result.x).tolist(), result.y.tolist()):
            row.slack, row.pi = -row.constant - activity if has_point else None, dual if has_duals else None
        return self._statistics(lp, result, start) if _HAS_STATS else _assign_status(lp, result)

    def _statistics(self, lp: Any, result: Result, start: Any) -> Any:
        status = pulp.LpSolveStatus[{**_STATUS, **_STOPS}.get(result.status, "Stopped")]
        has_solution = result.status == "optimal" or (result.status not in _STATUS and bool(result.objective_feasible))
        bound = result.bound if result.bound_feasible else None
        return self.buildStats(lp, status, has_solution, start=start, best_bound=bound)

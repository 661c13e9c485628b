"""lmin as a solver of PuLP:  model.solve(lmin.pulp.LMIN(tol=1e-8))."""
from typing import Any, Optional

import numpy as np
import pulp
from scipy import sparse

from . import Result, solve_datasets

__all__ = ["LMIN"]

_STATUS = {"optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
           "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
           "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded)}


def _limits(lower: list[Optional[float]], upper: list[Optional[float]]) -> tuple[list[float], list[float]]:
    return ([-np.inf if value is None else value for value in lower],
            [np.inf if value is None else value for value in upper])


class LMIN(pulp.LpSolver):  # type: ignore[misc]
    """The other keywords are those of lmin.Solver. With mip=False, integer variables are relaxed.

    After a solve, `result` is the lmin.Result. One that was stopped has the status "Not Solved". Its best point is
    loaded, and `sol_status` says whether that is feasible.
    """
    name = "LMIN"

    def __init__(self, mip: bool = True, msg: bool = True, timeLimit: Optional[float] = None, **options: Any) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self.result: Optional[Result] = None

    def available(self) -> bool:
        return True

    def copy(self) -> "LMIN":
        return LMIN(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        variables = lp.variables()
        constraints = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        if self.mip and (whole := [v.name for v in variables if v.cat == pulp.LpInteger]):
            raise pulp.PulpSolverError(f"lmin takes no integer variables, such as {whole[0]}; mip=False relaxes them")
        number = {variable.name: j for j, variable in enumerate(variables)}
        entries = np.array([(i, number[variable.name], value) for i, constraint in enumerate(constraints)
                            for variable, value in constraint.items()], dtype=float).reshape(-1, 3)
        A = sparse.coo_matrix((entries[:, 2], entries[:, :2].T.astype(np.int64)), (len(constraints), len(variables)))
        c = np.array([lp.objective.get(variable, 0) for variable in variables], dtype=float)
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
        found = pulp.LpSolutionIntegerFeasible if result.objective_feasible else pulp.LpSolutionNoSolutionFound
        lp.assignStatus(*_STATUS.get(result.status, (pulp.LpStatusNotSolved, found)))
        return int(lp.status)

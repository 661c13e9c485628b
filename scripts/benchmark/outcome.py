"""What a solver made of a problem, and whether that is right."""
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Sequence

VERDICTS = ("optimal", "infeasible", "unbounded")
APPROXIMATE = "approximate"  # a value that its solver does not vouch for
REFUTED = "refuted"  # a claim that lmin_tool check contradicts


@dataclass(frozen=True)
class Answer:
    status: str
    objective: float = math.nan


@dataclass(frozen=True)
class Problem:
    name: str
    path: Path
    known: Optional[Answer] = None
    tolerance: float = 1e-5
    group: str = ""  # in the group "ill-posed", the known value is only where solvers stop, and can be beaten


@dataclass(frozen=True)
class Outcome:
    solver: str
    answer: Answer
    seconds: float
    peak_mb: float
    is_bracketed: bool = False


def agrees(answer: Answer, reference: Answer, tolerance: float) -> bool:
    status = "optimal" if answer.status == APPROXIMATE else answer.status
    if status != reference.status:
        return False
    if status != "optimal" or math.isnan(reference.objective):
        return True
    return abs(answer.objective - reference.objective) <= tolerance * (1 + abs(reference.objective))


def majority(outcomes: Sequence[Outcome], tolerance: float) -> Optional[Answer]:
    """The answer that more than half of the solvers with a verdict share."""
    claims = [outcome.answer for outcome in outcomes if outcome.answer.status in VERDICTS]
    for claim in claims:
        if 2 * sum(agrees(other, claim, tolerance) for other in claims) > len(claims):
            return claim
    return None


def judge(problem: Problem, outcome: Outcome, outcomes: Sequence[Outcome]) -> str:
    """solved, unsolved, disputed (there is no trusted answer to decide by) or WRONG."""
    if outcome.answer.status == REFUTED:
        return "WRONG"
    reference = problem.known or majority(outcomes, problem.tolerance)
    if reference and agrees(outcome.answer, reference, problem.tolerance):
        return "solved"
    if outcome.answer.status not in VERDICTS:
        return "unsolved"
    return "WRONG" if problem.known and problem.group != "ill-posed" else "disputed"

"""lmin beside its peers, on one core each."""
import csv
import math
import re
import shutil
import statistics
from pathlib import Path
from typing import Iterator, Sequence

from .families import FAMILIES, generate
from .lmin import Lmin
from .outcome import Answer, Outcome, Problem, judge
from .peers import Peer
from .process import BenchError
from .report import Cell, Report

PROBLEM_NAME = re.compile(r"\.(dat-s|mps|qps|cbf|h5)(\.gz)?$", re.IGNORECASE)


def read_table(path: Path) -> list[dict[str, str]]:
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return list(csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE))


def known_answers(folder: Path) -> dict[str, dict[str, str]]:
    """By name: the rows of the folder's expected.tsv if there is one, and else those of the public sets."""
    if (folder / "expected.tsv").exists():
        return {PROBLEM_NAME.sub("", row["file"]).lower(): row for row in read_table(folder / "expected.tsv")}
    return {row["name"].lower(): row for row in read_table(Path(__file__).with_name("public_problems.tsv"))}


def problem_of(path: Path, known: dict[str, dict[str, str]]) -> Problem:
    def number(text: str, default: float) -> float:
        return default if text in ("", "-") else float(text)

    row = known.get(PROBLEM_NAME.sub("", path.name).lower())
    if row is None:
        return Problem(path.name, path)
    return Problem(path.name, path, Answer(row["status"], number(row["objective"], math.nan)),
                   number(row.get("tolerance", ""), Problem.tolerance), row.get("group", ""))


def find_problems(target: Path, with_large: bool) -> Iterator[Problem]:
    if not target.exists():
        raise BenchError(f"{target}: no such file or folder")
    paths = sorted(p for p in target.iterdir() if PROBLEM_NAME.search(p.name)) if target.is_dir() else [target]
    known = known_answers(target if target.is_dir() else target.parent)
    for path in paths:
        problem = problem_of(path, known)
        if problem.group != "large" or with_large or path == target:
            yield problem


class Comparison:
    def __init__(self, lmin: Lmin, peers: Sequence[Peer]) -> None:
        missing = [peer.command[0] for peer in peers if not shutil.which(peer.command[0])]
        if missing or peers and not shutil.which("time"):
            raise BenchError(f"{', '.join(missing) or 'GNU time'}: not installed. Install the group `bench` of "
                             "scripts/lib/packages.txt, or choose others with --peers.")
        self.lmin, self.peers = lmin, peers
        self.results: list[tuple[Problem, Outcome, str]] = []

    def add(self, problem: Problem, without: Sequence[str] = ()) -> list[tuple[Outcome, str]]:
        outcomes = [self.lmin.solve(problem.path)]
        outcomes += [peer.solve(problem.path, self.lmin.limit, self.lmin.folder, self.lmin.tolerance())
                     for peer in self.peers if peer.can_solve(problem.path) and peer.name not in without]
        judged = [(outcome, judge(problem, outcome, outcomes)) for outcome in outcomes]
        print(f"{problem.name:28}", *(f"{o.solver} {o.seconds:7.2f} s {verdict:9}" for o, verdict in judged),
              flush=True)
        self.results += [(problem, *entry) for entry in judged]
        return judged

    def times(self, solver: str, miss: float) -> dict[Path, float]:
        return {problem.path: outcome.seconds if verdict == "solved" else miss
                for problem, outcome, verdict in self.results if outcome.solver == solver}

    def solvers(self) -> list[str]:
        return list(dict.fromkeys(outcome.solver for _, outcome, _ in self.results))

    def report_totals(self, report: Report) -> None:
        def mean(times: list[float]) -> float:
            return math.expm1(statistics.fmean(map(math.log1p, times)))

        own, rows = self.times("lmin", self.lmin.limit), []
        for solver in self.solvers():
            times = self.times(solver, self.lmin.limit)
            verdicts = [verdict for _, outcome, verdict in self.results if outcome.solver == solver]
            seconds = mean(list(times.values()))
            row: list[Cell] = [solver, len(times), *map(verdicts.count, ("solved", "unsolved", "disputed", "WRONG")),
                               seconds, mean([own[path] for path in times]) / seconds]
            rows.append(row)
        report.table("totals", ["solver", "problems", "solved", "unsolved", "disputed", "WRONG", "mean seconds",
                                "lmin's time / this"], rows)
        bracketed = sum(outcome.is_bracketed and verdict == "solved" for _, outcome, verdict in self.results)
        report.write("The mean is geometric and shifted by 1 s, and a problem that is not solved counts as the limit "
                     f"of {self.lmin.limit:g} s. lmin has bracketed {bracketed} of the optima.")

    def report_runs(self, report: Report) -> None:
        report.table("runs", ["problem", "solver", "status", "objective", "verdict", "seconds", "peak MB"],
                     [[problem.name, outcome.solver, outcome.answer.status, f"{outcome.answer.objective:.9g}", verdict,
                       outcome.seconds, outcome.peak_mb] for problem, outcome, verdict in self.results])
        wrong = [problem.name for problem, outcome, verdict in self.results
                 if outcome.solver == "lmin" and verdict == "WRONG"]
        if wrong:
            raise BenchError(f"lmin is wrong on {', '.join(wrong)}")


def run_suite(comparison: Comparison, report: Report, problems: Sequence[Problem]) -> None:
    if not problems:
        raise BenchError("no problem was selected")
    for problem in problems:
        comparison.add(problem)
    comparison.report_totals(report)
    times = {solver: comparison.times(solver, math.inf) for solver in comparison.solvers()}
    report.plot_profile({solver: [own.get(problem.path, math.inf) for problem in problems]
                         for solver, own in times.items()})
    comparison.report_runs(report)


def run_families(comparison: Comparison, report: Report, names: Sequence[str], quick: bool) -> None:
    """A peer that has reached the time limit is not tried on the larger sizes."""
    panels = []
    for name in names:
        family, too_slow = FAMILIES[name], list[str]()
        curves: dict[str, list[tuple[float, float]]] = {}
        for size in family.quick_sizes if quick else family.sizes:
            words = family.words.format(size)
            problem = Problem(words, generate(comparison.lmin, words, family.suffix))
            for outcome, verdict in comparison.add(problem, without=too_slow):
                if verdict == "solved":
                    curves.setdefault(outcome.solver, []).append((size, outcome.seconds))
                elif outcome.answer.status == "time_limit":
                    too_slow.append(outcome.solver)
        panels.append((family.words.format("N"), f"N, the {family.size_name}", "seconds", curves))
    report.plot("time", panels)
    comparison.report_runs(report)

"""Strong and weak scaling by the model clock, and the check of that clock against the real one."""
import math
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence

from .clock import ModelClock, read_rows
from .families import generate
from .lmin import Lmin
from .report import Cell, Curves, Report

RANK_MEGABYTES = 4000  # that a rank may plan for; lmin's default would divide this one machine among all ranks
WEAK_RANKS = 16  # on so many, a weak problem has the size of the strong one
WEAK_STEPS = 400
CHECKED = 3  # problems that also run on the real clock
STEP_KEYS = ("seconds", "collectives", "messages", "bytes")
QUICK_SIZE = 0.002


@dataclass(frozen=True)
class Workload:
    words: Callable[[float], str]  # for lmin_tool generate, with data in proportion to the size
    options: str = ""
    weak_method: str = ""  # none where a step's work outgrows the data, as the factor of a random graph widens


def side(at_size_1: int, size: float) -> int:
    return max(3, round(at_size_1 * math.sqrt(size)))


# The limits keep the whole benchmark to minutes.
WORKLOADS = {
    "pagerank": Workload(lambda size: f"pagerank {max(10, round(250_000 * size))} 1", "--max-iter 500", "pdhg"),
    "flow": Workload(lambda size: f"flow {side(50, size)} 50 1", "--method pdhg --max-iter 1000", "pdhg"),
    "torus": Workload(lambda size: f"torus {side(250, size)} {side(250, size)} 1", "--max-iter 1000", "low-rank"),
    "cut": Workload(lambda size: f"cut {max(10, round(50_000 * size))} 6 1", "--tol 1e-4"),
    "completion": Workload(lambda size: f"completion {max(10, round(2500 * size))} 3 1", "--max-iter 200"),
}


@dataclass(frozen=True)
class Timing:
    """Of one run. Times are modelled seconds, and the counts of a step are rank 0's."""
    summary: dict[str, Any]
    seconds: float
    busiest: float
    mean: float
    private_mb: float
    step: dict[str, float]

    def cells(self) -> list[Cell]:
        return [self.busiest, self.mean, 1000 * self.step["seconds"], self.step["collectives"], self.step["messages"],
                self.step["bytes"] / 1000, self.private_mb]


TIMING_HEADER = ["busiest, s", "mean, s", "a step, ms", "collectives a step", "messages a step", "their kB",
                 "private MB"]


@dataclass(frozen=True)
class Study:
    lmin: Lmin
    report: Report
    clock: ModelClock
    ranks: Sequence[int]

    def solve(self, path: Path, ranks: int, options: str, is_modelled: bool) -> dict[str, Any]:
        """From the problem's file to the solution's. The user's options override the workload's."""
        words = f"--memory {RANK_MEGABYTES} --compact --output solution.h5 --trace trace.csv {options}".split()
        return self.lmin.summary(path, ranks, *words, *self.lmin.options, clock=self.clock if is_modelled else None)

    def step_means(self) -> dict[str, float]:
        """Over the middle half of the trace, which keeps well clear of the set-up and of the ending."""
        trace = read_rows(self.lmin.folder / "trace.csv")
        if len(trace) < 4:
            return dict.fromkeys(STEP_KEYS, math.nan)
        ends = [trace[len(trace) // 4], trace[-1 - len(trace) // 4]]
        before, after = ({**counts, **end}
                         for counts, end in zip(self.clock.counts_at([end["seconds"] for end in ends]), ends))
        return {key: (after[key] - before[key]) / (after["iteration"] - before["iteration"]) for key in STEP_KEYS}

    def time(self, words: str, ranks: int, options: str) -> Timing:
        summary = self.solve(generate(self.lmin, words), ranks, options, is_modelled=True)
        rows = self.clock.ranks()
        seconds, busiest, megabytes = (max(row[key] for row in rows) for key in ("seconds", "computing", "private_mb"))
        print(f"{words}, {ranks} ranks: {seconds:.3g} s by the model, in {summary['wall_seconds']:.0f} s", flush=True)
        return Timing(summary, seconds, busiest, statistics.mean(row["computing"] for row in rows), megabytes,
                      self.step_means())


def curves(runs: dict[str, dict[int, Timing]], value: Callable[[Timing, Timing], float]) -> Curves:
    """`value` takes a run, and the first of its problem."""
    return {name: [(ranks, value(run, next(iter(by_ranks.values())))) for ranks, run in by_ranks.items()]
            for name, by_ranks in runs.items()}


def run_strong(study: Study, problems: dict[str, str]) -> None:
    """`problems` has the options of each."""
    runs = {words: {ranks: study.time(words, ranks, options) for ranks in study.ranks}
            for words, options in problems.items()}
    study.report.write("Strong scaling: one problem on more and more ranks, in modelled time.")
    ideal = {"ideal": [(ranks, ranks / study.ranks[0]) for ranks in study.ranks]}
    study.report.plot("strong", [
        ("Speed-up of the whole run", "ranks", "modelled speed-up",
         {**curves(runs, lambda run, first: first.seconds / run.seconds), **ideal}),
        ("Memory of the largest rank", "ranks", "private MB", curves(runs, lambda run, _: run.private_mb))])
    header = ["problem", "ranks", "method", "status", "steps", "seconds", "speed-up", *TIMING_HEADER]
    study.report.table("strong", header, [
        [f"{words} {problems[words]}".strip() if ranks == study.ranks[0] else "", ranks,
         *(run.summary[key] for key in ("method", "status", "iterations")),
         run.seconds, by_ranks[study.ranks[0]].seconds / run.seconds, *run.cells()]
        for words, by_ranks in runs.items() for ranks, run in by_ranks.items()])


def run_weak(study: Study, workloads: dict[str, Workload], size: float) -> None:
    def words(name: str, ranks: int) -> str:
        return workloads[name].words(size * ranks / WEAK_RANKS)

    runs = {name: {ranks: study.time(words(name, ranks), ranks, f"--method {each.weak_method} --max-iter {WEAK_STEPS}")
                   for ranks in study.ranks} for name, each in workloads.items()}
    study.report.write(f"Weak scaling: the problem grows with the ranks, and runs for at most {WEAK_STEPS} steps.")
    study.report.plot("weak", [
        ("Time of a step", "ranks", "modelled ms", curves(runs, lambda run, _: 1000 * run.step["seconds"])),
        ("Memory of the largest rank", "ranks", "private MB", curves(runs, lambda run, _: run.private_mb))])
    study.report.table("weak", ["problem", "ranks", "steps", "seconds", *TIMING_HEADER],
                       [[words(name, ranks), ranks, run.summary["iterations"], run.seconds, *run.cells()]
                        for name, by_ranks in runs.items() for ranks, run in by_ranks.items()])


def run_check(study: Study, problems: dict[str, str], repeats: int) -> None:
    """The three kinds of run take turns, so that a busy spell of the machine falls on all."""
    rows: list[list[Cell]] = []
    for words, options in problems.items():
        path = generate(study.lmin, words)
        turns = [[study.solve(path, ranks, options, is_modelled)["seconds"]
                  for ranks, is_modelled in ((1, False), (2, False), (2, True))] for _ in range(repeats)]
        alone, real, modelled = (float(statistics.median(times)) for times in zip(*turns))
        rows.append([words, alone, real, alone / real, modelled, f"{100 * (modelled / real - 1):+.0f} %"])
    study.report.write(f"The model against the real clock, by the summary's `seconds`: medians of {repeats}.")
    study.report.table("check", ["problem", "1 rank, real s", "2 ranks, real s", "real speed-up",
                                 "2 ranks, modelled s", "the model's error"], rows)

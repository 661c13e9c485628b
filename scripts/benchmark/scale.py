"""How real time and memory change with the ranks and with the problem's size. The input is HDF5."""
import math
from pathlib import Path
from typing import Any, Sequence

from .families import generate
from .lmin import Lmin
from .process import BenchError
from .report import Cell, Report

# Each problem at its full size, and at its quick one.
LARGE_LP = ("transport 1000 1", "transport 60 1")
HUGE_LP = ("transport 2000 1", "transport 100 1")
MANY_BLOCKS = ("sdp 1000 64x100 1", "sdp 40 8x10 1")
LARGE_BLOCK = ("maxcut 2000 0.005 1", "maxcut 100 0.1 1")
HUGE_BLOCK = ("maxcut 3000 0.003 1", "maxcut 150 0.1 1")

ITERATION_PHASES = ("cone", "affine", "mixing", "communication")


def run_for(lmin: Lmin, path: Path, ranks: int, iterations: int, *options: str) -> dict[str, Any]:
    summary = lmin.summary(path, ranks, "--max-iter", str(iterations), *options)
    if summary["iterations"] == 0:
        raise BenchError(f"{path.name} ended as {summary['status']} without an iteration")
    return summary


def iteration_seconds(lmin: Lmin, path: Path, iterations: int) -> tuple[float, dict[str, Any]]:
    """From two runs of different lengths, in which set-up and the ending cancel; and the longer one's summary."""
    short, long = (run_for(lmin, path, 1, count, "--no-newton") for count in (iterations, 3 * iterations))
    if long["iterations"] == short["iterations"]:
        raise BenchError(f"{path.name} is solved too soon to time its iterations")
    seconds = sum(long["timers"][phase] - short["timers"][phase] for phase in ITERATION_PHASES)
    return seconds / (long["iterations"] - short["iterations"]), long


def run_ranks(lmin: Lmin, report: Report, quick: bool, ranks: Sequence[int], problems: Sequence[str]) -> None:
    """Time and memory of whole solves, against ranks."""
    rows: list[list[Cell]] = []
    times, memory = {}, {}
    for words in problems or [sizes[quick] for sizes in (LARGE_LP, MANY_BLOCKS, LARGE_BLOCK)]:
        runs = {count: lmin.solve(generate(lmin, words), count) for count in ranks}
        solved = {count: run for count, run in runs.items() if run.answer.status == "optimal"}
        base = solved[ranks[0]].seconds if ranks[0] in solved else math.nan
        rows += [[words, count, run.answer.status, run.seconds, base / run.seconds if count in solved else math.nan,
                  run.peak_mb] for count, run in runs.items()]
        times[words] = [(count, run.seconds) for count, run in solved.items()]
        memory[words] = [(count, run.peak_mb) for count, run in solved.items()]
    report.table("runs", ["problem", "ranks", "status", "seconds", "speed-up", "peak MB"], rows)
    report.plot("scaling", [("Time", "ranks", "seconds", times), ("Memory of the largest rank", "ranks", "MB", memory)])


def run_memory(lmin: Lmin, report: Report, quick: bool, ranks: Sequence[int], problems: Sequence[str]) -> None:
    """The largest rank's peak memory beside the estimate, after enough iterations to touch all of it."""
    rows: list[list[Cell]] = []
    for words in problems or [HUGE_BLOCK[quick], HUGE_LP[quick]]:
        path = generate(lmin, words)
        runs = [run_for(lmin, path, count, 25) for count in ranks]
        rows += [[words, run["ranks"], run["peak_rss_mb"], 100 * run["peak_rss_mb"] / runs[0]["peak_rss_mb"],
                  lmin.summary(path, 1, "--dry-run", "--ranks", str(run["ranks"]))["estimated_rss_mb"]] for run in runs]
    report.table("peaks", ["problem", "ranks", "peak MB", "% of the first", "estimated MB"], rows)


def run_columns(lmin: Lmin, report: Report, quick: bool) -> None:
    """Memory and time per iteration of an LP, and of one with ten times the columns."""
    rows = []
    for points in (60, 190) if quick else (632, 2000):
        seconds, summary = iteration_seconds(lmin, generate(lmin, f"transport {points} 1"), 10)
        rows.append([points**2, summary["peak_rss_mb"], 1000 * seconds])
    ratios = [large / small for small, large in zip(*rows)]
    report.table("transport", ["", "columns", "peak MB", "ms per iteration"],
                 [["small", *rows[0]], ["large", *rows[1]], ["ratio", *ratios]])


def run_checkpoint(lmin: Lmin, report: Report, quick: bool) -> None:
    """What one checkpoint of a large SDP costs, in iterations."""
    problem, checkpoint = generate(lmin, HUGE_BLOCK[quick]), lmin.folder / "cost.checkpoint"
    iteration, _ = iteration_seconds(lmin, problem, 5)
    # Late in the first epoch, where the history of the mixing is full and the file is at its largest.
    summary = run_for(lmin, problem, 1, 15, "--no-newton", "--checkpoint", str(checkpoint),
                      "--checkpoint-every", "none")
    seconds = summary["timers"]["checkpoint"]
    report.table("cost", ["problem", "file MB", "checkpoint, s", "iteration, s", "checkpoint in iterations"],
                 [[HUGE_BLOCK[quick], checkpoint.stat().st_size / 2**20, seconds, iteration, seconds / iteration]])

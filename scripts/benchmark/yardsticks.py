"""lmin's time in units that carry over between machines."""
import statistics

from . import machine
from .families import generate
from .lmin import Lmin
from .process import run_checked
from .report import Cell, Report


def run_dsyevd(lmin: Lmin, report: Report, quick: bool) -> None:
    """Theta problems, in eigendecompositions of their order."""
    rows: list[list[Cell]] = []
    for order, density in [(100, 0.2)] if quick else [(500, 0.2), (1000, 0.1)]:
        words = f"theta {order} {density} 1"
        outcome = lmin.solve(generate(lmin, words, ".dat-s"))
        unit = machine.dsyevd_seconds(order)
        rows.append([words, outcome.answer.status, outcome.seconds, 1000 * unit, outcome.seconds / unit])
    report.table("theta", ["problem", "status", "seconds", "one dsyevd, ms", "time in dsyevd calls"], rows)


def run_startup(lmin: Lmin, report: Report, quick: bool) -> None:
    """A tiny problem with no launcher, beside a program that only starts and ends MPI."""
    repeats, problem = 3 if quick else 21, generate(lmin, "transport 3 1", ".mps")
    own = statistics.median(run_checked([lmin.build / "lmin_mpi", "--quiet", problem], lmin.folder).seconds
                            for _ in range(repeats))
    bare = machine.mpi_start_seconds(lmin.folder, repeats)
    report.table("medians", ["lmin, ms", "MPI alone, ms", "ratio"], [[1000 * own, 1000 * bare, own / bare]])

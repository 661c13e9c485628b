"""Runs lmin's own programs."""
import argparse
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

from .clock import ModelClock
from .outcome import REFUTED, VERDICTS, Answer, Outcome
from .process import BenchError, Command, run, run_checked

SECONDS_PAST_LIMIT = 60


@dataclass(frozen=True)
class Lmin:
    build: Path
    folder: Path  # for its files
    limit: float
    options: tuple[str, ...] = ()

    def tool(self, *arguments: str) -> str:
        return run_checked([self.build / "lmin_tool", *arguments], self.folder).output

    def tolerance(self) -> str:
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--tol", default="1e-6")
        return str(parser.parse_known_args(self.options)[0].tol)

    def summary(self, path: Path, ranks: int, *options: str, clock: Optional[ModelClock] = None) -> dict[str, Any]:
        """The JSON summary, with the whole job's time as `wall_seconds`. One rank needs no launcher."""
        report = self.folder / "summary.json"
        report.unlink(missing_ok=True)
        launcher: Command = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        starter = clock.starter if clock else []
        patience = self.limit * (ranks if clock else 1)  # the time limit goes by the clock that lmin reads
        finished = run([*launcher, *starter, self.build / "lmin_mpi", "--quiet", "--json", report,
                        "--time-limit", str(self.limit), *self.options, *options, path],
                       self.folder, patience + SECONDS_PAST_LIMIT, clock.environment if clock else None)
        if not report.exists():
            raise BenchError(f"lmin_mpi ended with code {finished.code} on {path}: {finished.output.strip()}")
        return {**json.loads(report.read_text()), "wall_seconds": finished.seconds}

    def solve(self, path: Path, ranks: int = 1) -> Outcome:
        """A verdict counts only if lmin_tool check confirms it from the solution file."""
        solution = self.folder / "solution.h5"
        try:
            summary = self.summary(path, ranks, "--output", str(solution))
        except BenchError as error:
            print(error)
            return Outcome("lmin", Answer("failed"), self.limit, math.nan)
        status = summary["status"]
        check: Command = [self.build / "lmin_tool", "check", "--tol", self.tolerance(), path, solution]
        if status in VERDICTS and run(check, self.folder).code != 0:
            status = REFUTED
        objective = math.nan if summary["objective"] is None else summary["objective"]
        return Outcome("lmin", Answer(status, objective), summary["wall_seconds"], summary["peak_rss_mb"],
                       status == "optimal" and summary["objective_feasible"] and summary["bound_feasible"])

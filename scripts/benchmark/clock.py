"""Builds the model clock of model_clock/, starts ranks under it, and reads what it leaves."""
import bisect
import csv
import resource
from pathlib import Path
from typing import Sequence

from .process import Command, compile_helper

Row = dict[str, float]
ONE_MACHINE = Path(__file__).resolve().parents[1] / "lib/one-machine.env"


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return [{key: float(text) for key, text in row.items() if text} for row in csv.DictReader(file)]


class ModelClock:
    """The latency is in seconds, and the bandwidth in bytes a second. The ranks must run in `folder`."""

    def __init__(self, folder: Path, latency: float, bandwidth: float) -> None:
        self.folder = folder
        library = compile_helper("model_clock", folder, "-shared", "-fPIC", "-lm")
        self.starter: Command = ["env", f"LD_PRELOAD={library}", f"MODEL_LATENCY={latency}",
                                 f"MODEL_BANDWIDTH={bandwidth}"]
        self.environment = dict(line.partition("=")[::2] for line in ONE_MACHINE.read_text().splitlines()
                                if line[:1].isupper())
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # mpirun holds pipes for each rank

    def ranks(self) -> list[Row]:
        """Each rank's seconds, computing, collectives, messages, bytes and private_mb, at the end of the last run."""
        return read_rows(self.folder / "clock-ranks.csv")

    def counts_at(self, times: Sequence[float]) -> list[Row]:
        """Rank 0's collectives, messages and bytes up to each of these readings of MPI_Wtime."""
        rows = read_rows(self.folder / "clock-counts.csv")
        seconds = [row["seconds"] for row in rows]
        return [rows[max(0, bisect.bisect_right(seconds, time) - 1)] for time in times]

"""The other solvers: how to call them, and how to read their logs in the file's own sense and sign."""
import gzip
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping

from .outcome import APPROXIMATE, Answer, Outcome
from .process import run

# The Python on the path, which is that of the virtual environment that is active.
PYPI_PEER = ("env", f"PYTHONPATH={Path(__file__).resolve().parents[1]}", "python3", "-m", "benchmark.pypi_peer")


@dataclass(frozen=True)
class Peer:
    name: str
    suffixes: tuple[str, ...]
    command: tuple[str, ...]  # before the problem
    arguments: tuple[str, ...]  # after the problem
    statuses: Mapping[str, str]  # by a pattern of the log; the first that matches counts
    objective: str  # a pattern whose group is the value
    sign: float = 1
    is_timed_after_reading: bool = False  # where the reader is ours, and in Python

    @property
    def is_from_pypi(self) -> bool:
        """It then runs only when it is named."""
        return self.command == PYPI_PEER

    def can_solve(self, path: Path) -> bool:
        return path.name.lower().removesuffix(".gz").endswith(self.suffixes)

    def read(self, log: str) -> Answer:
        status = next((status for pattern, status in self.statuses.items() if re.search(pattern, log)), "failed")
        value = re.search(self.objective + r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)", log)
        return Answer(status, self.sign * float(value[1]) if value else math.nan)

    def solve(self, path: Path, limit: float, folder: Path, tolerance: str) -> Outcome:
        """The tolerance goes to the first-order peers, by their own measures."""
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        plain, memory = folder / f"peer{suffix}", folder / "peer.kilobytes"
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        # A child of Python would inherit Python's own peak memory; one of GNU time does not.
        arguments = (*self.arguments, *(("--tol", tolerance) if self.is_from_pypi else ()))
        finished = run(["time", "-q", "-f", "%M", "-o", memory, *self.command, plain.name, *arguments],
                       folder, limit)
        answer = self.read(finished.output) if finished.seconds < limit else Answer("time_limit")
        own = re.search(r"CPU seconds after reading (\S+)", finished.output) if self.is_timed_after_reading else None
        seconds = float(own[1]) if own else finished.seconds
        return Outcome(self.name, answer, seconds, float(memory.read_text().strip() or "nan") / 1024)


PEERS = [
    Peer("CSDP", (".dat-s",), ("csdp",), (),
         {"SDP is dual infeasible": "infeasible", "SDP is primal infeasible": "unbounded",
          "(?m)^Success: SDP solved": "optimal", "Dual objective value": APPROXIMATE},
         "Dual objective value:"),
    Peer("DSDP", (".dat-s",), ("dsdp5",), (),
         {"Dual Infeasible": "infeasible", "Dual Unbounded": "unbounded", "DSDP Converged": "optimal",
          "DSDP Solution": APPROXIMATE},
         "DSDP Solution:", sign=-1),
    Peer("SDPA", (".dat-s",), ("sdpa",), ("peer.out", "-numThreads", "1"),
         {"= (dUNBD|pINF_dFEAS)": "infeasible", "= (pUNBD|pFEAS_dINF)": "unbounded", "= pdOPT": "optimal",
          "objValPrimal": APPROXIMATE},
         "objValPrimal ="),
    Peer("Clp", (".mps",), ("clp",), ("-dualsimplex",),
         {"PrimalInfeasible objective": "infeasible", "DualInfeasible objective": "unbounded",
          "Optimal objective": "optimal"},
         "Optimal objective"),
    Peer("PDLP", (".mps",), PYPI_PEER, ("pdlp",),
         {"_PRIMAL_INFEASIBLE": "infeasible", "_DUAL_INFEASIBLE": "unbounded", "_OPTIMAL": "optimal"},
         "objective"),
    Peer("HiGHS", (".mps",), PYPI_PEER, ("highs",),
         {"status Infeasible": "infeasible", "status Unbounded": "unbounded", "status Optimal": "optimal"},
         "objective"),
    Peer("HiPO", (".mps",), PYPI_PEER, ("hipo",),
         {"status Infeasible": "infeasible", "status Unbounded": "unbounded", "status Optimal": "optimal"},
         "objective"),
    Peer("Clarabel", (".cbf", ".dat-s", ".qps"), PYPI_PEER, ("clarabel",),
         {"status PrimalInfeasible": "infeasible", "status DualInfeasible": "unbounded", "status Solved": "optimal",
          "status AlmostSolved": APPROXIMATE},
         "objective", is_timed_after_reading=True),
    Peer("ECOS", (".cbf",), PYPI_PEER, ("ecos",),
         {"status Primal infeasible": "infeasible", "status Dual infeasible": "unbounded", "status Optimal": "optimal",
          "status Close to optimal": APPROXIMATE},
         "objective", is_timed_after_reading=True),
    Peer("SCS", (".cbf", ".dat-s"), PYPI_PEER, ("scs",),
         {"(?m)status infeasible$": "infeasible", "(?m)status unbounded$": "unbounded",
          "(?m)status solved$": "optimal", "status solved": APPROXIMATE},
         "objective", is_timed_after_reading=True),
    Peer("PIQP", (".qps",), PYPI_PEER, ("piqp",),
         {"PIQP_PRIMAL_INFEASIBLE": "infeasible", "PIQP_DUAL_INFEASIBLE": "unbounded", "PIQP_SOLVED": "optimal"},
         "objective", is_timed_after_reading=True),
]

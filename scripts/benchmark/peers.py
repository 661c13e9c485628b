"""The other solvers: how to call them, and how to read their logs in the file's own sense and sign."""
import gzip
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping

from .outcome import APPROXIMATE, Answer, Outcome
from .process import run


@dataclass(frozen=True)
class Peer:
    name: str
    suffix: str
    program: str
    arguments: tuple[str, ...]  # after the problem
    statuses: Mapping[str, str]  # by a pattern of the log; the first that matches counts
    objective: str  # a pattern whose group is the value
    sign: float = 1
    is_from_pypi: bool = False  # it then runs only when it is named

    def can_solve(self, path: Path) -> bool:
        return path.name.lower().removesuffix(".gz").endswith(self.suffix)

    def read(self, log: str) -> Answer:
        status = next((status for pattern, status in self.statuses.items() if re.search(pattern, log)), "failed")
        value = re.search(self.objective + r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)", log)
        return Answer(status, self.sign * float(value[1]) if value else math.nan)

    def solve(self, path: Path, limit: float, folder: Path) -> Outcome:
        plain, memory = folder / f"peer{self.suffix}", folder / "peer.kilobytes"
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        # A child of Python would inherit Python's own peak memory; one of GNU time does not.
        finished = run(["time", "-q", "-f", "%M", "-o", memory, self.program, plain.name, *self.arguments],
                       folder, limit)
        answer = self.read(finished.output) if finished.seconds < limit else Answer("time_limit")
        return Outcome(self.name, answer, finished.seconds, float(memory.read_text().strip() or "nan") / 1024)


PYPI_PEER = str(Path(__file__).resolve().with_name("pypi_peer.py"))

PEERS = [
    Peer("CSDP", ".dat-s", "csdp", (),
         {"SDP is dual infeasible": "infeasible", "SDP is primal infeasible": "unbounded",
          "(?m)^Success: SDP solved": "optimal", "Dual objective value": APPROXIMATE},
         "Dual objective value:"),
    Peer("DSDP", ".dat-s", "dsdp5", (),
         {"Dual Infeasible": "infeasible", "Dual Unbounded": "unbounded", "DSDP Converged": "optimal",
          "DSDP Solution": APPROXIMATE},
         "DSDP Solution:", sign=-1),
    Peer("SDPA", ".dat-s", "sdpa", ("peer.out", "-numThreads", "1"),
         {"= (dUNBD|pINF_dFEAS)": "infeasible", "= (pUNBD|pFEAS_dINF)": "unbounded", "= pdOPT": "optimal",
          "objValPrimal": APPROXIMATE},
         "objValPrimal ="),
    Peer("Clp", ".mps", "clp", ("-dualsimplex",),
         {"PrimalInfeasible objective": "infeasible", "DualInfeasible objective": "unbounded",
          "Optimal objective": "optimal"},
         "Optimal objective"),
    Peer("PDLP", ".mps", PYPI_PEER, ("pdlp",),
         {"_PRIMAL_INFEASIBLE": "infeasible", "_DUAL_INFEASIBLE": "unbounded", "_OPTIMAL": "optimal"},
         "objective", is_from_pypi=True),
    Peer("HiGHS", ".mps", PYPI_PEER, ("highs",),
         {"status Infeasible": "infeasible", "status Unbounded": "unbounded", "status Optimal": "optimal"},
         "objective", is_from_pypi=True),
]

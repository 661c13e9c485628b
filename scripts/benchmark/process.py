"""Runs one program, and measures the wall time of the whole process."""
import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Optional, Sequence, Union

Command = Sequence[Union[str, Path]]

# One core for each process. The rest of Open MPI's settings stay as users have them.
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}
SECONDS_TO_STOP = 10


class BenchError(Exception):
    """A measurement could not be taken."""


@dataclass(frozen=True)
class Finished:
    code: int
    seconds: float
    output: str


def signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(leader, number)


def run(command: Command, folder: Path, limit: float = 86400, extra: Optional[Mapping[str, str]] = None) -> Finished:
    """Waits in one blocking call, because polling would blur the times of short runs."""
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env={**os.environ, **ENVIRONMENT, **(extra or {})},
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace", start_new_session=True) as child:
        alarms = [threading.Timer(limit, signal_group, (child.pid, signal.SIGTERM)),
                  threading.Timer(limit + SECONDS_TO_STOP, signal_group, (child.pid, signal.SIGKILL))]
        for alarm in alarms:
            alarm.start()
        try:
            output = child.communicate()[0]
            return Finished(child.returncode, time.perf_counter() - start, output)
        except KeyboardInterrupt:
            signal_group(child.pid, signal.SIGTERM)
            raise
        finally:
            for alarm in alarms:
                alarm.cancel()


def run_checked(command: Command, folder: Path) -> Finished:
    finished = run(command, folder)
    if finished.code != 0:
        raise BenchError(f"{' '.join(map(str, command))} ended with code {finished.code}:\n{finished.output}")
    return finished


def compile_helper(name: str, folder: Path, *flags: str) -> Path:
    """Builds one of the C files of this package, or all in one of its folders."""
    here = Path(__file__).parent
    run_checked(["mpicc", "-O2", *here.glob(f"{name}.c"), *here.glob(f"{name}/*.c"), "-o", folder / name, *flags],
                folder)
    return folder / name

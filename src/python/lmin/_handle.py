"""An LminSolver: its life, its options, its callbacks, and its codes as exceptions."""
import os
import signal
import sys
import threading
import warnings
import weakref
from contextlib import contextmanager
from ctypes import byref, c_void_p
from typing import Any, Generator, Iterator, Mapping, Optional, Protocol

import numpy as np

from ._errors import ArgumentError, Error, SolverWarning, error_for
from ._library import LOG_WARNING, LogCallback, StopCallback, address, library, one_thread

# The library takes one thread of a process at a time.
_LOCK = threading.RLock()


class Communicator(Protocol):
    """What lmin needs of an mpi4py communicator."""

    def py2f(self) -> int: ...

    def Get_rank(self) -> int: ...

    def Get_size(self) -> int: ...


def _option_text(value: object) -> bytes:
    if isinstance(value, (bool, np.bool_)):
        return b"true" if value else b"false"
    return os.fsencode(value if isinstance(value, os.PathLike) else str(value))


def _create(comm: Optional[Communicator]) -> c_void_p:
    if comm is not None and not hasattr(comm, "py2f"):
        raise ArgumentError("comm is no communicator of mpi4py")
    pointer = c_void_p()
    with _LOCK:
        if comm is None:
            if library.lmin_create_serial(byref(pointer)):
                raise Error("the solver cannot start; has MPI been finalised?")
        elif library.lmin_create_fortran(comm.py2f(), byref(pointer)):
            raise ArgumentError("the communicator cannot be used; is mpi4py built with the same MPI as lmin?")
    return pointer


def _destroy(pointer: c_void_p) -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    # At exit, another thread may still be inside a solve.
    if not (mpi and mpi.Is_finalized()) and _LOCK.acquire(blocking=threading.main_thread().is_alive()):
        library.lmin_destroy(pointer)
        _LOCK.release()


class _Listener:
    """The callbacks of a solver. An exception cannot pass through C, so it stops the solve and is raised later."""

    def __init__(self) -> None:
        self.verbose = self.is_interrupted = False
        self.error: Optional[BaseException] = None
        self.warnings: list[str] = []
        answers = self._answer_polls()
        next(answers)
        self.on_log, self.on_poll = LogCallback(self._log), StopCallback(answers.send)

    def _log(self, context: None, level: int, line: bytes) -> None:
        try:
            if level == LOG_WARNING:
                self.warnings.append(os.fsdecode(line))
            if self.verbose:
                print("warning: " * (level == LOG_WARNING) + line.decode(errors="replace"), flush=True)
        except BaseException as error:
            self.error = error

    def _answer_polls(self) -> Generator[bool, None, None]:
        """Python runs signal handlers as it enters a callback. Only a generator is inside its `try` by then."""
        while True:
            try:
                while True:
                    yield self.is_interrupted or self.error is not None
            except GeneratorExit:
                raise
            except BaseException as error:
                self.error = error

    def _interrupt(self, number: int, frame: object) -> None:
        self.is_interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first one, that is, and only if the program has no handler of its own."""
        is_ours = (threading.current_thread() is threading.main_thread()
                   and signal.getsignal(signal.SIGINT) is signal.default_int_handler)
        self.is_interrupted = False
        if is_ours:
            signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


class Handle:
    def __init__(self, comm: Optional[Communicator]) -> None:
        self._pointer = _create(comm)
        self._finalizer = weakref.finalize(self, _destroy, self._pointer)
        self._options: dict[str, bytes] = {}
        self._listener = _Listener()
        library.lmin_set_log_callback(self._pointer, self._listener.on_log, None)
        library.lmin_set_stop_callback(self._pointer, self._listener.on_poll, None)

    def close(self) -> None:
        self._finalizer()

    def ask(self, function: str, *arguments: Any) -> Any:
        """What lmin_FUNCTION returns. Texts and arrays are passed as C wants them."""
        if not self._finalizer.alive:
            raise ArgumentError("the solver is closed")
        passed = [os.fsencode(value) if isinstance(value, str) else address(value) for value in arguments]
        with _LOCK:
            return getattr(library, f"lmin_{function}")(self._pointer, *passed)

    def call(self, function: str, *arguments: Any) -> None:
        """The same for a function that returns an LminCode."""
        with _LOCK, one_thread():
            code = self.ask(function, *arguments)
        listener = self._listener
        error, lines, listener.error, listener.warnings = listener.error, listener.warnings, None, []
        if error is not None:
            raise error
        for line in lines:
            warnings.warn(line, SolverWarning, stacklevel=4)
        if code:
            raise error_for(code, self.ask("message").decode(errors="replace"))

    def configure(self, options: Mapping[str, object]) -> None:
        """Sets these options, and gives all others their defaults."""
        texts = {name.replace("_", "-"): _option_text(value) for name, value in options.items()
                 if value is not None and name != "verbose"}
        self._listener.verbose = bool(options.get("verbose"))
        for name in sorted(self._options.keys() - texts.keys()):
            self.call("set_option", name, None)
            del self._options[name]
        for name, text in sorted(texts.items()):
            self.call("set_option", name, text)
            self._options[name] = text

    def solve(self) -> None:
        with self._listener.catching_ctrl_c():
            self.call("solve")

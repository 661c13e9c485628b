"""An LminSolver: its life, its options, its callbacks, and its codes as exceptions."""
import os
import re
import signal
import sys
import threading
import warnings
import weakref
from contextlib import contextmanager, nullcontext
from ctypes import byref, c_void_p
from functools import partial
from typing import Any, Callable, Iterator, Mapping, Optional, Protocol

import numpy as np

from ._errors import ArgumentError, Error, SolverWarning, error_for
from ._library import LOG_WARNING, LogCallback, StopCallback, address, library, one_thread

# The library takes one thread of a process at a time.
_LOCK = threading.RLock()
_SIGNALS = signal.valid_signals()
# signal.getsignal wraps its answer in an enumeration, which for all signals costs as much as a small solve.
_handler_of = getattr(sys.modules.get("_signal"), "getsignal", signal.getsignal)


class Communicator(Protocol):
    """What lmin needs of an mpi4py communicator."""

    def py2f(self) -> int: ...

    def Get_rank(self) -> int: ...

    def Get_size(self) -> int: ...


def _option_text(value: object) -> bytes:
    if isinstance(value, (bool, np.bool_)):
        return b"true" if value else b"false"
    return os.fsencode(value if isinstance(value, os.PathLike) else str(value))


def _with_keywords(message: str) -> str:
    """The library spells options as the command line does."""
    return re.sub(r"(?<![^\s(])--(\w[\w-]*)", lambda flag: flag[1].replace("-", "_"), message)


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


def _depth_in_package() -> int:
    """The stack level that makes a warning of this function's caller point at the user's line."""
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth


class _Listener:
    """The callbacks of a solver. An exception cannot pass through C, so it stops the solve and is raised later."""

    def __init__(self) -> None:
        self.verbose = self.is_interrupted = False
        self.error: Optional[BaseException] = None
        self.warnings: list[str] = []
        self.on_log, self.on_poll = LogCallback(self._log), StopCallback(self._poll)

    def _log(self, context: None, level: int, line: bytes) -> None:
        try:
            if level == LOG_WARNING:
                self.warnings.append(os.fsdecode(line))
            if self.verbose:
                print("warning: " * (level == LOG_WARNING) + line.decode(errors="replace"), flush=True)
        except BaseException as error:
            self.error = error

    def _poll(self, context: None) -> bool:
        return self.is_interrupted or self.error is not None

    def _run_handler(self, handler: Callable[..., object], number: int, frame: object) -> None:
        """The first Ctrl-C only stops the solve, unless the program has a handler of its own for it."""
        try:
            if handler is signal.default_int_handler and not self.is_interrupted:
                self.is_interrupted = True
            else:
                handler(number, frame)
        except BaseException as error:
            self.error = error

    @contextmanager
    def guarding_signals(self) -> Iterator[None]:
        """Python runs a signal's handler as it enters a callback, where no `try` would catch what that raises."""
        self.is_interrupted = False
        is_main = threading.current_thread() is threading.main_thread()
        handlers = {number: handler for number in (_SIGNALS if is_main else ())
                    if callable(handler := _handler_of(number))}
        guards: dict[int, Any] = {number: partial(self._run_handler, handler) for number, handler in handlers.items()}
        for number, guard in guards.items():
            signal.signal(number, guard)
        try:
            yield
        finally:
            for number, handler in handlers.items():
                if _handler_of(number) is guards[number]:
                    signal.signal(number, handler)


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
        with _LOCK, one_thread(), self._listener.guarding_signals() if function == "solve" else nullcontext():
            code = self.ask(function, *arguments)
        listener = self._listener
        error, lines, listener.error, listener.warnings = listener.error, listener.warnings, None, []
        if error is not None:
            raise error
        for line in lines:
            warnings.warn(_with_keywords(line), SolverWarning, stacklevel=_depth_in_package())
        if code:
            raise error_for(code, _with_keywords(self.ask("message").decode(errors="replace")))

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

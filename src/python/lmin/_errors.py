"""The exceptions, one for each LminCode."""


class Error(Exception):
    """A call of lmin has failed. A problem that is infeasible or unsolved is a result, and no error."""


class ArgumentError(Error, ValueError):
    """A wrong call, option or array."""


class InputError(Error, ValueError):
    """A file or a problem that cannot be used."""


class OutOfMemory(Error, MemoryError):
    """An allocation has failed."""


class OutputError(Error, OSError):
    """A file could not be written."""


class SolverWarning(UserWarning):
    """A warning of lmin's log."""


def error_for(code: int, message: str) -> Error:
    kinds: dict[int, type[Error]] = {1: ArgumentError, 2: InputError, 3: OutOfMemory, 4: OutputError}
    return kinds.get(code, Error)(message)

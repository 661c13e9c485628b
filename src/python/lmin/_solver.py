"""The solver object, and the functions that use one once."""
import os
import warnings
from ctypes import byref, c_int
from typing import Any, Mapping, Optional, Union

from numpy.typing import ArrayLike

from ._cone_program import Columns, Cones, Program, real_array, vector
from ._datasets import problem_of
from ._errors import ArgumentError, InputError, SolverWarning
from ._handle import Communicator, Handle
from ._result import Result, read_result
from ._sedumi import names_sedumi, read_sedumi

Path = Union[str, "os.PathLike[str]"]
Start = Union[Result, Mapping[str, Any]]


def _place_in(comm: Optional[Communicator]) -> tuple[int, int]:
    return (0, 1) if comm is None else (comm.Get_rank(), comm.Get_size())


class Solver:
    """A problem that can be changed and solved again, each time from the last answer.

        minimise c @ x + x @ P @ x / 2 + offset  subject to  A @ x + s = b,  s in the cones,  lower <= x <= upper

    A and P are arrays or sparse matrices; of P the upper triangle is enough. The cones are SCS's: {"z": zeros, "l":
    nonnegatives, "q": [orders], "s": [orders], "ep": exponential cones, "ed": their duals, "p": [exponents of power
    cones, negative for a dual one]}, in that order. A PSD cone has the rows of its lower triangle, column by column,
    with those off the diagonal multiplied by sqrt(2). Without P, lmin works on the dual where that is smaller, unless
    `dualise` says otherwise.

    The options are those of lmin_mpi, with underscores for dashes, and `verbose`, which prints the log. With an
    mpi4py communicator as `comm`, all its ranks make the same calls with the same data, and get the same result.
    """

    def __init__(self, A: Any, b: ArrayLike, c: ArrayLike, cones: Mapping[str, Any], *, P: Any = None,
                 lower: Optional[ArrayLike] = None, upper: Optional[ArrayLike] = None, offset: float = 0,
                 dualise: Optional[bool] = None, comm: Optional[Communicator] = None, **options: object) -> None:
        columns = Columns.of(A)
        program = Program.of(columns, b, c, Cones.of(cones), lower, upper, offset, dualise,
                             None if P is None else Columns.upper_triangle_of(P, columns.shape[1]))
        self._open(comm, options)
        self._handle.call("set_cone_program", program.struct())
        self._program: Optional[Program] = program

    def _open(self, comm: Optional[Communicator], options: dict[str, object]) -> None:
        self._handle, self._options, self._program = Handle(comm), options, None
        self._is_exact = True
        self._handle.configure(options)

    @classmethod
    def from_file(cls, path: Path, *, comm: Optional[Communicator] = None, **options: object) -> "Solver":
        """Any file that lmin_mpi reads, or SeDuMi's .mat."""
        solver, name = cls.__new__(cls), os.fsdecode(path)
        solver._open(comm, options)
        if names_sedumi(name):
            problem, solver._is_exact = read_sedumi(name, *_place_in(comm))
            solver._handle.call("set_problem", problem)
            if not solver._is_exact:
                warnings.warn(f"{name}: the symmetric part of a matrix is rounded, so no proof is about this file",
                              SolverWarning, stacklevel=2)
        else:
            solver._handle.call("read_problem", name)
        return solver

    @classmethod
    def from_datasets(cls, datasets: Mapping[str, Any], *, comm: Optional[Communicator] = None,
                      **options: object) -> "Solver":
        """The arrays of an HDF5 problem, by their names, with "sense" and "offset". Results are those of the file.

        This form has rank-one terms ("L/row", ...), and bounds on a PSD block's entries ("blocks/lower").
        """
        solver, problem = cls.__new__(cls), problem_of(datasets, *_place_in(comm))
        solver._open(comm, options)
        solver._handle.call("set_problem", problem)
        return solver

    def update(self, *, b: Optional[ArrayLike] = None, c: Optional[ArrayLike] = None, A: Any = None, P: Any = None,
               lower: Optional[ArrayLike] = None, upper: Optional[ArrayLike] = None,
               offset: Optional[float] = None) -> None:
        """Replaces the data that is given."""
        old = self._program
        if old is None:
            raise ArgumentError("a problem from a file or from datasets cannot be changed")
        program = Program.of(old.A if A is None else Columns.of(A), old.b if b is None else b,
                             old.c if c is None else c, old.cones, old.lower if lower is None else lower,
                             old.upper if upper is None else upper, old.offset if offset is None else offset,
                             old.dualise, old.P if P is None else Columns.upper_triangle_of(P, old.A.shape[1]))
        self._handle.call("change_cone_program", program.struct())
        self._program = program

    def solve(self, *, start: Optional[Start] = None, **options: object) -> Result:
        """These options hold for this solve alone. Ctrl-C ends it as "interrupted", with the best answer so far.

        `start` is an earlier result, or a dictionary with some of a result's arrays: "x", "y", "X", "Y" and "Z".
        """
        self._handle.configure({**self._options, **options})
        if start is not None:
            self._set_start(start)
        self._handle.call("solve")
        return read_result(self._handle, self._program, self._is_exact)

    def _set_start(self, start: Start) -> None:
        keys = "xy" if self._program else "xyXYZ"
        arrays = {key: getattr(start, key) for key in keys} if isinstance(start, Result) else start
        if unknown := set(arrays) - set(keys) - {"s"}:
            raise ArgumentError(f"this problem has no array {unknown.pop()!r} to start from")
        if self._program:
            rows, variables = self._program.A.shape
            self._handle.call("set_cone_start", *(vector(arrays[key], length, key) if key in arrays else None
                                                  for key, length in (("x", variables), ("y", rows))))
            return
        named = {key: arrays[key] for key in "xy" if key in arrays}
        named.update({f"{key}/{k}": block for key in "XY" for k, block in enumerate(arrays.get(key, ()), 1)})
        named.update({f"Z/{k + 1}": block for k, block in arrays.get("Z", {}).items()})
        flat = {name: real_array(values, name).ravel() for name, values in named.items()}
        checked = {name: vector(values, max(self._handle.ask("array_length", name), 0), name)
                   for name, values in flat.items() if values.size}
        for name, values in checked.items():
            self._handle.call("set_start", name, 0, values.size, values)

    def write_problem(self, path: Path) -> None:
        """In the format that the suffix names, for lmin_mpi or another solver."""
        self._handle.call("write_problem", os.fsdecode(path))

    def read_solution(self, path: Path, **options: object) -> Result:
        """The answer in a solution file of this problem, such as lmin_mpi has written. It is measured again."""
        self._handle.configure({**self._options, **options})
        holds = c_int()
        self._handle.call("check_solution", os.fsdecode(path), byref(holds))
        result = read_result(self._handle, self._program, self._is_exact)
        if not holds.value:
            raise InputError(f"{os.fsdecode(path)}: its claims do not hold for this problem. Has the problem changed, "
                             "or was it solved with a larger tol? verbose=True shows the measures")
        return result

    def close(self) -> None:
        """Frees the problem now. Results stay valid."""
        self._handle.close()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def solve(A: Any, b: ArrayLike, c: ArrayLike, cones: Mapping[str, Any], *, start: Optional[Start] = None,
          **options: Any) -> Result:
    """Minimises c @ x + x @ P @ x / 2 subject to A @ x + s = b, with s in the cones. Solver has the arguments."""
    with Solver(A, b, c, cones, **options) as solver:
        return solver.solve(start=start)


def solve_datasets(datasets: Mapping[str, Any], *, start: Optional[Start] = None, **options: Any) -> Result:
    """Solves the arrays of an HDF5 problem: see Solver.from_datasets."""
    with Solver.from_datasets(datasets, **options) as solver:
        return solver.solve(start=start)


def solve_file(path: Path, *, start: Optional[Start] = None, **options: Any) -> Result:
    """Solves any file that lmin_mpi reads, or SeDuMi's .mat. Solver describes the options."""
    with Solver.from_file(path, **options) as solver:
        return solver.solve(start=start)

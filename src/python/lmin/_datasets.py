"""From the datasets of an HDF5 problem to an LminProblem. Shapes are checked here, and numbers by the library."""
from typing import Any, Mapping, Optional

import numpy as np
from numpy.typing import NDArray

from ._cone_program import bounds, real_array, vector
from ._errors import ArgumentError
from ._library import ENTRY, QUADRATIC_ENTRY, SCALARS, TERM, TERM_ENTRY, Floats, Indices, Problem

NAMES = set("""sense offset c lower upper b row_lower row_upper A/row A/column A/value blocks/order blocks/kind
               blocks/exponent blocks/lower blocks/upper F/row F/block F/i F/j F/value Q/i Q/j Q/value
               L/row L/block L/weight L/term L/i L/value""".split())


def _integers(values: Any, name: str) -> Indices:
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise ArgumentError(f"{name} is no array of integers")
    return array.astype(np.int64)


def _records(datasets: Mapping[str, Any], kind: np.dtype[Any], **names: str) -> NDArray[Any]:
    """The fields come from the named datasets, of which the last gives the length. A number stands for all."""
    if not any(name in datasets for name in names.values()):
        return np.zeros(0, kind)
    if missing := [name for name in names.values() if name not in datasets]:
        raise ArgumentError(f"{missing[0]} is missing")
    *_, last = names.values()
    records = np.zeros(np.size(datasets[last]), kind)
    for field, name in names.items():
        values = (real_array if kind[field].kind == "f" else _integers)(datasets[name], name)
        if values.ndim and values.size != records.size:
            raise ArgumentError(f"{name} has {values.size} entries, but {last} has {records.size}")
        records[field] = values.ravel()
    return records


def _row_limits(datasets: Mapping[str, Any]) -> tuple[Floats, Floats]:
    if "b" in datasets and datasets.keys() & {"row_lower", "row_upper"}:
        raise ArgumentError("give either b, or row_lower and row_upper")
    names = ("b", "b") if "b" in datasets else ("row_lower", "row_upper")
    lower = real_array(datasets.get(names[0], ()), names[0]).ravel()
    return lower, vector(datasets.get(names[1], ()), lower.size, names[1])


def problem_of(datasets: Mapping[str, Any], rank: int, ranks: int) -> Problem:
    """This rank's part of data that all ranks have."""
    if unknown := datasets.keys() - NAMES:
        raise ArgumentError(f"a problem has no dataset {min(unknown)!r}")
    if datasets.get("sense", "min") not in ("min", "max"):
        raise ArgumentError("the sense must be 'min' or 'max'")
    cost = real_array(datasets.get("c", ()), "c").ravel()
    order = _integers(datasets.get("blocks/order", ()), "blocks/order").ravel()
    cone = _integers(datasets.get("blocks/kind", 0 * order), "blocks/kind").ravel().astype(np.intc)
    if cone.size != order.size:
        raise ArgumentError(f"blocks/kind has {cone.size} entries, but blocks/order has {order.size}")
    own = slice(cost.size * rank // ranks, cost.size * (rank + 1) // ranks)

    def own_bounds(name: str) -> Optional[Floats]:
        values = bounds(datasets.get(name), cost.size, name)
        return None if values is None else values[own]

    of_scalars = _records(datasets, ENTRY, row="A/row", i="A/column", value="A/value")
    of_scalars["block"] = SCALARS
    of_blocks = _records(datasets, ENTRY, row="F/row", block="F/block", i="F/i", j="F/j", value="F/value")
    entries = np.concatenate([of_scalars[rank::ranks], of_blocks[rank::ranks]])
    terms = _records(datasets, TERM, row="L/row", block="L/block", weight="L/weight")
    term_entries = _records(datasets, TERM_ENTRY, term="L/term", i="L/i", value="L/value")[rank::ranks].copy()
    quadratic = _records(datasets, QUADRATIC_ENTRY, i="Q/i", j="Q/j", value="Q/value")[rank::ranks].copy()
    row_lower, row_upper = _row_limits(datasets)
    return Problem(maximise=datasets.get("sense") == "max", offset=vector(datasets.get("offset", 0), 1, "offset")[0],
                   rows=row_lower.size, row_lower=row_lower, row_upper=row_upper,
                   blocks=order.size, block_cone=cone, block_order=order,
                   scalars=cost[own].size, cost=cost[own], lower=own_bounds("lower"), upper=own_bounds("upper"),
                   entry_count=entries.size, entries=entries, term_count=terms.size, terms=terms,
                   term_entry_count=term_entries.size, term_entries=term_entries,
                   quadratic_count=quadratic.size, quadratic=quadratic,
                   block_exponent=bounds(datasets.get("blocks/exponent"), order.size, "blocks/exponent"),
                   block_lower=bounds(datasets.get("blocks/lower"), order.size, "blocks/lower"),
                   block_upper=bounds(datasets.get("blocks/upper"), order.size, "blocks/upper"))

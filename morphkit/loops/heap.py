"""A binary heap of pixels: the cheapest first, and of equally cheap ones the earliest."""

from typing import Any

import numpy as np

from morphkit.base.types import Array
from morphkit.loops.jit import at, compiled

ENTRY = np.dtype([("cost", np.float64), ("ticket", np.int64), ("pixel", np.int64)], align=True)


@compiled
def push(heap: Array, count: int, cost: float, ticket: int, pixel: int) -> None:
    """Add to the `count` entries there. Tickets must not fall from one call to the next."""
    hole = count
    while hole > 0 and cost < heap[at((hole - 1) >> 1)]["cost"]:
        heap[at(hole)] = heap[at((hole - 1) >> 1)]
        hole = (hole - 1) >> 1
    entry = heap[at(hole)]
    entry["cost"], entry["ticket"], entry["pixel"] = cost, ticket, pixel


@compiled
def drop_first(heap: Array, count: int) -> None:
    """Leave `count` − 1 entries."""
    last = count - 1
    hole: Any = np.intp(0)
    while 2 * hole + 1 < last:
        left = 2 * hole + 1
        child = left + np.intp(_is_before(heap, min(left + 1, last - 1), left))
        if not _is_before(heap, child, last):
            break
        heap[at(hole)] = heap[at(child)]
        hole = child
    heap[at(hole)] = heap[at(last)]


@compiled
def _is_before(heap: Array, i: int, j: int) -> bool:
    a, b = heap[at(i)], heap[at(j)]
    return bool((a["cost"] < b["cost"]) | ((a["cost"] == b["cost"]) & (a["ticket"] < b["ticket"])))

"""The watershed, by flooding with one first-in, first-out queue for each level (Meyer, 1991).

The time goes in cache misses, so all that is known of a pixel is kept in one cell: its level while it is dry,
`_BARRED`, or `_TAKEN` minus the number of the marker pixel that reached it.
"""

from typing import NamedTuple

import numpy as np

from morphkit.base.types import Array, Mask
from morphkit.loops.grid import Grid
from morphkit.loops.heap_order import Front, past_the_ties
from morphkit.loops.jit import LOOKAHEAD, at, compiled, prefetch
from morphkit.loops.keys import ascending, to_keys

_BARRED, _TAKEN = -1, -2
_WAITING, _BASIN, _LINE = range(3)


class _Queues(NamedTuple):
    starts: Array  # where each level's queue begins in `waiting`
    waiting: Array  # the pixels above the water
    now: Array  # the others


class _Lines(NamedTuple):
    """Both are empty if no lines are wanted."""

    identities: Array  # by minus the cell; equal where the labels are
    state: Array


def flood(
    image: Array, markers: Array, mask: Mask, offsets: Array, lines: bool, heap_order: bool = False
) -> Array:
    """Markers of one level start in raster order; with `heap_order`, as in scikit-image without lines."""
    grid = Grid(image.shape, offsets)
    levels, starts = _levels(to_keys(image), grid)
    cells = np.full(grid.size, _BARRED, grid.index_type)
    np.copyto(grid.inside(cells), levels, where=mask)
    marked = (markers != 0) & mask
    sources, labels = np.flatnonzero(grid.pad(marked)), markers[marked]
    front = Front(sources.astype(grid.index_type), cells[sources])
    cells[sources] = _TAKEN - np.arange(len(sources))
    if heap_order:
        front = past_the_ties(cells, front, grid.steps)
    labels = np.concatenate([np.zeros(2, markers.dtype), labels])  # by minus the cell
    identities = np.unique(labels, return_inverse=True)[1] if lines else np.empty(0, np.intp)
    state = np.zeros(grid.size if lines else 0, np.uint8)
    if lines:
        state[sources] = _BASIN
    _flood(
        cells, front, grid.steps, _Queues(starts, grid.indices(), grid.indices()), _Lines(identities, state)
    )
    if lines:
        cells[state == _LINE] = _BARRED
    result: Array = labels[np.maximum(-grid.inside(cells), 0)]
    return result


def _levels(keys: Array, grid: Grid) -> tuple[Array, Array]:
    """Each pixel's level, and where each level's queue starts, with room for all its pixels."""
    flat = keys.ravel()
    if keys.itemsize <= 2:
        counts = np.bincount(flat)
        return keys, (np.cumsum(counts) - counts).astype(grid.index_type)
    order = ascending(flat)
    ordered, ranks = flat[order], np.zeros(flat.size, grid.index_type)
    rises = ordered[1:] != ordered[:-1]
    ranks[order[1:]] = np.cumsum(rises, dtype=grid.index_type)
    return ranks.reshape(keys.shape), np.flatnonzero(np.append(True, rises)).astype(grid.index_type)


@compiled
def _flood(cells: Array, front: Front, steps: Array, queues: _Queues, lines: _Lines) -> None:
    starts, waiting, now = queues
    identities, state = lines
    ends = starts.copy()
    for number, first_level in enumerate(front.levels):
        waiting[ends[first_level]] = front.pixels[number]
        ends[first_level] += 1
    for level in range(len(starts)):
        head = tail = 0
        later = at(min(level + LOOKAHEAD, len(starts) - 1))
        if starts[later] < ends[later]:  # floats have a level for nearly every pixel
            for step in steps:
                prefetch(cells, waiting[at(starts[later])] + step)
        for i in range(starts[level], ends[level]):
            now[at(tail)] = waiting[at(i)]
            tail += 1
        while head < tail:
            if head + LOOKAHEAD < tail:
                for step in steps:
                    prefetch(cells, now[at(head + LOOKAHEAD)] + step)
            p = now[at(head)]
            head, source = head + 1, cells[at(p)]
            if len(state) and state[at(p)] == _WAITING:
                state[at(p)] = _BASIN
                for step in steps:
                    if (
                        state[at(p + step)] == _BASIN
                        and identities[-cells[at(p + step)]] != identities[-source]
                    ):
                        state[at(p)] = _LINE
            for step in steps:
                height = cells[at(p + step)]
                if height > level:
                    waiting[at(ends[at(height)])] = p + step
                    ends[at(height)] += 1
                elif height >= 0:
                    now[at(tail)] = p + step
                    tail += 1
                else:
                    continue
                cells[at(p + step)] = source

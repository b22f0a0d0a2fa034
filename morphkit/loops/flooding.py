"""The watershed, by flooding with one first-in, first-out queue for each level (Meyer, 1991)."""

import numpy as np

from morphkit._checks import Array, Mask
from morphkit.loops.grid import Grid
from morphkit.loops.jit import at, compiled
from morphkit.loops.keys import key_type, to_keys

_BARRED, _DRY, _QUEUED, _FLOODED, _LINE = range(5)


def flood(image: Array, markers: Array, mask: Mask, offsets: Array, lines: bool) -> Array:
    grid = Grid(image.shape, offsets)
    levels, count = _levels(to_keys(image), grid)
    labels, state = grid.pad(markers.view(key_type(markers.dtype))), grid.pad(mask, np.uint8)
    labels *= state
    first, last = np.full((2, count), -1, grid.index_type)
    _flood(grid.pad(levels), labels, state, grid.steps, first, last, grid.indices(), lines)
    if lines:
        labels *= state != _LINE
    return grid.inside(labels).view(markers.dtype).copy()


def _levels(keys: Array, grid: Grid) -> tuple[Array, int]:
    """Wide keys become ranks, so that there can still be a queue for each."""
    if keys.itemsize <= 2:
        return keys, 256**keys.itemsize
    flat = keys.ravel()
    order = np.argsort(flat)
    ordered, ranks = flat[order], np.zeros(flat.size, grid.index_type)
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1], dtype=grid.index_type)
    return ranks.reshape(keys.shape), int(ranks.max(initial=0)) + 1


@compiled
def _flood(
    levels: Array,
    labels: Array,
    state: Array,
    steps: Array,
    first: Array,
    last: Array,
    after: Array,
    lines: bool,
) -> None:
    """Each queue is a linked list: from `first[level]`, through `after`, to `last[level]`."""

    def enqueue(p: int, level: int) -> None:
        if first[at(level)] < 0:
            first[at(level)] = p
        else:
            after[at(last[at(level)])] = p
        last[at(level)], after[at(p)] = p, -1

    for p in range(len(labels)):
        if labels[p]:
            state[p] = _FLOODED
            enqueue(p, levels[p])
    for level in range(len(first)):
        while first[level] >= 0:
            p = first[level]
            first[level], label = after[at(p)], labels[at(p)]
            if lines and state[at(p)] == _QUEUED:
                state[at(p)] = _FLOODED
                for step in steps:
                    if state[at(p + step)] == _FLOODED and labels[at(p + step)] != label:
                        state[at(p)] = _LINE
            for step in steps:
                if state[at(p + step)] == _DRY:
                    state[at(p + step)], labels[at(p + step)] = _QUEUED, label
                    enqueue(p + step, max(int(levels[at(p + step)]), level))

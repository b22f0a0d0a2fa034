"""Floods that settle ties as scikit-image does.

Its queue is a binary heap that cannot tell markers of one level apart. Which of them leaves first depends on
all that went through the heap before, so nothing but the same heap gives the same labels.
"""

import math
from typing import NamedTuple

import numpy as np

from morphkit.base.types import Array, Mask
from morphkit.loops.grid import Grid
from morphkit.loops.heap import ENTRY, drop_first, push
from morphkit.loops.jit import at, compiled, prefetch

# With the margin, a position or a ticket must fit in 31 bits.
MAX_PIXELS = 2**29
# An entry of the packed heap is one number: the level, a bit that all but markers have, and the ticket.
_LEVEL_SHIFT, _FOLLOWER, _LOW = 32, 2**31, 2**31 - 1
_SPARE_OFFERS = 2**22


class Front(NamedTuple):
    """Pixels that have been reached and have yet to spread, in their order within each level."""

    pixels: Array
    levels: Array


class _Land(NamedTuple):
    heights: Array
    open: Array  # inside the mask, and on no line
    labels: Array


def past_the_ties(cells: Array, markers: Front, steps: Array) -> Front:
    """Flood the levels up to the last that has several markers, and give the front that is left.

    A cell is its pixel's level while that is dry. It is negative if barred or taken, and is then copied.
    """
    levels = np.sort(markers.levels)
    tied = levels[1:][levels[1:] == levels[:-1]]
    if not len(tied):
        return markers
    by_ticket = np.empty(len(cells), markers.pixels.dtype)
    left = np.sort(_flood_packed(cells, markers, steps, int(tied[-1]), by_ticket))
    return Front(by_ticket[left & _LOW], (left >> _LEVEL_SHIFT).astype(markers.levels.dtype))


def flood_by_offers(image: Array, markers: Array, mask: Mask, offsets: Array, compactness: float) -> Array:
    """The compact watershed; or with a compactness of 0, the plain one with lines.

    Each neighbour makes a pixel an offer, and the pixel is labelled when the best of them leaves the heap.
    """
    grid = Grid(image.shape, offsets)
    labels = grid.pad(markers * mask, np.int64)
    land = _Land(grid.pad(image, float), grid.pad(mask), labels)
    moves = np.ascontiguousarray(offsets, np.int64)
    _flood_offers(land, np.flatnonzero(labels), grid.steps, moves, grid.strides, compactness)
    return grid.inside(labels).astype(markers.dtype)


@compiled
def _is_before(a: int, b: int) -> bool:
    return a < (b if b & _FOLLOWER else b & ~_LOW)


@compiled
def _flood_packed(cells: Array, markers: Front, steps: Array, last_level: int, by_ticket: Array) -> Array:
    heap = np.empty(len(cells) + 1, np.int64)  # from item 1 on

    def enter(hole: int, entry: int) -> None:
        while hole > 1 and _is_before(entry, heap[at(hole >> 1)]):
            heap[at(hole)], hole = heap[at(hole >> 1)], hole >> 1
        heap[at(hole)] = entry

    count = ticket = len(markers.pixels)
    for number in range(count):
        by_ticket[number] = markers.pixels[number]
        enter(number + 1, np.int64(markers.levels[number]) << _LEVEL_SHIFT | number)  # type: ignore[arg-type]
    while count and heap[1] >> _LEVEL_SHIFT <= last_level:
        level, p = heap[1] >> _LEVEL_SHIFT, by_ticket[at(heap[1] & _LOW)]
        for step in steps:
            prefetch(cells, p + step)
        # The hole sinks to a leaf with no branch to mispredict, and the last entry rises from there (Floyd).
        last, count, hole = heap[at(count)], count - 1, 1
        while 2 * hole < count:
            prefetch(heap, 8 * hole + 4)
            child = 2 * hole + _is_before(heap[at(2 * hole + 1)], heap[at(2 * hole)])
            heap[at(hole)], hole = heap[at(child)], child
        if 2 * hole == count:
            heap[at(hole)], hole = heap[at(count)], count
        while hole > 1 and not _is_before(heap[at(hole >> 1)], last):
            heap[at(hole)], hole = heap[at(hole >> 1)], hole >> 1
        heap[at(hole)] = last
        for step in steps:
            height = cells[at(p + step)]
            if height >= 0:
                cells[at(p + step)], by_ticket[at(ticket)] = cells[at(p)], p + step
                enter(count + 1, max(level, height) << _LEVEL_SHIFT | _FOLLOWER | ticket)
                count, ticket = count + 1, ticket + 1
    return heap[1 : count + 1]


@compiled
def _flood_offers(
    land: _Land, markers: Array, steps: Array, offsets: Array, strides: Array, compactness: float
) -> None:
    """An entry's pixel also holds, in its upper half, the marker pixel that the offer comes from."""
    heights, is_open, labels = land
    heap, away = np.empty(2 * len(markers) + len(steps), ENTRY), np.empty(len(strides), np.int64)
    for number, p in enumerate(markers):
        push(heap, number, heights[p], 0, p << 32 | p)
    count, ticket, markers_left = len(markers), 0, len(markers)
    patience = _SPARE_OFFERS + 4 * len(steps) * len(labels)
    while count:
        level, p, source = heap[0]["cost"], heap[0]["pixel"] & _LOW, heap[0]["pixel"] >> 32
        drop_first(heap, count)
        count -= 1
        markers_left -= p == source
        if labels[at(p)] and p != source:
            continue
        # In scikit-image a pixel on a line passes on every offer that it gets. Only the first can win, but
        # the rest shuffle the waiting markers. In thick lines they multiply without end, hence the limit.
        if not is_open[at(p)] and (not markers_left or ticket > patience):
            continue
        if compactness:
            here, there = p, source
            for axis in range(len(strides)):
                (a, here), (b, there) = divmod(here, strides[axis]), divmod(there, strides[axis])
                away[axis] = a - b
        else:
            for step in steps:
                other = labels[at(p + step)]
                if other and other != labels[at(source)] and is_open[at(p + step)]:
                    is_open[at(p)] = False
        if is_open[at(p)]:
            labels[at(p)] = labels[at(source)]
        if count + len(steps) > len(heap):
            full, heap = heap, np.empty(2 * len(heap), ENTRY)
            for i in range(count):
                heap[i] = full[i]
        for k in range(len(steps)):
            q = p + steps[k]
            if is_open[at(q)] and not labels[at(q)]:
                cost = heights[at(q)]
                if compactness:
                    squared = 0
                    for axis in range(len(strides)):
                        squared += (away[axis] + offsets[k, axis]) ** 2
                    cost += compactness * math.sqrt(squared)
                count, ticket = count + 1, ticket + 1
                push(heap, count - 1, max(level, cost), ticket, source << 32 | q)

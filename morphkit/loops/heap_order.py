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
    best: Array  # the cheapest offer so far, or NaN


class _Moves(NamedTuple):
    steps: Array
    offsets: Array
    strides: Array


class _Progress(NamedTuple):
    waiting: int  # in the heap
    ticket: int
    tied: int  # how many more markers must leave before no two that wait are level


def past_the_ties(cells: Array, markers: Front, steps: Array) -> Front:
    """Flood the levels up to the last that has several markers, and give the front that is left.

    A cell is its pixel's level while that is dry. It is negative if barred or taken, and is then copied.
    """
    levels = np.sort(markers.levels)
    if not (tied := _up_to_the_last_tie(levels)):
        return markers
    by_ticket = np.empty(len(cells), markers.pixels.dtype)
    left = np.sort(_flood_packed(cells, markers, steps, int(levels[tied - 1]), by_ticket))
    return Front(by_ticket[left & _LOW], (left >> _LEVEL_SHIFT).astype(markers.levels.dtype))


def flood_by_offers(image: Array, markers: Array, mask: Mask, offsets: Array, compactness: float) -> Array:
    """The compact watershed; or with a compactness of 0, the plain one with lines.

    Each neighbour makes a pixel an offer, and the pixel is labelled when the best of them leaves the heap.
    """
    grid = Grid(image.shape, offsets)
    labels = grid.pad(markers * mask, np.int64)
    land = _Land(grid.pad(image, float), grid.pad(mask), labels, np.full(grid.size, np.nan))
    moves, sources = (
        _Moves(grid.steps, np.ascontiguousarray(offsets, np.int64), grid.strides),
        np.flatnonzero(labels),
    )
    heap = np.empty(len(sources) + len(offsets) + image.size // 4, ENTRY)
    _enter_markers(heap, land.heights, sources)
    so_far = _Progress(len(sources), 0, _up_to_the_last_tie(np.sort(land.heights[sources])))
    while (so_far := _flood_offers(land, moves, compactness, heap, so_far)).waiting:
        heap = np.concatenate([heap, np.empty_like(heap)])
    return grid.inside(labels).astype(markers.dtype)


def _up_to_the_last_tie(rising: Array) -> int:
    """How many of the values it takes to have all that are equal to another."""
    ties = np.flatnonzero(rising[1:] == rising[:-1])
    return int(ties[-1]) + 2 if len(ties) else 0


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
    land: _Land, moves: _Moves, compactness: float, heap: Array, so_far: _Progress
) -> _Progress:
    """Until the heap is empty or full. An entry's pixel has, in its upper half, the marker that offers.

    While tied markers wait, every offer that scikit-image makes is made, since each one shuffles them. After
    that, those that cannot win are left out.
    """
    heights, is_open, labels, best = land
    steps, offsets, strides = moves
    count, ticket, tied = so_far
    away = np.empty(len(strides), np.int64)
    # A pixel on a line passes on every offer that it gets. In thick lines those multiply without end.
    patience = _SPARE_OFFERS + 4 * len(steps) * len(labels)
    while 0 < count <= len(heap) - len(steps):
        level, p, source = heap[0]["cost"], heap[0]["pixel"] & _LOW, heap[0]["pixel"] >> 32
        drop_first(heap, count)
        count, tied = count - 1, tied - (p == source)
        makes_all = tied > 0 and ticket < patience
        if (labels[at(p)] and p != source) or not (is_open[at(p)] or makes_all):
            continue
        if compactness:
            here, there = at(p), at(source)
            for axis in range(len(strides)):
                a, b = here // at(strides[axis]), there // at(strides[axis])
                away[axis] = np.int64(a) - np.int64(b)
                here, there = here - a * at(strides[axis]), there - b * at(strides[axis])
        else:
            for k in range(len(steps)):
                other = labels[at(p + steps[k])]
                if other and other != labels[at(source)] and is_open[at(p + steps[k])]:
                    is_open[at(p)] = False
        if is_open[at(p)]:
            labels[at(p)] = labels[at(source)]
        for k in range(len(steps)):
            q = p + steps[k]
            if is_open[at(q)] and not labels[at(q)]:
                cost = heights[at(q)]
                if compactness:
                    squared = 0
                    for axis in range(len(strides)):
                        squared += (away[axis] + offsets[k, axis]) ** 2
                    cost += compactness * math.sqrt(squared)
                cost = max(level, cost)
                if not cost >= best[at(q)]:
                    best[at(q)] = cost
                elif not makes_all:
                    continue
                count, ticket = count + 1, ticket + 1
                push(heap, count - 1, cost, ticket, source << 32 | q)
    return _Progress(count, ticket, tied)


@compiled
def _enter_markers(heap: Array, heights: Array, markers: Array) -> None:
    for number, p in enumerate(markers):
        push(heap, number, heights[p], 0, p << 32 | p)

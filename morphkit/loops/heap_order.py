"""Floods that settle ties as scikit-image does.

Its queue is a binary heap that cannot tell markers of one level apart. Which of them leaves first depends on
all that went through the heap before, so nothing but the same heap gives the same labels.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from morphkit.base.types import Array, Mask
from morphkit.loops.grid import Grid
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
    sources: Array  # the marker pixel that made it


class _Offers(NamedTuple):
    """A heap from row 1 on, seen in two types. Column 0 is the cost; column 1 the ticket, then the pixel."""

    costs: Array
    tags: Array


class _Moves(NamedTuple):
    steps: Array
    offsets: Array
    strides: Array


class _Progress(NamedTuple):
    waiting: int  # in the heap
    ticket: int
    tied: int  # how many more markers must leave before no two that wait are level


def last_tie(markers: Front) -> int | None:
    """The highest level that has several markers."""
    levels = np.sort(markers.levels)
    return int(levels[tied - 1]) if (tied := _up_to_the_last_tie(levels)) else None


def flood_up_to(level: int, cells: Array, markers: Front, steps: Array) -> Front:
    """Flood as far as this level, and give the front that is left.

    A cell is its pixel's level while that is dry. It is negative if barred or taken, and is then copied.
    """
    by_ticket = np.empty(len(cells), markers.pixels.dtype)
    left = np.sort(_flood_packed(cells, markers, steps, level, by_ticket))
    return Front(by_ticket[left & _LOW], (left >> _LEVEL_SHIFT).astype(markers.levels.dtype))


def flood_by_offers(image: Array, markers: Array, mask: Mask, offsets: Array, compactness: float) -> Array:
    """The compact watershed; or with a compactness of 0, the plain one with lines.

    Each neighbour makes a pixel an offer, and the pixel is labelled when the best of them leaves the heap.
    """
    grid = Grid(image.shape, offsets)
    labels = grid.pad(markers * mask, np.int64)
    sources = np.flatnonzero(labels)
    land = _Land(grid.pad(image, float), grid.pad(mask), labels, np.full(grid.size, np.nan), grid.indices())
    land.sources[sources] = sources
    moves = _Moves(grid.steps, np.ascontiguousarray(offsets, np.int64), grid.strides)
    room = np.empty((len(sources) + len(offsets) + image.size // 2 + 2, 2), np.int64)
    _enter_markers(_Offers(room.view(float), room), land.heights, sources)
    so_far = _Progress(len(sources), 0, _up_to_the_last_tie(np.sort(land.heights[sources])))
    while (
        so_far := _flood_offers(land, moves, compactness, _Offers(room.view(float), room), so_far)
    ).waiting:
        room = np.concatenate([room, np.empty_like(room)])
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
    land: _Land, moves: _Moves, compactness: float, heap: _Offers, so_far: _Progress
) -> _Progress:
    """Until the heap is empty or full.

    While tied markers wait, every offer that scikit-image makes is made, since each one shuffles them. After
    that, those that cannot win are left out.
    """
    heights, is_open, labels, best, sources = land
    costs, tags = heap
    steps, offsets, strides = moves
    count, ticket, tied = so_far
    away = np.empty(len(strides), np.int64)
    # A pixel on a line passes on every offer that it gets. In thick lines those multiply without end.
    patience = _SPARE_OFFERS + 4 * len(steps) * len(labels)

    def is_before(i: int, j: int) -> Any:
        a, b = costs[at(i), 0], costs[at(j), 0]
        return (a < b) | (a == b) & (tags[at(i), 1] < tags[at(j), 1] & ~_LOW)

    def move(i: int, hole: int) -> None:
        costs[at(hole), 0], tags[at(hole), 1] = costs[at(i), 0], tags[at(i), 1]

    while 0 < count < len(tags) - len(steps):
        level, p, is_marker = costs[1, 0], tags[1, 1] & _LOW, tags[1, 1] <= _LOW
        prefetch(sources, p)
        for k in range(len(steps)):
            prefetch(labels, p + steps[k])
            prefetch(heights, p + steps[k])
            prefetch(best, p + steps[k])
        last, count, tied, hole = count, count - 1, tied - is_marker, 1
        while 2 * hole < count:  # as in `_flood_packed`
            prefetch(tags, 8 * hole + 4)
            child = 2 * hole + is_before(2 * hole + 1, 2 * hole)
            move(child, hole)
            hole = child
        if 2 * hole == count:
            move(count, hole)
            hole = count
        while hole > 1 and not is_before(hole >> 1, last):
            move(hole >> 1, hole)
            hole >>= 1
        move(last, hole)
        source = sources[at(p)]  # only the best offer can label, so the others need none of their own
        makes_all = tied > 0 and ticket < patience
        if (labels[at(p)] and not is_marker) or not (is_open[at(p)] or makes_all):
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
                    best[at(q)], sources[at(q)] = cost, source
                elif not makes_all:
                    continue
                count, ticket = count + 1, ticket + 1
                _offer(costs, tags, count, cost, ticket * (_LOW + 1) | q)
    return _Progress(count, ticket, tied)


@partial(compiled, inline="always")
def _offer(costs: Array, tags: Array, hole: int, cost: float, tag: int) -> None:
    """Let a new entry rise from the hole. Its ticket is no lower than any there."""
    while hole > 1 and cost < costs[at(hole >> 1), 0]:
        costs[at(hole), 0], tags[at(hole), 1], hole = (
            costs[at(hole >> 1), 0],
            tags[at(hole >> 1), 1],
            hole >> 1,
        )
    costs[at(hole), 0], tags[at(hole), 1] = cost, tag


@compiled
def _enter_markers(heap: _Offers, heights: Array, markers: Array) -> None:
    for number, p in enumerate(markers):
        _offer(heap.costs, heap.tags, number + 1, heights[p], p)

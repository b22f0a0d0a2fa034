"""The compact watershed (Neubert and Protzel, 2014).

A pixel's cost depends on who reaches it, so there are no fixed levels to queue at, and a heap is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from morphkit.base.types import Array, Mask
from morphkit.loops.grid import Grid
from morphkit.loops.heap import ENTRY, drop_first, push
from morphkit.loops.jit import at, compiled

_BARRED, _DRY, _OFFERED, _MARKER, _BASIN, _LINE = range(6)


class _Land(NamedTuple):
    """What is known of each pixel."""

    heights: Array
    states: Array
    costs: Array  # the best offer so far
    sources: Array  # who made it: an index into the marker pixels


class _Geometry(NamedTuple):
    steps: Array
    offsets: Array
    strides: Array
    spacing: Array


class _Markers(NamedTuple):
    pixels: Array
    places: Array  # a row of coordinates for each
    identities: Array  # equal where the labels are


def flood_compactly(
    image: Array, markers: Array, mask: Mask, offsets: Array, lines: bool, compactness: float, spacing: Array
) -> Array:
    """`spacing` has a size for every axis of the image."""
    grid, marked = Grid(image.shape, offsets), (markers != 0) & mask
    land = _Land(
        grid.pad(image, float), grid.pad(mask, np.uint8), np.empty(grid.size), np.full(grid.size, -1)
    )
    pixels, labels = np.flatnonzero(grid.pad(marked)), markers[marked]
    if not len(pixels):
        return np.zeros(markers.shape, markers.dtype)
    places = np.stack(np.unravel_index(pixels, grid.shape), 1)
    seeds = _Markers(pixels, places, np.unique(labels, return_inverse=True)[1])
    geometry = _Geometry(grid.steps, np.ascontiguousarray(offsets, np.int64), grid.strides, spacing)
    _flood(land, geometry, seeds, compactness, lines)
    land.sources[land.states == _LINE] = -1
    result: Array = np.append(labels, np.zeros(1, labels.dtype))[grid.inside(land.sources)]
    return result


@compiled
def _flood(land: _Land, geometry: _Geometry, markers: _Markers, compactness: float, lines: bool) -> None:
    heights, states, costs, sources = land
    steps, offsets, strides, spacing = geometry
    heap, away = np.empty(2 * len(markers.pixels) + len(steps), ENTRY), np.empty(len(strides), np.int64)
    for number, p in enumerate(markers.pixels):
        push(heap, number, heights[p], number, p)
        states[p], sources[p] = _MARKER, number
    count = ticket = len(markers.pixels)
    while count:
        level, p = heap[0]["cost"], heap[0]["pixel"]
        drop_first(heap, count)
        count -= 1
        if states[at(p)] >= _BASIN:  # an offer that a better one has beaten
            continue
        source, state = sources[at(p)], _BASIN
        if lines and states[at(p)] != _MARKER:
            for step in steps:
                is_wet = _MARKER <= states[at(p + step)] <= _BASIN
                if is_wet and markers.identities[sources[at(p + step)]] != markers.identities[source]:
                    state = _LINE
        states[at(p)], rest = state, p
        for axis in range(len(strides)):
            place = rest // strides[axis]
            away[axis], rest = place - markers.places[source, axis], rest - place * strides[axis]
        if count + len(steps) > len(heap):
            full, heap = heap, np.empty(2 * len(heap), ENTRY)
            for i in range(count):
                heap[i] = full[i]
        for k in range(len(steps)):
            q = p + steps[k]
            if _DRY <= states[at(q)] <= _OFFERED:
                squared = 0.0
                for axis in range(len(strides)):
                    squared += ((away[axis] + offsets[k, axis]) * spacing[axis]) ** 2
                cost = max(level, heights[at(q)] + compactness * math.sqrt(squared))
                if states[at(q)] == _DRY or cost < costs[at(q)]:
                    states[at(q)], costs[at(q)], sources[at(q)] = _OFFERED, cost, source
                    push(heap, count, cost, ticket, q)
                    count, ticket = count + 1, ticket + 1

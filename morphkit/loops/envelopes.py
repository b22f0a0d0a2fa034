"""Lower envelopes along one axis: each pixel raises a curve, and takes the lowest curve that passes over it.

Parabolas give squared Euclidean distances and parabolic erosions (Maurer, Qi and Raghavan, 2003), cones give
taxicab distances, and cones cut off flat give chessboard ones.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from morphkit.base import threads
from morphkit.base.types import Array
from morphkit.loops.jit import at, compiled

TASK_PIXELS = 2**18
_BATCH = 16  # lines gathered at once along a strided axis, so that each cache line is fetched once

PARABOLAS, CONES, FLAT_CONES = range(3)


class Curves(NamedTuple):
    kind: int
    step: float  # the size of a pixel
    floor: float = 0.0  # no height is lower, so pixels at this one need no work
    sign: float = 1.0  # −1 for the upper envelope of the curves turned over
    root: bool = False  # store the square root


class Part(NamedTuple):
    """A thread's share of an array that `as_lines` has shaped."""

    top: int
    bottom: int
    left: int
    right: int


class _Envelope(NamedTuple):
    """The curves that are still in the running, from left to right; and which one each pixel took."""

    places: Array
    heights: Array
    feet: Array  # for cones: whom the pixel at each place had taken
    owners: Array


def lower_envelopes(heights: Array, axis: int, curves: Curves, carried: Array | None = None) -> None:
    """In place, on C-ordered float64. In `carried`, each pixel takes the value at the foot of its curve."""
    if heights.size:
        lines, load = as_lines(heights, axis), None if carried is None else as_lines(carried, axis)
        in_parts(lambda part: _sweep(lines, load, curves, part), lines)


def as_lines(array: Array, axis: int) -> Array:
    """A 3-D view of a C-ordered array, with that axis in the middle."""
    assert array.flags.c_contiguous
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


def in_parts(loop: Callable[[Part], None], lines: Array) -> None:
    outer, length, inner = lines.shape
    workers = max(min(threads.available(), lines.size // TASK_PIXELS), 1)
    tall, wide = max(TASK_PIXELS // (length * inner), 1), inner if outer >= workers else -(-inner // workers)
    parts = [
        Part(top, min(top + tall, outer), left, min(left + wide, inner))
        for top in range(0, outer, tall)
        for left in range(0, inner, wide)
    ]
    threads.run_all(loop, parts, workers)


@compiled
def _sweep(lines: Array, carried: Any, curves: Curves, part: Part) -> None:
    length, sign = lines.shape[1], curves.sign
    batch = np.empty((min(_BATCH, part.right - part.left), length))
    envelope = _Envelope(np.empty(length), np.empty(length), np.empty(length), np.empty(length))
    if carried is not None:
        loads = np.empty(length, carried.dtype)
    for block in range(at(part.top), at(part.bottom)):
        for start in range(part.left, part.right, _BATCH):
            width = at(min(_BATCH, part.right - start))
            if width == 1:  # as along the last axis, where a plain loop is vectorised
                for i in range(at(length)):
                    batch[0, i] = sign * lines[block, i, at(start)]
            else:
                for i in range(at(length)):
                    for j in range(width):
                        batch[j, i] = sign * lines[block, i, at(start) + j]
            for j in range(width):
                line = batch[j]
                if curves.kind == PARABOLAS:
                    _parabolas(line, curves.step, curves.floor, envelope)
                else:
                    _cones(line, curves.step, curves.kind == FLAT_CONES, envelope)
                if curves.root:
                    for i in range(at(length)):
                        line[i] = math.sqrt(line[i])
                if carried is not None:
                    for i in range(at(length)):
                        loads[i] = carried[block, i, at(start) + j]
                    for i in range(at(length)):
                        carried[block, i, at(start) + j] = loads[at(np.intp(envelope.owners[i]))]
            if width == 1:
                for i in range(at(length)):
                    lines[block, i, at(start)] = sign * batch[0, i] + 0.0  # never −0
            else:
                for i in range(at(length)):
                    for j in range(width):
                        lines[block, i, at(start) + j] = sign * batch[j, i] + 0.0


@compiled
def _parabolas(line: Array, step: float, floor: float, envelope: _Envelope) -> None:
    """Of equal parabolas the first is taken. One NaN or −inf fills the line."""
    places, heights, _, owners = envelope
    length, weight, count = len(line), step * step, 0
    for i in range(length):
        height = line[at(i)]
        owners[at(i)] = i
        if not floor < height < np.inf:
            if not height > -np.inf:
                for other in line:
                    height = other if other != other else height
                line[:] = height
                return
            buried = 0 < i < length - 1 and line[at(i - 1)] == floor and line[at(i + 1)] == floor
            if buried or height == np.inf:
                continue
        while count >= 2:
            u, v = at(count - 2), at(count - 1)
            a, b = places[v] - places[u], i - places[v]
            if (a + b) * (heights[v] - weight * a * b) <= b * heights[u] + a * height:
                break
            count -= 1
        places[at(count)], heights[at(count)] = i, height
        count += 1
    k = 0
    for i in range(length if count else 0):
        if line[at(i)] == floor:
            continue
        best = heights[at(k)] + (step * (places[at(k)] - i)) ** 2
        while k + 1 < count:
            rival = heights[at(k + 1)] + (step * (places[at(k + 1)] - i)) ** 2
            if rival >= best:
                break
            best, k = rival, k + 1
        line[at(i)], owners[at(i)] = min(best, line[at(i)]), places[at(k)]


@compiled
def _cones(line: Array, step: float, flat: bool, envelope: _Envelope) -> None:
    """One flank of the cones at a time. A cone that a later one has caught up with never leads again."""
    places, heights, feet, owners = envelope
    length = len(line)
    for i in range(length):
        owners[at(i)] = i
    for origin, way in ((0, 1), (length - 1, -1)):
        first = end = 0
        for i in range(length):
            here = at(origin + way * i)
            height = line[here]
            if flat:
                while end > first and heights[at(end - 1)] >= height:
                    end -= 1
                places[at(end)], heights[at(end)], feet[at(end)] = i, height, owners[here]
                end += 1
                while end > first + 1 and step * (i - places[at(first)]) >= heights[at(first + 1)]:
                    first += 1
                line[here] = max(heights[at(first)], step * (i - places[at(first)]))
            else:
                if i == 0 or height <= heights[0] + step * (i - places[0]):
                    places[0], heights[0], feet[0] = i, height, owners[here]
                line[here] = heights[0] + step * (i - places[0])
            owners[here] = feet[at(first)]

"""The exact Euclidean distance transform, one axis at a time (Maurer, Qi and Raghavan, 2003)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from morphkit.base import threads
from morphkit.base.types import Array, Index, Mask
from morphkit.loops.jit import at, compiled

TASK_PIXELS = 2**18
_BATCH = 16  # lines gathered at once along a strided axis, so that each cache line is fetched once


def distances(mask: Mask, axes: Index, spacing: tuple[float, ...], carried: Array | None = None) -> Array:
    """The distance to the nearest False. In `carried`, each pixel takes the value which that one has."""
    result = np.empty(mask.shape)
    ordered = sorted(zip(axes, spacing, strict=True))
    for turn, (axis, step) in enumerate(ordered if mask.size else ()):
        shape = (math.prod(mask.shape[:axis]), mask.shape[axis], -1)
        lines, load = result.reshape(shape), None if carried is None else carried.reshape(shape)
        last = turn == len(ordered) - 1
        if turn == 0:
            _in_parts(
                partial(_scan, np.ascontiguousarray(mask).reshape(shape), lines, load, step, last), lines
            )
        else:
            _in_parts(partial(_envelopes, lines, load, step, last), lines)
    return result


def _in_parts(loop: Callable[..., None], lines: Array) -> None:
    outer, length, inner = lines.shape
    workers = max(min(threads.available(), lines.size // TASK_PIXELS), 1)
    tall, wide = max(TASK_PIXELS // (length * inner), 1), inner if outer >= workers else -(-inner // workers)
    parts = [
        (top, min(top + tall, outer), left, min(left + wide, inner))
        for top in range(0, outer, tall)
        for left in range(0, inner, wide)
    ]
    threads.run_all(lambda part: loop(*part), parts, workers)


@compiled
def _scan(
    mask: Array,
    out: Array,
    carried: Any,
    step: float,
    last: bool,
    top: int,
    bottom: int,
    left: int,
    right: int,
) -> None:
    """The first axis: count the pixels from the background one way, then the other. Squared unless last."""
    length, behind = out.shape[1], np.empty(right - left)
    for block in range(at(top), at(bottom)):
        behind[:] = np.inf
        for i in range(at(length)):
            for j in range(at(right - left)):
                column = at(left) + j
                out[block, i, column] = behind[j] = behind[j] + 1 if mask[block, i, column] else 0.0
                if carried is not None and 0 < behind[j] < np.inf:
                    carried[block, i, column] = carried[block, i - at(1), column]
        behind[:] = np.inf
        for back in range(length - 1, -1, -1):
            for j in range(at(right - left)):
                i, column = at(back), at(left) + j
                if carried is not None and behind[j] + 1 < out[block, i, column]:
                    carried[block, i, column] = carried[block, i + at(1), column]
                behind[j] = min(behind[j] + 1, out[block, i, column])
                out[block, i, column] = behind[j] * step if last else (behind[j] * step) ** 2


@compiled
def _envelopes(
    out: Array, carried: Any, step: float, last: bool, top: int, bottom: int, left: int, right: int
) -> None:
    """A later axis: each pixel raises a parabola, and the lowest of them is the squared distance."""
    length, weight = out.shape[1], step * step
    batch, places, heights = np.empty((min(_BATCH, right - left), length)), np.empty(length), np.empty(length)
    if carried is not None:
        loads = np.empty(length, carried.dtype)
    for block in range(at(top), at(bottom)):
        for start in range(left, right, _BATCH):
            width = at(min(_BATCH, right - start))
            for i in range(at(length)):
                for j in range(width):
                    batch[j, i] = out[block, i, at(start) + j]
            for j in range(width):
                line, count = batch[j], 0
                for i in range(length):
                    height = line[i]
                    buried = height == 0 and 0 < i < length - 1 and line[at(i - 1)] + line[at(i + 1)] == 0
                    if buried or height == np.inf:
                        continue
                    while count >= 2:
                        u, v = at(count - 2), at(count - 1)
                        a, b = places[v] - places[u], i - places[v]
                        if (a + b) * (heights[v] - weight * a * b) <= b * heights[u] + a * height:
                            break
                        count -= 1
                    places[at(count)], heights[at(count)] = i, height
                    if carried is not None:
                        loads[count] = carried[block, i, at(start) + j]
                    count += 1
                k = 0
                for i in range(length if count else 0):
                    if line[i] == 0:
                        continue
                    best = heights[at(k)] + (step * (places[at(k)] - i)) ** 2
                    while k + 1 < count:
                        rival = heights[at(k + 1)] + (step * (places[at(k + 1)] - i)) ** 2
                        if rival >= best:
                            break
                        best, k = rival, k + 1
                    line[i] = best
                    if carried is not None:
                        carried[block, i, at(start) + j] = loads[k]
                if last:
                    for i in range(length):
                        line[i] = math.sqrt(line[i])
            for i in range(at(length)):
                for j in range(width):
                    out[block, i, at(start) + j] = batch[j, i]

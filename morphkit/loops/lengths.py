"""The length of a path of pixels.

Adding up its steps overrates a slanted line: by up to 8% in 2-D, 13% in 3-D, and 41% with unequal spacing. So
the path is first made a polygon, split at its worst pixel until none is over a pixel off (Ramer, 1972).
"""

import math
from typing import NamedTuple

import numpy as np

from morphkit.base.types import Array
from morphkit.loops.jit import compiled
from morphkit.loops.topology import Neighbours

# Splitting can take quadratic time, so a long path goes in pieces. Their ends add next to nothing.
_PIECE = 256


class Ruler(NamedTuple):
    plane: int  # the steps to the next plane and the next row of the grid
    row: int
    sides: tuple[float, float, float]  # of a pixel
    places: Array  # room for a piece's (z, y, x)
    ends: Array  # room for the ends of its sides that are still to measure


def ruler_for(around: Neighbours, spacing: tuple[float, ...]) -> Ruler:
    plane, row = (around.grid.size + 1, *around.strides)[-2:]
    z, y, x = around.moves(spacing).max(axis=0).tolist()
    return Ruler(plane, row, (z, y, x), np.empty((_PIECE + 1, 3), np.int64), np.empty(_PIECE + 1, np.int64))


@compiled
def length_of(path: Array, ruler: Ruler) -> float:
    """From the centre of the first pixel to that of the last. `path` has their places in the flat grid."""
    plane, row, sides, places, ends = ruler
    length, pieces = 0.0, -(-(len(path) - 1) // _PIECE)
    for piece in range(pieces):
        first, last = (len(path) - 1) * piece // pieces, (len(path) - 1) * (piece + 1) // pieces
        for i in range(last - first + 1):
            p = path[first + i]
            places[i, 0], places[i, 1], places[i, 2] = p // plane, p % plane // row, p % row
        start, ends[0], pending = 0, last - first, 1
        while pending:
            end = ends[pending - 1]
            corner = _farthest(places, start, end)
            if corner:
                ends[pending] = corner
                pending += 1
                continue
            square = 0.0
            for axis in range(3):
                square += ((places[end, axis] - places[start, axis]) * sides[axis]) ** 2
            length, start, pending = length + math.sqrt(square), end, pending - 1
    return length


@compiled
def _farthest(places: Array, start: int, end: int) -> int:
    """The pixel that is furthest from its place on a digital line between the two; 0 if all are on one."""
    span = end - start
    corner, worst = 0, span - 1  # all is times the span, to stay whole
    for i in range(start + 1, end):
        for axis in range(3):
            even = places[start, axis] * (end - i) + places[end, axis] * (i - start)
            off = abs(places[i, axis] * span - even)
            if off > worst:
                corner, worst = i, off
    return corner

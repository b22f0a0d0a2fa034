"""The 3×3×3 neighbourhood of a pixel as 27 bits, and what they say about connectivity.

Objects connect through faces, edges and corners, the background through faces alone. A 2-D image is one
plane of a volume, where the same tests mean 8- and 4-connectivity.
"""

import itertools
from typing import NamedTuple

import numpy as np

from morphkit._checks import Array, Index
from morphkit.loops.grid import Grid
from morphkit.loops.jit import at, compiled

_CELLS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))


def bits_of(cells: Array) -> int:
    """The code in which these offsets, of up to three axes, are set."""
    return sum(1 << (13 + int(cell[::-1] @ [1, 3, 9][: len(cell)])) for cell in cells)


_FACES = bits_of(_CELLS[np.abs(_CELLS).sum(axis=1) == 1])
_FACES_AND_EDGES = _FACES | bits_of(_CELLS[np.abs(_CELLS).sum(axis=1) == 2])
_NOT_FIRST_X, _NOT_LAST_X = (bits_of(_CELLS[_CELLS[:, 2] != end]) for end in (-1, 1))
_NOT_FIRST_Y, _NOT_LAST_Y = (bits_of(_CELLS[_CELLS[:, 1] != end]) for end in (-1, 1))


class Neighbours(NamedTuple):
    """Face neighbours come first, and each is followed by its opposite."""

    grid: Grid
    cells: Array
    # Tuples, whose length Numba knows, so that it unrolls the loops over them.
    steps: Index
    bits: Index


def neighbours(shape: Index, axes: Index) -> Neighbours:
    forward = [cell for cell in itertools.product((1, 0, -1), repeat=len(axes)) if cell > (0,) * len(axes)]
    forward.sort(key=np.count_nonzero)
    cells = np.array([np.multiply(cell, way) for cell in forward for way in (-1, 1)])
    offsets = np.zeros((len(cells), len(shape)), int)
    offsets[:, sorted(axes)] = cells
    grid = Grid(shape, offsets)
    return Neighbours(grid, cells, tuple(grid.steps.tolist()), tuple(bits_of(cell[None]) for cell in cells))


@compiled
def code_at(pixels: Array, p: int, steps: Index, bits: Index) -> int:
    """The object pixels around p. A pixel's lowest bit says whether it is object."""
    code = 0
    for k in range(len(steps)):
        code |= bits[k] * (pixels[at(p + steps[k])] & 1)
    return code


@compiled
def is_simple(code: int) -> bool:
    """Whether removing the pixel changes no component, hole or tunnel.

    That is so when the object and the background around it are each in one piece (Bertrand and Malandain,
    1994). Both are flooded with shifts, all 27 cells at once.
    """
    background = ~code & _FACES_AND_EDGES
    faces = background & _FACES
    if not code or not faces:
        return False
    piece, before = code & -code, 0
    while piece != before:
        before = piece
        piece |= (piece & _NOT_LAST_X) << 1 | (piece & _NOT_FIRST_X) >> 1
        piece |= (piece & _NOT_LAST_Y) << 3 | (piece & _NOT_FIRST_Y) >> 3
        piece = (piece | piece << 9 | piece >> 9) & code
    if piece != code:
        return False
    piece, before = faces & -faces, 0
    while piece != before:
        before = piece
        sideways = (piece & _NOT_LAST_X) << 1 | (piece & _NOT_FIRST_X) >> 1
        upright = (piece & _NOT_LAST_Y) << 3 | (piece & _NOT_FIRST_Y) >> 3
        piece = (piece | sideways | upright | piece << 9 | piece >> 9) & background
    return piece & faces == faces

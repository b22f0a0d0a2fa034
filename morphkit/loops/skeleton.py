"""Centre lines, by peeling simple pixels from each side in turn.

A pixel is peeled from a side only if another lies behind it, so a stroke that is already thin in that
direction is not eaten along its length. A tip is spared once it ends a line of two pixels or more. Sparing
every tip, as is usual, grows a spur from each bump that the peeling itself leaves, above all in 3-D.
"""

import numpy as np

from morphkit.base.types import Array, Index, Mask
from morphkit.loops.jit import at, compiled
from morphkit.loops.topology import Neighbours, bits_of, code_at, is_simple

_OBJECT, _LISTED = 1, 3
_MEMO_SIZE = 2**14


def skeleton(mask: Mask, rim: Mask, axes: Index) -> Mask:
    """`rim` holds the object pixels that have background among their neighbours."""
    around = Neighbours(mask.shape, axes)
    grid, cells = around.grid, around.cells
    # Diagonal peeling is for pixels that have no face neighbours along the diagonal's axes.
    faces = cells[: 2 * len(axes)]
    clear = [bits_of(faces[faces @ cell != 0]) if np.count_nonzero(cell) > 1 else 0 for cell in cells]
    pixels, room = around.pad(mask), int(np.count_nonzero(mask)) + 1
    lists, first = grid.indices(4 * room).reshape(4, room), np.flatnonzero(around.pad(rim).view(bool))
    lists[0, : len(first)] = first
    _peel(pixels, grid.steps, around.strides, np.array(clear, np.int64), len(faces), lists, len(first))
    return around.image(pixels, bool)


@compiled
def _peel(
    pixels: Array, steps: Array, strides: Index, clear: Array, faces: int, lists: Array, count: int
) -> None:
    """Each round looks only at the neighbours of the pixels that the round before removed."""
    coming, current, slender, chosen = lists[0], lists[1], lists[2], lists[3]
    memo = np.zeros(_MEMO_SIZE, np.int32)  # few neighbourhoods are common: keep each with its answer

    def simple(code: int) -> bool:
        slot = at((code * 0x9E3779B1 >> 20) & (_MEMO_SIZE - 1))
        if memo[slot] >> 1 != code:
            memo[slot] = code << 1 | is_simple(code)
        return bool(memo[slot] & 1)

    swap = 1
    while count:
        swap ^= 1  # opposite sides take turns to go first, or the line would drift off centre
        live = slim = 0
        for p in coming[:count]:
            if not pixels[at(p)]:
                continue
            pixels[at(p)], thick_axes = _OBJECT, 0
            for k in range(0, faces, 2):
                thick_axes += (pixels[at(p + steps[k])] | pixels[at(p + steps[k + 1])]) & 1
            if thick_axes <= 1:
                if _ends_a_line(pixels, p, steps):
                    continue
                slender[at(slim)] = p
                slim += 1
            current[at(live)] = p
            live += 1

        count = 0
        for turn in range(len(steps)):
            side = (turn + faces) % len(steps) ^ swap  # the diagonals first
            # Choose first and remove afterwards, so that a side loses one layer at most.
            exposed = picked = 0
            for p in current[:live] if side < faces else slender[:slim]:
                chosen[at(exposed)] = p
                exposed += 1 & pixels[at(p)] & ~pixels[at(p + steps[side])] & pixels[at(p - steps[side])]
            for i in range(exposed):
                code = code_at(pixels, chosen[i], strides)
                chosen[at(picked)] = chosen[i]
                picked += code & clear[side] == 0 and simple(code)
            for p in chosen[:picked]:
                if simple(code_at(pixels, p, strides)):
                    pixels[at(p)] = 0
                    count = _list_around(pixels, p, strides, coming, count)


@compiled
def _list_around(pixels: Array, p: int, strides: Index, listed: Array, count: int) -> int:
    """Append the object pixels around p that are not listed yet, without a branch to mispredict."""
    for z in range(1 - len(strides), len(strides)):
        for y in range(-1, 2):
            for x in range(-1, 2):
                q = p + z * strides[0] + y * strides[-1] + x
                state, listed[at(count)] = pixels[at(q)], q
                count += state == _OBJECT
                pixels[at(q)] = (state & 1) * _LISTED
    return count


@compiled
def _ends_a_line(pixels: Array, p: int, steps: Array) -> bool:
    """Whether p has one neighbour, and that one has at most one other."""
    for most in (1, 2):
        count, last = 0, p
        for step in steps:
            if pixels[at(p + step)]:
                count, last = count + 1, p + step
        if count > most:
            return False
        p = last
    return True

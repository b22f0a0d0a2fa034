"""Straightens the jogs of one pixel that peeling leaves where two pixels are almost equally deep."""

from morphkit.base.types import Array
from morphkit.loops.jit import at, compiled
from morphkit.loops.relief import OBJECT, PEELED, Relief


@compiled
def straighten(relief: Relief, left: Array, faces: int) -> None:
    """Move each pixel of a line to the side where both its neighbours lie, if it touches no other there."""
    pixels, _, steps, moves = relief
    for p in left:
        count = before = after = 0
        for k in range(len(steps)):
            if pixels[at(p + steps[k])] & OBJECT:
                count, before, after = count + 1, after, k
        if count != 2 or not pixels[at(p)] & OBJECT:
            continue
        q = p
        for k in range(faces):
            axis = 3 - faces // 2 + k // 2
            if moves[before, axis] == moves[after, axis] == moves[k, axis]:
                q += steps[k]
        if pixels[at(q)] != PEELED:
            continue
        touched = 0
        for step in steps:
            touched += pixels[at(q + step)] & OBJECT
        if touched == 3:
            pixels[at(q)], pixels[at(p)] = pixels[at(p)], PEELED

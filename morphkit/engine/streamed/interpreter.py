"""The one loop that runs every formula on every dtype. The code is its data, so it is compiled once."""

from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np

from morphkit.base.types import Array
from morphkit.engine.borders import MODES
from morphkit.engine.streamed.code import AXIS, FRAME, HEAD, PASS, READ, SPAN, VECTOR
from morphkit.engine.streamed.graph import CVAL, DIFFERENCE, LOAD, TOP, UNFENCED
from morphkit.engine.streamed.vectors import NO_NAN, PROPAGATE, call, case, pixels_of
from morphkit.loops.jit import at, compiled

SIGNATURE = (numba.int64[::1], numba.int64[::1], numba.uint8[::1], *[numba.int64] * 4)

_CONSTANT, _REFLECT, _NEAREST, _WRAP = map(MODES.index, ("constant", "reflect", "nearest", "wrap"))
_HEAD, _PASS, _READ, _FRAME = (record.itemsize // 8 for record in (HEAD, PASS, READ, FRAME))

# They allocate nothing, and counting references to their arrays would cost more than a short row.
_bare = partial(compiled, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
_part = partial(_bare, no_cpython_wrapper=True, forceinline=True)


class _Tile(NamedTuple):
    frame: Any
    axes: Array
    corner: Array
    plane: int  # the address of the image, at the tile's place on the axes before the streamed one
    target: int  # the address of the tile's first pixel in the output, but for its column
    columns: int  # the address of a table: for each sample of a line, its offset in the image's line
    out_columns: int  # the same for the output, from the tile's first sample


@_bare
def interpret(
    code: Array, geometry: Array, scratch: Array, image_id: int, out_id: int, first: int, last: int
) -> None:
    """Compute the tiles from `first` up to `last`."""
    head, frame = code[:_HEAD].view(HEAD)[0], geometry[:_FRAME].view(FRAME)[0]
    axes = geometry[_FRAME:].view(AXIS)
    split = _HEAD + head.passes * _PASS
    passes, reads = code[_HEAD:split].view(PASS), code[split : split + head.reads * _READ].view(READ)
    spans = code[split + head.reads * _READ :].view(SPAN)
    ndim, along, itemsize = len(axes), at(frame.along), axes[-1].pitch

    rings, state = np.int64(scratch.ctypes.data), scratch[frame.rings :].view(np.int64)
    newest, state = state[: head.passes], state[head.passes :]  # where each ring was last written
    sources, state = state[: head.reads], state[head.reads :]

    for number in range(first, last):
        addresses = _placed(number, head, frame, axes, state, pixels_of(image_id), pixels_of(out_id))
        tile, nans = _Tile(frame, axes, state, *addresses), frame.nans
        for value in range(head.passes):
            newest[at(value)] = 0
        for step in range(head.first_step, axes[along].tile):
            for value in range(head.passes):
                it = passes[at(value)]
                if step < it.first_step:
                    continue
                slot = newest[at(value)] + it.pitch
                newest[at(value)] = slot = slot if slot < it.ring_size else 0
                row = rings + it.ring + slot

                if it.rule != LOAD:
                    for k in range(at(it.first_read), at(it.first_read + it.reads)):
                        back = newest[at(reads[k].value)] - reads[k].age
                        sources[k] = rings + reads[k].at + (back if back >= 0 else back + reads[k].ring_size)
                    own = np.int64(sources.ctypes.data) + 8 * it.first_read
                    lifts = frame.constants + (CVAL + 1 + it.first_read) * itemsize
                    which = case(it.rule, NO_NAN if it.rule == DIFFERENCE else nans, it.lifted)
                    if it.layer < 0 or not frame.out_is_dense:
                        size = (it.zero + frame.tile_bytes + it.extra + VECTOR - 1) & -VECTOR
                        call(frame.combine, (which, row, size, it.reads, 0, own, lifts))
                    for line in range(frame.lines if it.layer >= 0 else 0):
                        shift, to = _out_line(tile, line)
                        to += step * axes[along].out_step + it.layer * frame.layer_step
                        if frame.out_is_dense:
                            call(
                                frame.combine,
                                (which, to, axes[-1].tile * itemsize, it.reads, shift, own, lifts),
                            )
                        else:
                            call(
                                frame.scatter,
                                (to, row + shift, axes[-1].tile, tile.out_columns, frame.constants),
                            )

                if it.fence != UNFENCED:
                    box, place = spans[value * ndim :], tile.corner[along] + step + it.lead
                    if _extend(tile, box, place, row + it.skip, it.rule == LOAD, it.fence):
                        nans = max(nans, PROPAGATE)  # the rows before had none, so nothing is redone


@_part
def _placed(number: int, head: Any, frame: Any, axes: Array, state: Array, plane: int, target: int) -> Any:
    """A tile's addresses. All are of one size: the last along an axis overlaps the one before."""
    ndim, last = len(axes), axes[-1]
    for axis in range(ndim - 1, -1, -1):
        each = axes[axis]
        count = (each.extent + each.tile - 1) // each.tile
        number, moved = number // count, min(number % count * each.tile, each.extent - each.tile)
        state[axis] = each.start + moved
        plane += state[axis] * each.step if axis < frame.along else 0
        target += moved * (each.out_step if axis < ndim - 1 else each.pitch * frame.out_is_dense)

    left, channels = state[ndim - 1], frame.channels
    for x in range(0 if frame.out_is_dense else last.tile):
        sample = left - last.start + x
        state[ndim + x] = sample // channels * last.out_step + sample % channels * frame.out_channel_step
    x, zero = left + head.left, ndim + last.tile - left - head.left
    while x < left + last.tile + head.right:
        if frame.is_dense and 0 <= x < last.size:  # copied whole, without the table
            x = last.size
        else:
            pixel = _folded(x // channels, last.size // channels, frame.mode)
            state[zero + x] = pixel * last.step + x % channels * frame.channel_step
            x += 1
    start = np.int64(state.ctypes.data)
    return plane, target, start + 8 * zero, start + 8 * ndim


@_part
def _folded(place: int, size: int, mode: int) -> int:
    """The pixel that a place repeats, as `borders.source_indices` has it; or −1."""
    if 0 <= place < size:
        return place
    if mode <= _CONSTANT:
        return -1
    if mode == _NEAREST or size == 1:
        return 0 if place < 0 else size - 1
    period = size if mode == _WRAP else 2 * size if mode == _REFLECT else 2 * size - 2
    place %= period
    return place if place < size else period - place - (mode == _REFLECT)


@_part
def _out_line(tile: _Tile, line: int) -> tuple[int, int]:
    """Where a line of the tile's first row starts: in the row, and in the output."""
    shift, to = 0, tile.target
    for axis in range(len(tile.axes) - 2, tile.frame.along, -1):
        each, index = tile.axes[at(axis)], line
        if axis > tile.frame.along + 1:
            line, index = line // each.tile, line % each.tile
        shift, to = shift + index * each.pitch, to + index * each.out_step
    return shift, to


@_part
def _extend(tile: _Tile, box: Array, place: int, row: int, loads: bool, fence: int) -> int:
    """Give a row its pixels outside the image; and if it `loads`, those inside. 1 if any is NaN."""
    frame, axes, last, end = tile.frame, tile.axes, tile.axes[-1], at(len(tile.axes) - 1)
    along, mode, itemsize = frame.along, frame.mode, last.pitch
    outside, ceiling = frame.constants + fence * itemsize, frame.constants + TOP * itemsize
    start = tile.corner[end] + box[end].start
    stop = start + last.tile + box[end].margin
    low, high = min(max(start, 0), stop), max(min(stop, last.size), start)  # the part inside
    place, lines, has_nan = _folded(place, axes[at(along)].size, mode), 1, 0
    for axis in range(along + 1, len(axes) - 1):
        lines *= axes[at(axis)].tile + box[at(axis)].margin

    for line in range(lines):
        to, source, inside = row - start * itemsize, tile.plane + place * axes[at(along)].step, place >= 0
        for axis in range(len(axes) - 2, along, -1):
            each, span, index = axes[at(axis)], box[at(axis)], line
            if axis > along + 1:
                line, index = line // (each.tile + span.margin), line % (each.tile + span.margin)
            there = _folded(tile.corner[at(axis)] + span.start + index, each.size, mode)
            to, source, inside = to + index * each.pitch, source + there * each.step, inside and there >= 0
        if not inside:
            call(frame.fill, (to + start * itemsize, stop - start, outside))
            continue
        if loads and frame.is_dense:
            size = (high - low) * itemsize
            has_nan |= call(frame.copy, (to + low * itemsize, source + low * itemsize, size, ceiling))
        elif loads:
            has_nan |= call(
                frame.gather, (to + low * itemsize, source, high - low, tile.columns + 8 * low, ceiling)
            )
        for x, count in ((start, low - start), (high, stop - high)):
            if count and mode > _CONSTANT:
                has_nan |= call(
                    frame.gather, (to + x * itemsize, source, count, tile.columns + 8 * x, ceiling)
                )
            elif count:
                call(frame.fill, (to + x * itemsize, count, outside))
    return has_nan

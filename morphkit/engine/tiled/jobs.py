"""Copy each tile with its margins into a buffer, and run the whole formula on it there."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from morphkit.base import threads
from morphkit.base.types import Array, Index
from morphkit.engine import scratch
from morphkit.engine.arithmetic import saturate
from morphkit.engine.borders import Border, load, outside
from morphkit.engine.box import Box
from morphkit.engine.domain import BIT_PLANES, MASKS, Domain
from morphkit.engine.formula import Formula
from morphkit.engine.tiled import tiling
from morphkit.engine.tiled.kernel import shaped
from morphkit.engine.tiled.program import Program, flat_length, flat_strides

PACK_FROM_PASSES = 8
PACK_FROM_PIXELS = 2**18
# Rows this long are aligned, and let the last pass write straight into the result at little extra cost.
LONG_ROW_BYTES = 1024


class _Job:
    """All that can be worked out before the pixels are seen."""

    lanes = 1  # tiles in one buffer

    def __init__(self, formula: Formula, region: Box, domain: Domain, workers: int) -> None:
        itemsize = domain.dtype.itemsize
        self.workers = tiling.worker_count(region.size * itemsize // self.lanes, formula.passes, workers)
        margins = formula.margins(len(region.shape))
        tile = Box.of(tiling.tile_shape(region.shape, margins, itemsize, self.lanes * self.workers))
        tiles = tiling.tiles_of(region, tile.shape)
        self.groups = [tiles[first : first + self.lanes] for first in range(0, len(tiles), self.lanes)]
        window = formula.needs(tile)
        self.windows = {each: window.moved(each.start) for each in tiles}
        *outer, width = window.shape
        has_long_rows = tile.shape[-1] * itemsize >= LONG_ROW_BYTES
        room = (*outer, scratch.whole_lines(width, itemsize) if has_long_rows else width)
        self.tile, self.domain, self.window_shape, self.cells = tile, domain, window.shape, math.prod(room)
        strides = flat_strides(room)
        self.byte_strides = tuple(stride * itemsize for stride in strides)
        self.program = Program(formula, strides, flat_length(tile.shape, strides), domain)
        self.buffers = 1 + self.program.buffers + (len(formula.chains) if self.lanes > 1 else 0)
        self.combine: Callable[..., object] = formula.combine or saturate
        self.skips_store = has_long_rows and self.lanes == 1 and not formula.combine and bool(formula.filters)
        self.outside = lru_cache(maxsize=256)(self._outside)

    def run(self, image: Array, border: Border, out: Array, corner: Index, tiles: list[Box]) -> None:
        block, spare = scratch.borrow(self.buffers, self.cells, self.domain.dtype)
        window = spare.pop()
        self.load(window, spare, tiles, image, border)
        fence = partial(self.fence, tiles, image.shape) if border.mode == "ignore" else None
        targets = [out[(tile.seen_from(corner) if any(corner) else tile).slices] for tile in tiles]
        if self.skips_store and out.dtype == window.dtype and out.strides[-1] == out.itemsize:
            self.program(window, spare, fence, targets[0])
        else:
            values = self.program(window, spare, fence)
            for lane, target in enumerate(targets):
                self.store(values, lane, spare, target)
        scratch.give_back(block)

    def load(self, window: Array, spare: list[Array], tiles: list[Box], image: Array, border: Border) -> None:
        load(self.shaped(window, self.window_shape), image, self.windows[tiles[0]], border)

    def fence(self, tiles: list[Box], shape: Index, flat: Array, reads: Box, erodes: bool) -> None:
        """Give the pixels outside the image the value that takes no part in the next filter."""
        box_shape, slabs = self.outside(reads, tiles[0].start, shape)
        pixels, neutral = self.shaped(flat, box_shape), self.domain.neutral(erodes)
        for slab in slabs:
            pixels[slab] = neutral

    def store(self, values: list[Array], lane: int, spare: list[Array], out: Array) -> None:
        self.combine(*[self.shaped(flat, out.shape) for flat in values], out=out)

    def shaped(self, flat: Array, shape: Index) -> Array:
        return shaped(flat, shape, self.byte_strides)

    def _outside(self, reads: Box, corner: Index, shape: Index) -> tuple[Index, list[Any]]:
        box = self.tile.plus(reads).moved(corner)
        return box.shape, outside(box, shape)


class _PackedJob(_Job):
    """Eight tiles of a mask at a time, as the bit planes of one tile of bytes."""

    lanes = 8

    def load(self, window: Array, spare: list[Array], tiles: list[Box], image: Array, border: Border) -> None:
        plane = spare[-1]
        # Stale bytes outside the image would spill into the other planes.
        border = Border("constant", False) if border.mode == "ignore" else border
        for tile in reversed(tiles):
            target = window if tile is tiles[-1] else plane
            load(self.shaped(target.view(bool), self.window_shape), image, self.windows[tile], border)
            if target is plane:
                np.bitwise_or(np.add(window, window, out=window), plane, out=window)

    def fence(self, tiles: list[Box], shape: Index, flat: Array, reads: Box, erodes: bool) -> None:
        for lane, tile in enumerate(tiles):
            box_shape, slabs = self.outside(reads, tile.start, shape)
            pixels = self.shaped(flat, box_shape)
            for slab in slabs:
                if erodes:
                    pixels[slab] |= 1 << lane
                else:
                    pixels[slab] &= 255 - (1 << lane)

    def store(self, values: list[Array], lane: int, spare: list[Array], out: Array) -> None:
        planes = []
        for value, buffer in zip(values, reversed(spare), strict=False):
            plane = np.bitwise_and(value, 1 << lane, out=buffer[: len(value)])
            planes.append(np.not_equal(plane, 0, out=plane.view(bool)))
        super().store(planes, lane, spare, out)


@lru_cache(maxsize=64)
def job_for(formula: Formula, region: Box, domain: Domain, workers: int) -> _Job:
    if domain is MASKS and region.size >= PACK_FROM_PIXELS and formula.passes >= PACK_FROM_PASSES:
        return _PackedJob(formula, region, BIT_PLANES, workers)
    return _Job(formula, region, domain, workers)


def run_tiled(
    formula: Formula, image: Array, region: Box, border: Border, domain: Domain, out: Array
) -> Array:
    """Write the formula's values over `region` into `out`, which must not overlap the image."""
    job = job_for(formula, region, domain, 1 if out.nbytes < tiling.THREAD_BYTES else threads.available())
    # For a small image the queue costs as much as the work. Floats need it even so, to silence inf − inf.
    if len(job.groups) == 1 and domain.dtype.kind != "f":
        job.run(image, border, out, region.start, job.groups[0])
    else:
        threads.run_all(partial(job.run, image, border, out, region.start), job.groups, job.workers)
    return out

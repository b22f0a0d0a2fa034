"""A whole formula run tile by tile, so that its intermediates stay in the cache.

Masks go eight tiles at a time, as the bit planes of one byte tile, when the passes repay the packing.
"""

import math
import operator
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from morphkit import _workers
from morphkit._checks import Array, Index
from morphkit.engine import tiling
from morphkit.engine.arithmetic import saturate
from morphkit.engine.borders import Border, load, outside
from morphkit.engine.box import Box
from morphkit.engine.domain import BIT_PLANES, MASKS, Domain
from morphkit.engine.formula import Chain, Formula
from morphkit.engine.kernel import Kernel
from morphkit.engine.planner import recipe

PACK_FROM_PASSES = 8
PACK_FROM_PIXELS = 2**18
# The least that is worth waking a thread for: bytes of the image, and those bytes times the passes.
THREAD_BYTES = 2**18
THREAD_WORK = 2**22

# Scratch memory is kept between calls, because faulting in fresh pages costs as much as several passes.
_KEPT_BYTES = 2**25
_kept: deque[Array] = deque(maxlen=_workers.available())


class _Stage(NamedTuple):
    kernel: Kernel
    erodes: bool
    reads: Box  # relative to the tile's first pixel


class _Job:
    """All that can be worked out before the pixels are seen."""

    def __init__(self, formula: Formula, region: Box, domain: Domain, workers: int) -> None:
        passes = sum(len(recipe(step.element).circuit.passes) * step.times for step in formula.filters)
        self.packed = domain == MASKS and passes >= PACK_FROM_PASSES and region.size >= PACK_FROM_PIXELS
        self.domain = BIT_PLANES if self.packed else domain
        lanes = 8 if self.packed else 1
        size = region.size * domain.dtype.itemsize
        work = size * (passes // lanes + 2)
        self.workers = max(min(workers, size // lanes // THREAD_BYTES, work // THREAD_WORK), 1)

        margins = tuple(side - 1 for side in formula.needs(Box.of((1,) * len(region.shape))).shape)
        tile = Box.of(tiling.tile_shape(region.shape, margins, domain.dtype.itemsize, lanes * self.workers))
        tiles = tiling.tiles_of(region, tile.shape)
        self.groups = [tiles[first : first + lanes] for first in range(0, len(tiles), lanes)]
        self.window = formula.needs(tile)
        self.strides = tuple(math.prod(self.window.shape[axis + 1 :]) for axis in range(len(margins)))
        self.byte_strides = tuple(stride * domain.dtype.itemsize for stride in self.strides)
        self.tile_shape = tile.shape
        self.cells = self.window.size

        self.combine: Callable[..., object] = formula.combine or saturate
        self.chains = [self._compile(chain, tile) for chain in formula.chains]
        widest = max((stage.kernel.buffers for _, stages in self.chains for stage in stages), default=0)
        self.buffers = 1 + widest + len(self.chains) * (2 if self.packed else 1)

    def _compile(self, chain: Chain, box: Box) -> tuple[int, list[_Stage]]:
        """Where in the flat window the chain starts to read, and its stages."""
        stages: list[_Stage] = []
        for step in reversed(list(chain.one_by_one())):
            span = self._flat(tuple(side - 1 for side in box.shape)) + 1
            box = box.plus(step.reach)
            stages.insert(0, _Stage(Kernel(step, self.strides, span, self.domain), step.erodes, box))
        return self._flat(box.seen_from(self.window.start).start), stages

    def _flat(self, index: Index) -> int:
        position: int = sum(map(operator.mul, index, self.strides))
        return position

    def _shaped(self, flat: Array, shape: Index) -> Array:
        if flat.dtype.hasobject:
            return np.lib.stride_tricks.as_strided(flat, shape, self.byte_strides)
        return np.ndarray(shape, flat.dtype, flat, 0, self.byte_strides)

    def run(self, tiles: list[Box], image: Array, border: Border, out: Array, corner: Index) -> None:
        block = _borrow(self.buffers * self.cells, self.domain)
        spare = list(block.view(self.domain.dtype)[: self.buffers * self.cells].reshape(self.buffers, -1))
        window = spare.pop()
        self._load(window, spare, tiles, image, border)

        values = []
        for start, stages in self.chains:
            value, holder = window[start:], None
            for kernel, erodes, reads in stages:
                if border.mode == "ignore":
                    self._fence(value, reads, erodes, tiles, image.shape)
                value, new_holder = kernel(value, spare)
                if holder is not None:
                    spare.append(holder)
                holder = new_holder
            values.append(value)

        for lane, tile in enumerate(tiles):
            flats = self._unpack(values, lane, spare) if self.packed else values
            terms = [self._shaped(flat, tile.shape) for flat in flats]
            self.combine(*terms, out=out[tile.seen_from(corner).slices])
        if block.nbytes <= _KEPT_BYTES and not block.dtype.hasobject:
            _kept.append(block)

    def _load(
        self, window: Array, spare: list[Array], tiles: list[Box], image: Array, border: Border
    ) -> None:
        shape = self.window.shape
        if not self.packed:
            load(window.reshape(shape), image, self.window.moved(tiles[0].start), border)
            return
        plane = spare[-1]
        window.fill(0)
        for tile in reversed(tiles):
            box = self.window.moved(tile.start)
            load(plane.view(bool).reshape(shape), image, box, border)
            if border.mode == "ignore":
                for slab in outside(box, image.shape):
                    plane.reshape(shape)[slab] = 0  # stale bytes would spill into the other planes
            np.add(window, window, out=window)
            np.bitwise_or(window, plane, out=window)

    def _fence(self, flat: Array, reads: Box, erodes: bool, tiles: list[Box], shape: Index) -> None:
        """Give the pixels outside the image the value that takes no part in the next filter."""
        pixels = self._shaped(flat, reads.shape)
        for lane, tile in enumerate(tiles):
            for slab in outside(reads.moved(tile.start), shape):
                if not self.packed:
                    pixels[slab] = self.domain.neutral(erodes)
                elif erodes:
                    pixels[slab] |= 1 << lane
                else:
                    pixels[slab] &= 255 - (1 << lane)

    def _unpack(self, values: list[Array], lane: int, spare: list[Array]) -> list[Array]:
        planes = []
        for value, buffer in zip(values, reversed(spare), strict=False):
            plane = np.bitwise_and(value, 1 << lane, out=buffer[: len(value)])
            planes.append(np.not_equal(plane, 0, out=plane.view(bool)))
        return planes


job_for = lru_cache(maxsize=64)(_Job)


def run_tiled(
    formula: Formula, image: Array, region: Box, border: Border, domain: Domain, out: Array
) -> Array:
    """Write the formula's values over `region` into `out`, which must not overlap the image."""
    job = job_for(formula, region, domain, _workers.available())
    _workers.run_all(lambda tiles: job.run(tiles, image, border, out, region.start), job.groups, job.workers)
    return out


def _borrow(cells: int, domain: Domain) -> Array:
    if domain.dtype.hasobject:
        return np.zeros(cells, object)
    words = cells * domain.dtype.itemsize // 8 + 1
    try:
        block = _kept.pop()
    except IndexError:
        return np.empty(words, np.uint64)
    return block if len(block) >= words else np.empty(words, np.uint64)

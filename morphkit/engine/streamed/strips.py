"""A stream's tiles: narrow enough for the rings to stay in the cache, and wide beside their margins."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from morphkit.base.types import Index
from morphkit.engine.formula import Formula
from morphkit.engine.streamed.code import rings_of
from morphkit.engine.streamed.graph import PASS_COST, graph_of

# How much slower the passes are, when the rings take so many bytes.
SLOWDOWN = {2**15: 1.0, 2**17: 1.2, 2**19 - 2**17: 1.4, 2**20: 2.2, 2**23: 3.0, 2**24: 6.0, 2**40: 1e6}
# In bytes read from the cache: starting a pass on a row, starting on a line of the image, and a byte of it.
PASS_START, LINE_START, IMAGE_BYTE = 700, 2500, 5
# Shorter rows spend more on starting their passes than on pixels.
SHORT_ROW = 192
# An image whose rings take no more is one tile.
ONE_TILE = 2**17
# The least work, in bytes read, that is worth waking a thread for.
THREAD_WORK = 2**24


class Load(NamedTuple):
    """What a stream costs, whatever the image."""

    passes: int
    reads: float  # for each pixel, a store counting as several
    rows: int  # in all the rings
    margins: Index  # the widest, along each axis
    mean_margins: tuple[float, ...]


@lru_cache(maxsize=256)
def load_of(formula: Formula, ndim: int, ignores: bool, along: int) -> Load:
    graph = graph_of(formula, ndim, ignores)
    weights = [len(node.reads) + PASS_COST for node in graph.nodes]
    margins = np.array([box.shape for box in graph.boxes]) - 1
    rows = sum(depth for depth in rings_of(graph, along).depths if depth > 1) + 3
    widest, mean = margins.max(axis=0).tolist(), np.average(margins, 0, weights).tolist()
    return Load(len(weights), sum(weights), rows, tuple(widest), tuple(mean))


def stream_axis(shape: Index, first_reached: int, itemsize: int) -> int:
    """The first axis that the formula reaches along; or one before it, which puts more into a row."""
    along = min(first_reached, len(shape) - 2)
    while along and math.prod(shape[along + 1 :]) * itemsize < SHORT_ROW:
        along -= 1
    return along


def worker_count(load: Load, size: int) -> int:
    return max(int(size * (load.reads + IMAGE_BYTE)) // THREAD_WORK, 1)


def tile_shape(load: Load, shape: Index, along: int, channels: int, itemsize: int, workers: int) -> Index:
    """The cheapest of the tiles that cutting one axis at a time leads to. The last axis counts samples."""
    row_axes = range(along + 1, len(shape))

    def padded(tile: Index, margins: tuple[float, ...]) -> list[float]:
        return [tile[axis] + margins[axis] * (channels if axis == row_axes[-1] else 1) for axis in row_axes]

    def ring_bytes(tile: Index) -> float:
        return load.rows * math.prod(padded(tile, load.margins)) * itemsize

    def cost(tile: Index) -> float:
        widest, mean = padded(tile, load.margins), padded(tile, load.mean_margins)
        if len(widest) > 1:  # a flat row has the widest margins between its lines
            mean[1:] = widest[1:]
        row = math.prod(mean) * itemsize * _slowdown(ring_bytes(tile))
        passes = load.passes * PASS_START + load.reads * row
        image = math.prod(widest[:-1]) * (LINE_START + IMAGE_BYTE * widest[-1] * itemsize)
        steps = tile[along] + load.mean_margins[along], tile[along] + load.margins[along]
        return -(-tile_count(shape, tile) // workers) * (passes * steps[0] + image * steps[1])

    def cut(tile: Index, axis: int) -> Index:
        """Into half as many parts again, or twice as many."""
        parts = -(-shape[axis] // tile[axis])
        side = min(-(-shape[axis] // (parts + max(parts // 2, 1))), tile[axis] - 1)
        return (*tile[:axis], side, *tile[axis + 1 :])

    def shared(tile: Index) -> Index:
        """Cut into bands as well, if the threads would not get as many tiles each."""
        bands = workers // math.gcd(workers, tile_count(shape, tile))
        return min(tile, (*tile[:along], -(-tile[along] // bands), *tile[along + 1 :]), key=cost)

    tile = (1,) * along + shape[along:]
    if workers == 1 and ring_bytes(tile) <= ONE_TILE:
        return tile
    tried = [tile]
    while ring_bytes(tile) > min(SLOWDOWN) and (axes := [axis for axis in row_axes if tile[axis] > 1]):
        tile = min(
            (cut(tile, axis) for axis in axes), key=lambda smaller: cost(smaller) * ring_bytes(smaller)
        )
        tried.append(tile)
    return min(map(shared, tried), key=cost)


def _slowdown(size: float) -> float:
    for (small, low), (large, high) in pairwise(SLOWDOWN.items()):
        if size <= large:
            return low + (high - low) * max(math.log(size / small, large / small), 0)
    return math.inf


def tile_count(shape: Index, tile: Index) -> int:
    return math.prod(-(-side // part) for side, part in zip(shape, tile, strict=True))

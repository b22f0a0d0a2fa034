"""The choice of tiles: small enough for the cache, large beside their margins, and even among threads."""

import itertools
import math

from morphkit.base.types import Index
from morphkit.engine.box import Box

# A tile is accepted at (bytes with its margins, how many times its margins it may be). Smaller than the
# first, threads queue for the interpreter lock; the later ones trade cache for less work in wide margins.
TILE_LIMITS = ((1.5 * 2**20, math.inf), (3 * 2**20, 5.0), (2**24, 3.0), (math.inf, 1.0))

# Starting on a new row of the image costs about as much as this many bytes of it.
_ROW_BYTES = 2048

# The least that is worth waking a thread for: bytes of the image, and those bytes times the passes.
THREAD_BYTES = 2**19
THREAD_WORK = 2**22


def worker_count(size: int, passes: int, most: int) -> int:
    return max(min(most, size // THREAD_BYTES, size * (passes + 2) // THREAD_WORK), 1)


def tile_shape(shape: Index, margins: Index, itemsize: int, multiple: int) -> Index:
    """A tile shape that cuts `shape` into about a multiple of `multiple` tiles."""
    # What a cut across each axis costs, in pixels along it. Passes skip much of the first axis's margin.
    costs = [
        margin / (1 if axis else 2) + _ROW_BYTES / (itemsize * math.prod(shape[axis + 1 :]))
        for axis, margin in enumerate(margins)
    ]

    def counts(scale: float) -> list[int]:
        return [math.ceil(side / max(scale * cost, 1)) for side, cost in zip(shape, costs, strict=True)]

    def sides(cuts: list[int]) -> Index:
        return tuple(-(-side // cut) for side, cut in zip(shape, cuts, strict=True))

    def fits(scale: float) -> bool:
        size = itemsize * math.prod(map(sum, zip(sides(counts(scale)), margins, strict=True)))
        return any(size <= most and scale <= times for most, times in TILE_LIMITS)

    scale = max(side / cost for side, cost in zip(shape, costs, strict=True)) * 1.001
    while not fits(scale):
        scale *= 0.9
    goal = -(-math.prod(counts(scale)) // multiple) * multiple
    while scale > 0.01 and math.prod(counts(scale * 0.9)) <= goal:
        scale *= 0.9
    cuts = counts(scale)
    axis = max(range(len(shape)), key=lambda axis: (sides(cuts)[axis] > 1) * sides(cuts)[axis] / costs[axis])
    cuts[axis] = goal * cuts[axis] // math.prod(cuts)
    return sides(cuts)


def tiles_of(region: Box, tile: Index) -> list[Box]:
    """The tiles that cover a region; the last along each axis may be short."""
    corners = itertools.product(*map(range, region.start, region.stop, tile))
    full = (Box.of(tile).moved(corner) for corner in corners)
    return [Box(box.start, tuple(map(min, box.stop, region.stop))) for box in full]

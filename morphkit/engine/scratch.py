"""Buffers for tiles and rings. A few are kept between calls, as fresh pages cost several passes."""

from collections import deque

import numpy as np

from morphkit.base import threads
from morphkit.base.types import Array, DType

CACHE_LINE = 64  # a pass is a sixth faster when its stores do not straddle these
_KEPT_BYTES = 2**25
_kept: deque[Array] = deque(maxlen=threads.available())


def whole_lines(cells: int, itemsize: int) -> int:
    return cells + -cells % (CACHE_LINE // itemsize)


def borrow(count: int, cells: int, dtype: DType) -> tuple[Array, list[Array]]:
    """A block to give back, and `count` aligned flat buffers in it."""
    if dtype.hasobject:
        block: Array = np.zeros((count, cells), object)
        return block, list(block)
    stride = whole_lines(cells, dtype.itemsize) * dtype.itemsize
    block = take(count * stride)
    return block, [np.ndarray(cells, dtype, block, n * stride) for n in range(count)]


def take(size: int) -> Array:
    """At least so many aligned bytes, to give back."""
    try:
        block = _kept.pop()
        if len(block) >= size:
            return block
    except IndexError:
        pass
    block = np.empty(whole_lines(size, 1) + CACHE_LINE, np.uint8)
    return block[-block.ctypes.data % CACHE_LINE :][: len(block) - CACHE_LINE]


def give_back(block: Array) -> None:
    if block.nbytes <= _KEPT_BYTES and not block.dtype.hasobject:
        _kept.append(block)

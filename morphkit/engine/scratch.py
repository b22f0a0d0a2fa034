"""Buffers for tiles. A few are kept between calls, because fresh pages cost as much as several passes."""

from collections import deque

import numpy as np

from morphkit import _workers
from morphkit._checks import Array, DType

_KEPT_BYTES = 2**25
_kept: deque[Array] = deque(maxlen=_workers.available())


def borrow(count: int, cells: int, dtype: DType) -> tuple[Array, list[Array]]:
    """A block to give back, and `count` flat buffers in it."""
    if dtype.hasobject:
        block: Array = np.zeros((count, cells), object)
        return block, list(block)
    size = count * cells * dtype.itemsize
    try:
        block = _kept.pop()
    except IndexError:
        block = np.empty(0, np.uint8)
    if block.nbytes < size:
        block = np.empty(size, np.uint8)
    return block, list(np.ndarray((count, cells), dtype, block))


def give_back(block: Array) -> None:
    if block.nbytes <= _KEPT_BYTES and not block.dtype.hasobject:
        _kept.append(block)

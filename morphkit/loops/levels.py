"""Pixels as small whole numbers in the same order, which can index a table."""

from typing import NamedTuple

import numpy as np

from morphkit.base.types import Array
from morphkit.loops.keys import ascending, to_keys


class Levels(NamedTuple):
    of_pixel: Array
    keys: Array  # of each level, rising


def levels_of(image: Array, reverse: bool = False) -> Levels:
    """Narrow keys are their own levels. Wide ones are sorted, and numbered without gaps."""
    keys = to_keys(image, reverse)
    if keys.itemsize <= 2:
        return Levels(keys, np.arange(int(keys.max(initial=0)) + 1, dtype=keys.dtype))
    order = ascending(keys.ravel())
    rising = keys.ravel()[order]
    is_new = np.zeros(len(order), bool)
    np.not_equal(rising[1:], rising[:-1], out=is_new[1:])
    levels = np.empty(len(order), np.uint32 if len(order) < 2**32 else np.int64)
    levels[order] = np.cumsum(is_new, dtype=levels.dtype)
    is_new[:1] = True
    return Levels(levels.reshape(image.shape), rising[is_new])

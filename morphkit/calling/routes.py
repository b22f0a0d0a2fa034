"""The ways to apply a function to an image: at once if that is in memory, and else over its chunks.

An operator says how far its function looks, and need not know which kind of array it has.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from morphkit.base.types import Array, DType, Index
from morphkit.chunked.arrays import OneThread, aligned, is_chunked, require
from morphkit.elements.element import Element, support

T = TypeVar("T")


def pointwise(function: Callable[..., Array], *images: Any, dtype: DType) -> Array:
    """A function of each pixel alone."""
    if not any(map(is_chunked, images)):
        return function(*images)
    meta = np.empty((0,) * images[0].ndim, dtype)
    result: Array = require("dask.array").map_blocks(OneThread(function), *aligned(*images), meta=meta)
    return result


def bounded(
    function: Callable[..., Array], *images: Array, reach: Index, dtype: DType, wraps: bool = False
) -> Array:
    """A function that looks no further than `reach`."""
    if not any(map(is_chunked, images)):
        return function(*images)
    from morphkit.chunked.overlap import with_overlap

    result: Array = with_overlap(function, images, reach, dtype, wraps)
    return result


def exchanged(
    solve: Callable[[Array, Array], Array], marker: Array, mask: Array, *, reach: Index, inert: Any
) -> Array:
    """A function that spreads a marker through a mask, `reach` at a step. `inert` pixels pass nothing on."""
    if not (is_chunked(marker) or is_chunked(mask)):
        return solve(marker, mask)
    from morphkit.chunked.exchange import until_stable

    result: Array = until_stable(solve, marker, mask, reach, inert)
    return result


def summaries(function: Callable[[Array], T], image: Any) -> list[T]:
    """A function's value for each part of the image, for the caller to add up."""
    if not is_chunked(image):
        return [function(image)]
    dask = require("dask")
    return list(dask.compute(*map(dask.delayed(function), image.to_delayed().ravel())))


def reach_of(element: Element, times: int = 1) -> Index:
    """How far the element looks along each axis, either way."""
    mask, _, corner = support(element)
    return tuple(
        times * max(-first, first + side - 1) for first, side in zip(corner, mask.shape, strict=True)
    )

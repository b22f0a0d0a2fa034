"""Peaks and pits: finding them, measuring them, removing them and imposing them."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import limits, number
from morphkit.base.types import Array, Mask
from morphkit.calling.connectivity import Connectivity, adjacency
from morphkit.calling.door import Axes, as_axes, as_mask, as_ordered, check_same_shape, deliver
from morphkit.calling.local import run
from morphkit.calling.table import listed
from morphkit.chunked.arrays import blockwise
from morphkit.engine.formula import IMAGE, Formula
from morphkit.operators.erosion_dilation import complement
from morphkit.operators.reconstruction import reconstruct, residue


@listed("R(f − h, f)")
def suppress_maxima(
    image: ArrayLike,
    h: float,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Cut h off the top of every peak, which removes the peaks no higher than that.

    Examples
    --------
    >>> mk.suppress_maxima([1, 3, 1, 9, 1], 2).tolist()
    [1, 1, 1, 7, 1]
    """
    f = as_ordered(image, lazy=True)
    return deliver(reconstruct(_lowered(f, h), f, adjacency(f.shape, connectivity, axes)), out)


@listed("R*(f + h, f)")
def suppress_minima(
    image: ArrayLike,
    h: float,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Fill every pit by h, which removes the pits no deeper than that.

    Examples
    --------
    >>> mk.suppress_minima([9, 7, 9, 1, 9], 2).tolist()
    [9, 9, 9, 3, 9]
    """
    return complement(suppress_maxima(complement(image), h, connectivity=connectivity, axes=axes), out=out)


@listed("f − suppress_maxima(f, h)")
def h_domes(
    image: ArrayLike,
    h: float,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Keep the top h of every peak, whatever its width or its background.

    Examples
    --------
    >>> mk.h_domes([1, 3, 1, 9, 1], 4).tolist()
    [0, 2, 0, 4, 0]
    """
    f = as_ordered(image, lazy=True)
    return deliver(residue(f, suppress_maxima(f, h, connectivity=connectivity, axes=axes)), out)


@listed("suppress_minima(f, h) − f")
def h_basins(
    image: ArrayLike,
    h: float,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Keep the bottom h of every pit, as a peak on black.

    Examples
    --------
    >>> mk.h_basins([9, 7, 9, 1, 9], 4).tolist()
    [0, 2, 0, 4, 0]
    """
    return h_domes(complement(image), h, connectivity=connectivity, axes=axes, out=out)


@listed("the plateaus that have no higher neighbour")
def regional_maxima(
    image: ArrayLike, *, connectivity: Connectivity = None, axes: Axes = None, out: Array | None = None
) -> Mask:
    """Mark the tops of all peaks. A constant image is one such top.

    Examples
    --------
    >>> mk.regional_maxima([1, 3, 3, 2, 2, 5]).astype(int).tolist()
    [0, 1, 1, 0, 0, 1]
    """
    f = as_ordered(image, lazy=True)
    near = adjacency(f.shape, connectivity, axes)
    if f.size == 0:
        return deliver(f > f, out)
    slopes = run(Formula((IMAGE, IMAGE.dilate(near)), _unless_highest), f)
    # The second term is for a constant image at the dtype's least value, which nothing can be below.
    highest = f.max(as_axes(axes, f.ndim), keepdims=True)
    return deliver((reconstruct(slopes, f, near) < f) | (f == highest), out)


@listed("the plateaus that have no lower neighbour")
def regional_minima(
    image: ArrayLike, *, connectivity: Connectivity = None, axes: Axes = None, out: Array | None = None
) -> Mask:
    """Mark the bottoms of all pits. A constant image is one such bottom.

    Examples
    --------
    >>> mk.regional_minima([1, 3, 3, 2, 2, 5]).astype(int).tolist()
    [1, 0, 0, 1, 1, 0]
    """
    return regional_maxima(complement(image), connectivity=connectivity, axes=axes, out=out)


@listed("regional_maxima(suppress_maxima(f, h))")
def extended_maxima(
    image: ArrayLike,
    h: float,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Mask:
    """Mark the peaks that rise more than h above their surroundings, each down to h below its top.

    Examples
    --------
    >>> mk.extended_maxima([1, 3, 1, 9, 8, 1], 2).astype(int).tolist()
    [0, 0, 0, 1, 1, 0]
    """
    suppressed = suppress_maxima(image, h, connectivity=connectivity, axes=axes)
    return regional_maxima(suppressed, connectivity=connectivity, axes=axes, out=out)


@listed("regional_minima(suppress_minima(f, h))")
def extended_minima(
    image: ArrayLike,
    h: float,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Mask:
    """Mark the pits more than h deep, each up to h above its bottom.

    Examples
    --------
    >>> mk.extended_minima([9, 7, 9, 1, 2, 9], 2).astype(int).tolist()
    [0, 0, 0, 1, 1, 0]
    """
    return extended_maxima(complement(image), h, connectivity=connectivity, axes=axes, out=out)


@listed("R*(m, min(f, m)), where m is −∞ on the markers and +∞ elsewhere")
def impose_minima(
    image: ArrayLike,
    markers: ArrayLike,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Make the markers the only regional minima, by filling every other pit.

    The markers take the dtype's least value, which is −∞ for floats. Any other pixel with that value rises
    to the next one.

    Parameters
    ----------
    markers : array_like
        A mask of the image's shape.

    Examples
    --------
    >>> mk.impose_minima(np.uint8([5, 2, 5, 3, 5]), [0, 0, 0, 1, 0]).tolist()
    [5, 5, 5, 0, 5]
    """
    f, wells = as_ordered(image, lazy=True), as_mask(markers, "markers", lazy=True)
    check_same_shape(wells, "markers", f)
    bottom, top = (np.array(limit, f.dtype) for limit in limits(f.dtype))
    above_bottom = np.finfo(f.dtype).min if f.dtype.kind == "f" else f.dtype.type(int(bottom) + 1)
    marker, ground = np.where(wells, bottom, top), np.where(wells, bottom, np.maximum(f, above_bottom))
    return deliver(reconstruct(marker, ground, adjacency(f.shape, connectivity, axes), erodes=True), out)


def _unless_highest(f: Array, dilated: Array, out: Array) -> None:
    out[...] = np.where(dilated > f, f, np.array(limits(f.dtype)[0], f.dtype))


def _lowered(f: Array, h: float) -> Array:
    """f − h, saturated."""
    height = number(h, "h", 0)
    if f.dtype.kind != "f" and height != int(height):
        raise ValueError(f"h must be a whole number for a {f.dtype} image, got {h}; round it, or use floats")
    return blockwise(partial(_subtract, height=height), f, dtype=f.dtype)


def _subtract(f: Array, height: float) -> Array:
    if f.dtype.kind == "b":
        return f & (height == 0)
    if f.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return (f - np.float64(height)).astype(f.dtype)
    low, high = limits(f.dtype)
    height = min(int(height), high - low)
    # The step may wrap as a signed number; the difference, which is in range, then wraps back.
    lowered: Array = np.maximum(f, f.dtype.type(low + height)) - np.array(height, np.uint64).astype(f.dtype)
    return lowered

"""Filling, extracting and removing whole regions."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import integer, integers, limits
from morphkit.base.types import Array, Index, Mask
from morphkit.calling.connectivity import Connectivity, adjacency, neighbour_offsets
from morphkit.calling.door import Axes, as_axes, as_mask, as_ordered, deliver
from morphkit.calling.local import bounded, reach_of
from morphkit.calling.table import listed
from morphkit.operators.reconstruction import reconstruct, residue


@listed("R*(f on the border and +∞ inside, f)")
def fill_holes(
    image: ArrayLike, *, connectivity: Connectivity = 1, axes: Axes = None, out: Array | None = None
) -> Array:
    """Fill the background, or the pits, from which there is no way down to the image's border.

    `connectivity` is that of the background.

    Examples
    --------
    >>> mk.fill_holes([0, 5, 1, 7, 2]).tolist()
    [0, 5, 5, 7, 2]
    """
    return deliver(_from_border(as_ordered(image, lazy=True), connectivity, axes, erodes=True), out)


@listed("R(f on the border and −∞ inside, f)")
def remove_domes(
    image: ArrayLike, *, connectivity: Connectivity = None, axes: Axes = None, out: Array | None = None
) -> Array:
    """Level the objects, or the peaks, that do not reach the image's border: the dual of `fill_holes`.

    Examples
    --------
    >>> mk.remove_domes([7, 2, 6, 1, 5]).tolist()
    [7, 2, 2, 1, 5]
    """
    return deliver(_from_border(as_ordered(image, lazy=True), connectivity, axes, erodes=False), out)


@listed("f − remove_domes(f)")
def clear_border(
    image: ArrayLike, *, connectivity: Connectivity = None, axes: Axes = None, out: Array | None = None
) -> Array:
    """Remove what is connected to the image's border.

    Examples
    --------
    >>> mk.clear_border([1, 1, 0, 1, 0, 1]).tolist()
    [0, 0, 0, 1, 0, 0]
    """
    f = as_ordered(image, lazy=True)
    return deliver(residue(f, remove_domes(f, connectivity=connectivity, axes=axes)), out)


@listed("f or R(seed, not f)", binary=True)
def fill_region(
    image: ArrayLike,
    seed: Sequence[int] | int,
    *,
    connectivity: Connectivity = 1,
    axes: Axes = None,
    out: Array | None = None,
) -> Mask:
    """Fill the piece of background that holds the seed point.

    Examples
    --------
    >>> mk.fill_region([0, 1, 0, 0, 1, 0], 2).astype(int).tolist()
    [0, 1, 1, 1, 1, 0]
    """
    f = as_mask(image, lazy=True)
    return deliver(f | _component(~f, seed, connectivity, axes, "background"), out)


@listed("R(seed, f)", binary=True)
def extract_component(
    image: ArrayLike,
    seed: Sequence[int] | int,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Mask:
    """Keep only the object that holds the seed point.

    Examples
    --------
    >>> mk.extract_component([1, 0, 1, 1, 0, 1], 2).astype(int).tolist()
    [0, 0, 1, 1, 0, 0]
    """
    return deliver(_component(as_mask(image, lazy=True), seed, connectivity, axes, "object"), out)


@listed("at each level, keep the bright components of at least min_area pixels")
def area_opening(
    image: ArrayLike,
    min_area: int,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Remove the bright objects that are small, whatever their shape.

    One sort and one pass of union-find (Meijster and Wilkinson, 2002). An image that is itself too small
    falls to its dtype's least value.

    Examples
    --------
    >>> mk.area_opening([9, 0, 0, 4, 6, 4], 3).tolist()
    [0, 0, 0, 4, 4, 4]
    """
    return deliver(_by_area(image, min_area, connectivity, axes, closes=False), out)


@listed("at each level, keep the dark components of at least min_area pixels")
def area_closing(
    image: ArrayLike,
    min_area: int,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Fill the dark objects that are small, whatever their shape: the dual of `area_opening`.

    Examples
    --------
    >>> mk.area_closing([0, 9, 9, 4, 2, 4], 3).tolist()
    [9, 9, 9, 4, 4, 4]
    """
    return deliver(_by_area(image, min_area, connectivity, axes, closes=True), out)


def _from_border(f: Array, connectivity: Connectivity, axes: Axes, erodes: bool) -> Array:
    near, spanned = adjacency(f.shape, connectivity, axes), as_axes(axes, f.ndim)
    marker = f.copy()
    marker[tuple(slice(1, -1) if axis in spanned else slice(None) for axis in range(f.ndim))] = limits(
        f.dtype
    )[erodes]
    return reconstruct(marker, f, near, erodes)


def _component(
    mask: Mask, seed: Sequence[int] | int, connectivity: Connectivity, axes: Axes, side: str
) -> Mask:
    near, point = adjacency(mask.shape, connectivity, axes), integers(seed, "seed", mask.ndim)
    if not all(0 <= at < size for at, size in zip(point, mask.shape, strict=True)):
        raise ValueError(
            f"seed {point} is outside the image, whose shape is {mask.shape}; it is (row, column)"
        )
    if not mask[point]:
        raise ValueError(f"seed {point} is on the wrong side of the boundary; choose a pixel of the {side}")
    marker = np.zeros_like(mask)
    marker[point] = True
    return reconstruct(marker, mask, near)


def _by_area(image: ArrayLike, min_area: int, connectivity: Connectivity, axes: Axes, closes: bool) -> Array:
    from morphkit.loops.union_find import area_filter

    f, area = as_ordered(image, lazy=True), max(integer(min_area, "min_area", 0), 1)
    near = adjacency(f.shape, connectivity, axes)
    block = partial(area_filter, min_area=area, offsets=neighbour_offsets(near, f.shape), closes=closes)
    # A component that is large enough shows it within this many steps of any of its pixels.
    reach: Index = reach_of(near, area - 1)
    return bounded(block, f, reach=reach, dtype=f.dtype)

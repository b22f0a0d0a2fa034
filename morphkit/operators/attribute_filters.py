"""Openings and closings by a property of whole components."""

from functools import partial

from numpy.typing import ArrayLike

from morphkit.base.checks import integer
from morphkit.base.types import Array, Index
from morphkit.calling.connectivity import Connectivity, adjacency, neighbour_offsets
from morphkit.calling.door import Axes, as_ordered, deliver
from morphkit.calling.routes import bounded, reach_of
from morphkit.calling.table import Example, Family

family = Family("Regions", 61)


@family.operator(Example("coins", "400", small="4"), chunks="reach", increasing=True)
def area_opening(
    image: ArrayLike,
    min_area: int,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Remove the bright objects that are small, whatever their shape.

    ::

        at each level, keep the bright components of at least min_area pixels

    One sort and one pass of union-find (Meijster and Wilkinson, 2002). An image that is itself too small
    falls to its dtype's least value.

    Parameters
    ----------
    image : array_like
        Of bool, integers or floats, with any number of axes.
    min_area : int
        The fewest pixels that a component may have and stay.
    connectivity : int, optional
        1 to ndim, as in SciPy; or 4 or 8 in 2-D, and 6, 18 or 26 in 3-D. None is full connectivity.
    axes : sequence of int, optional
        The axes to work along; each slice across the others is its own image. All by default.
    out : ndarray, optional
        Receives the result, and must have its shape and dtype. It may be the input.

    Returns
    -------
    ndarray
        Of the input's shape and dtype.

    Examples
    --------
    >>> mk.area_opening([9, 0, 0, 4, 6, 4], 3).tolist()
    [0, 0, 0, 4, 4, 4]
    """
    return deliver(_by_area(image, min_area, connectivity, axes, closes=False), out)


@family.operator(Example("coins", "400", small="4"), chunks="reach", increasing=True, nodata="high")
def area_closing(
    image: ArrayLike,
    min_area: int,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Fill the dark objects that are small, whatever their shape: the dual of `area_opening`.

    ::

        at each level, keep the dark components of at least min_area pixels

    Parameters
    ----------
    image : array_like
        Of bool, integers or floats, with any number of axes.
    min_area : int
        The fewest pixels that a component may have and stay.
    connectivity : int, optional
        1 to ndim, as in SciPy; or 4 or 8 in 2-D, and 6, 18 or 26 in 3-D. None is full connectivity.
    axes : sequence of int, optional
        The axes to work along; each slice across the others is its own image. All by default.
    out : ndarray, optional
        Receives the result, and must have its shape and dtype. It may be the input.

    Returns
    -------
    ndarray
        Of the input's shape and dtype.

    Examples
    --------
    >>> mk.area_closing([0, 9, 9, 4, 2, 4], 3).tolist()
    [9, 9, 9, 4, 4, 4]
    """
    return deliver(_by_area(image, min_area, connectivity, axes, closes=True), out)


def _by_area(image: ArrayLike, min_area: int, connectivity: Connectivity, axes: Axes, closes: bool) -> Array:
    from morphkit.loops.union_find import area_filter

    f, area = as_ordered(image), max(integer(min_area, "min_area", 0), 1)
    near = adjacency(f.shape, connectivity, axes)
    block = partial(area_filter, min_area=area, offsets=neighbour_offsets(near, f.shape), closes=closes)
    # A component that is large enough shows it within this many steps of any of its pixels.
    reach: Index = reach_of(near, area - 1)
    return bounded(block, f, reach=reach, dtype=f.dtype)

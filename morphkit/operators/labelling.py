"""An image taken apart: into objects, plateaus or levels."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import shown
from morphkit.base.types import Array, Mask
from morphkit.calling.connectivity import Connectivity, adjacency, neighbour_offsets
from morphkit.calling.door import Axes, as_mask, as_ordered, check_same_shape, deliver
from morphkit.calling.table import listed


@listed("1, 2, 3, … on the connected components, in raster order; 0 on the background", binary=True)
def label(
    image: ArrayLike, *, connectivity: Connectivity = None, axes: Axes = None, out: Array | None = None
) -> Array:
    """Number the objects.

    Returns
    -------
    ndarray
        int32, or int64 for images of 2**31 pixels or more. Its maximum is the number of objects.

    Examples
    --------
    >>> mk.label([1, 1, 0, 1]).tolist()
    [1, 1, 0, 2]
    """
    from scipy import ndimage

    f = as_mask(image)
    structure = np.zeros((3,) * f.ndim, bool)
    structure[tuple(adjacency(f.shape, connectivity, axes).offsets.T + 1)] = True
    return deliver(ndimage.label(f, structure)[0], out)


@listed("1, 2, 3, … on the connected regions of one value, in raster order")
def flat_zones(
    image: ArrayLike, *, connectivity: Connectivity = None, axes: Axes = None, out: Array | None = None
) -> Array:
    """Number the plateaus, those of value 0 too.

    Returns
    -------
    ndarray
        int32, or int64 for images of about 2**31 pixels or more.

    Examples
    --------
    >>> mk.flat_zones([7, 7, 0, 7]).tolist()
    [1, 1, 2, 3]
    """
    from morphkit.loops import union_find

    f = as_ordered(image)
    return deliver(
        union_find.flat_zones(f, neighbour_offsets(adjacency(f.shape, connectivity, axes), f.shape)), out
    )


@listed("(t, f ≥ t) for each level t in f, lowest first")
def threshold_decomposition(image: ArrayLike) -> Iterator[tuple[Any, Mask]]:
    """Slice a grey image into nested masks, made one at a time.

    Returns
    -------
    iterator of (level, mask)
        The levels are scalars of the image's dtype.

    Examples
    --------
    >>> [(int(t), mask.tolist()) for t, mask in mk.threshold_decomposition([2, 5])]
    [(2, [True, True]), (5, [False, True])]
    """
    f = as_ordered(image)
    return ((level, f >= level) for level in np.unique(f))


@listed("at each pixel, the greatest level whose mask holds it")
def from_threshold_decomposition(levels: Iterable[tuple[Any, ArrayLike]]) -> Array:
    """Stack masks into a grey image: the inverse of `threshold_decomposition`.

    Parameters
    ----------
    levels : iterable of (level, mask)
        In any order. A pixel that is in no mask gets the lowest level.

    Returns
    -------
    ndarray
        Of the masks' shape and the levels' dtype.

    Examples
    --------
    >>> mk.from_threshold_decomposition([(2, [1, 1]), (5, [0, 1])]).tolist()
    [2, 5]
    """
    image, covered, lowest = None, np.zeros(1, bool), None
    for pair in levels:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or not np.isscalar(pair[0]):
            raise TypeError(f"levels must hold (level, mask) pairs, got {shown(pair)}")
        level, mask = as_ordered(np.array([pair[0]]), "level"), as_mask(pair[1], "mask")
        image = np.full(mask.shape, level) if image is None else image
        check_same_shape(mask, "each mask", image, "the first")
        image = np.where(mask & ~(covered & (image > level)), level, image)
        covered, lowest = covered | mask, level if lowest is None else np.minimum(lowest, level)
    if image is None or lowest is None:
        raise ValueError("levels is empty; give at least one (level, mask) pair")
    return np.where(covered, image, lowest)

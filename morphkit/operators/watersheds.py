"""Distances, the watershed, and morphology of label images."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import number, pixel_spacing
from morphkit.base.types import Array, Index
from morphkit.calling.connectivity import Connectivity, adjacency, flat_element, neighbour_offsets
from morphkit.calling.door import Axes, as_axes, as_labels, as_mask, as_ordered, check_same_shape, deliver
from morphkit.calling.local import bounded, run
from morphkit.calling.table import listed
from morphkit.elements.element import ElementLike
from morphkit.elements.shapes import Spacing
from morphkit.engine.formula import IMAGE, Formula
from morphkit.operators.extrema import extended_maxima, regional_minima
from morphkit.operators.labelling import label
from morphkit.operators.reconstruction import reconstruction_by_dilation


@listed("min over background pixels y of |x − y|", binary=True)
def distance_transform(
    image: ArrayLike, spacing: Spacing = None, *, axes: Axes = None, out: Array | None = None
) -> Array:
    """Measure each object pixel's exact Euclidean distance to the background.

    The outside of the image is not background. The time is linear (Maurer, Qi and Raghavan, 2003).

    Returns
    -------
    ndarray
        float64, and infinite where there is no background.

    Examples
    --------
    >>> mk.distance_transform([0, 1, 1, 1, 0, 1], spacing=0.5).tolist()
    [0.0, 0.5, 1.0, 0.5, 0.0, 0.5]
    """
    from morphkit.loops.distance import distances

    f = as_mask(image)
    spanned = as_axes(axes, f.ndim)
    return deliver(distances(f, spanned, pixel_spacing(spacing, len(spanned))), out)


@listed("flood f from the markers, lowest pixels first; each takes the label that reaches it first")
def watershed(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    *,
    mask: ArrayLike | None = None,
    lines: bool = False,
    connectivity: Connectivity = 1,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Divide the image into basins, along its ridges.

    Plateaus are shared first come, first served (Meyer, 1991).

    Parameters
    ----------
    markers : array_like, optional
        Integer labels, 0 where there is none; or a bool mask, whose components are numbered. By default the
        regional minima, within `mask`.
    mask : array_like, optional
        Only its non-zero pixels are flooded.
    lines : bool
        Leave a line of zeros between basins. Markers are never erased, even where they touch.

    Returns
    -------
    ndarray
        Labels, of the markers' dtype if they are integers and else as `label` gives.

    Examples
    --------
    >>> mk.watershed([1, 2, 9, 3, 2], lines=True).tolist()
    [1, 1, 0, 2, 2]
    """
    from morphkit.loops.flooding import flood

    f = as_ordered(image)
    near = adjacency(f.shape, connectivity, axes)
    inside = np.ones(f.shape, bool) if mask is None else as_mask(mask, "mask")
    check_same_shape(inside, "mask", f)
    if markers is None:
        seeds = _minima_within(f, inside, connectivity, axes)
    else:
        seeds = as_labels(markers, "markers")
        check_same_shape(seeds, "markers", f)
    if seeds.dtype == bool:
        seeds = label(seeds, connectivity=connectivity, axes=axes)
    return deliver(flood(f, seeds, inside, neighbour_offsets(near, f.shape), bool(lines)), out)


@listed("watershed(−d, extended_maxima(d, h), mask=f), where d = distance_transform(f)", binary=True)
def separate_objects(
    image: ArrayLike,
    h: float = 1.0,
    *,
    spacing: Spacing = None,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Number the objects, and part those that touch at their necks.

    Parameters
    ----------
    h : float
        Objects part where the neck's half-width is more than this below the radius of the smaller one. In
        the units of `spacing`. Raise it if objects are cut up.

    Returns
    -------
    ndarray
        Labels, as `label` gives. Every object pixel has one.

    Examples
    --------
    >>> pair = np.pad((mk.disk(6) | mk.disk(6).translate((0, 11))).mask, 1)
    >>> int(mk.label(pair).max()), int(mk.separate_objects(pair).max())
    (1, 2)
    """
    f = as_mask(image)
    # With the background infinitely low, even an object thinner than h keeps a maximum.
    height = np.where(f, distance_transform(f, spacing, axes=axes), -np.inf)
    centres = extended_maxima(height, h, connectivity=connectivity, axes=axes) & f
    return watershed(-height, centres, mask=f, connectivity=connectivity, axes=axes, out=out)


@listed("the label that fills the whole element, or 0")
def erode_labels(
    labels: ArrayLike,
    element: ElementLike | None = None,
    *,
    mode: str = "ignore",
    cval: float = 0,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Erode each label on its own, so that touching ones part.

    It costs one erosion and one dilation, however many labels there are.

    Examples
    --------
    >>> mk.erode_labels([0, 1, 1, 1, 2, 2, 2, 0]).tolist()
    [0, 0, 1, 0, 0, 2, 0, 0]
    """
    f = as_labels(labels, "labels", lazy=True)
    b = flat_element(f.shape, element, axes)
    return run(Formula((IMAGE.erode(b), IMAGE.dilate(b.reflect())), _if_equal), f, mode, cval, out=out)


@listed("the nearest label, if it is within the distance")
def expand_labels(
    labels: ArrayLike,
    distance: float,
    spacing: Spacing = None,
    *,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Grow the labels into the background, without letting them overlap.

    It costs one distance transform, whatever the distance and the number of labels.

    Parameters
    ----------
    distance : float
        How far to grow, in the units of `spacing`. May be infinite.

    Examples
    --------
    >>> mk.expand_labels([0, 0, 0, 1, 0, 0, 2], 2).tolist()
    [0, 1, 1, 1, 1, 2, 2]
    """
    f = as_labels(labels, "labels", lazy=True)
    spanned = as_axes(axes, f.ndim)
    endless = np.isscalar(distance) and distance == np.inf
    limit, steps = 1e300 if endless else number(distance, "distance", 0), pixel_spacing(spacing, len(spanned))
    along = dict(zip(spanned, steps, strict=True))
    reach = tuple(int(min(limit / along[axis] + 1, 2**62)) if axis in along else 0 for axis in range(f.ndim))
    block = partial(_expanded, limit=limit, axes=spanned, spacing=steps)
    return deliver(bounded(block, f, reach=reach, dtype=f.dtype), out)


def _minima_within(f: Array, inside: Array, connectivity: Connectivity, axes: Axes) -> Array:
    # Raised to the highest value, the outside cannot drain a pit. It can still join an object that is all at
    # that value to a lower one, so objects left without a minimum become one.
    if inside.all():
        return regional_minima(f, connectivity=connectivity, axes=axes)
    minima = regional_minima(np.where(inside, f, f.max()), connectivity=connectivity, axes=axes) & inside
    reached = reconstruction_by_dilation(minima, inside, connectivity=connectivity, axes=axes)
    return minima | (inside & ~reached)


def _if_equal(least: Array, greatest: Array, out: Array) -> None:
    np.multiply(least, least == greatest, out=out)


def _expanded(labels: Array, limit: float, axes: Index, spacing: tuple[float, ...]) -> Array:
    from morphkit.loops.distance import distances

    nearest = np.array(labels, order="C")
    away = distances(labels == 0, axes, spacing, nearest.view(f"u{nearest.itemsize}"))
    nearest *= away <= limit * (1 + 1e-12)  # as `disk` does, keep what is on the rim but for rounding
    return nearest

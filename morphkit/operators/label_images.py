"""Morphology of label images, each label on its own."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import number, pixel_spacing
from morphkit.base.types import Array, Index, Mode
from morphkit.calling.connectivity import flat_element
from morphkit.calling.door import Axes, as_axes, as_labels, deliver
from morphkit.calling.local import run
from morphkit.calling.routes import bounded
from morphkit.calling.table import Example, Family
from morphkit.elements.element import ElementLike
from morphkit.elements.shapes import Spacing
from morphkit.engine.formula import IMAGE, Formula

family = Family("Segmentation", 82)


@family.operator(
    Example("labels", "disk:5"), chunks="reach", takes="labels", gives="labels", nodata="nearest"
)
def erode_labels(
    labels: ArrayLike,
    element: ElementLike | None = None,
    *,
    mode: Mode = "ignore",
    cval: float = 0,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Erode each label on its own, so that touching ones part.

    ::

        the label that fills the whole element, or 0

    It costs one erosion and one dilation, however many labels there are.

    Parameters
    ----------
    labels : array_like
        Integers, with 0 for the background.
    element : Element or array_like
        A plain array is flat, with its origin at ``shape // 2``. Where optional, the full 3×…×3 box.
    mode : {'ignore', 'constant', 'reflect', 'mirror', 'nearest', 'wrap'}
        With 'ignore', pixels outside the image take no part. The others extend the image as SciPy does, once,
        and the whole operator acts on that.
    cval : number
        The value outside the image when `mode` is 'constant'.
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
    >>> mk.erode_labels([0, 1, 1, 1, 2, 2, 2, 0]).tolist()
    [0, 0, 1, 0, 0, 2, 0, 0]
    """
    f = as_labels(labels, "labels")
    b = flat_element(f.shape, element, axes)
    return run(Formula((IMAGE.erode(b), IMAGE.dilate(b.reflect())), _if_equal), f, mode, cval, out=out)


@family.operator(Example("labels", "9", small="2.5"), chunks="reach", takes="labels", gives="labels")
def expand_labels(
    labels: ArrayLike,
    distance: float,
    spacing: Spacing = None,
    *,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Grow the labels into the background, without letting them overlap.

    ::

        the nearest label, if it is within the distance

    It costs one distance transform, whatever the distance and the number of labels.

    Parameters
    ----------
    labels : array_like
        Integers, with 0 for the background.
    distance : float
        How far to grow, in the units of `spacing`. May be infinite.
    spacing : float or sequence of float, optional
        The size of a pixel along each of the axes; 1 by default.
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
    >>> mk.expand_labels([0, 0, 0, 1, 0, 0, 2], 2).tolist()
    [0, 1, 1, 1, 1, 2, 2]
    """
    f = as_labels(labels, "labels")
    spanned = as_axes(axes, f.ndim)
    endless = np.isscalar(distance) and distance == np.inf
    limit, steps = 1e300 if endless else number(distance, "distance", 0), pixel_spacing(spacing, len(spanned))
    along = dict(zip(spanned, steps, strict=True))
    reach = tuple(int(min(limit / along[axis] + 1, 2**62)) if axis in along else 0 for axis in range(f.ndim))
    block = partial(_expanded, limit=limit, axes=spanned, spacing=steps)
    return deliver(bounded(block, f, reach=reach, dtype=f.dtype), out)


def _if_equal(least: Array, greatest: Array, out: Array) -> None:
    np.multiply(least, least == greatest, out=out)


def _expanded(labels: Array, limit: float, axes: Index, spacing: tuple[float, ...]) -> Array:
    from morphkit.loops.distance import distances

    nearest = np.array(labels, order="C")
    away = distances(labels == 0, axes, spacing, nearest.view(f"u{nearest.itemsize}"))
    nearest *= away <= limit * (1 + 1e-12)  # as `disk` does, keep what is on the rim but for rounding
    return nearest

"""Distance transforms."""

from numpy.typing import ArrayLike

from morphkit.base.checks import pixel_spacing
from morphkit.base.types import Array
from morphkit.calling.door import (
    Axes,
    as_axes,
    as_mask,
    deliver,
)
from morphkit.calling.table import Example, Family
from morphkit.elements.shapes import Spacing

family = Family("Segmentation", 80)


@family.operator(Example("horse"), chunks="whole", takes="mask", gives="distances", nodata="high")
def distance_transform(
    image: ArrayLike, spacing: Spacing = None, *, axes: Axes = None, out: Array | None = None
) -> Array:
    """Measure each object pixel's exact Euclidean distance to the background.

    ::

        min over background pixels y of |x − y|

    The outside of the image is not background. The time is linear (Maurer, Qi and Raghavan, 2003).

    Parameters
    ----------
    image : array_like
        A mask: non-zero is object.
    spacing : float or sequence of float, optional
        The size of a pixel along each of the axes; 1 by default.
    axes : sequence of int, optional
        The axes to work along; each slice across the others is its own image. All by default.
    out : ndarray, optional
        Receives the result, and must have its shape and dtype. It may be the input.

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

"""From a grey image to a mask."""

import math
from functools import partial
from typing import Any

import numpy as np

from morphkit.base.checks import limits, number, one_of
from morphkit.base.types import Array, Index, Mask
from morphkit.calling.door import Axes, as_axes, as_clean, deliver, in_memory
from morphkit.calling.routes import summaries
from morphkit.calling.table import Example, Family

family = Family("Conversions", 120)

# Whether scikit-image can work the method out from a histogram, which chunks can add up to.
METHODS = {
    "otsu": True,
    "yen": True,
    "isodata": True,
    "minimum": True,
    "mean": True,
    "li": False,
    "triangle": False,
}
_FLOAT_BINS, _MAX_EXACT_BINS = 256, 2**16


@family.operator(Example("coins", "otsu"), chunks="sums", gives="mask")
def threshold(
    image: Array, level: float | str = "otsu", *, axes: Axes = None, out: Array | None = None
) -> Mask:
    """Keep the pixels above a level: a number, or otsu, yen, isodata, minimum, mean, li or triangle.

    ::

        f > level

    Parameters
    ----------
    image : array_like
        Of bool, integers or floats, with any number of axes.
    level : number or str
        A method finds a level for each slice, from its finite pixels.
    axes : sequence of int, optional
        The axes to work along; each slice across the others is its own image. All by default.
    out : ndarray, optional
        Receives the result, and must have its shape and dtype. It may be the input.

    Returns
    -------
    ndarray
        A bool mask of the input's shape.

    Examples
    --------
    >>> mk.threshold([1, 2, 8, 9]).astype(int).tolist()
    [0, 0, 1, 1]
    """
    f = as_clean(image)
    chosen = one_of(level, "level", list(METHODS)) if isinstance(level, str) else number(level, "level")
    return deliver(_above(f, chosen, as_axes(axes, f.ndim)), out)


def _above(f: Array, level: float | str, axes: Index) -> Mask:
    if not isinstance(level, str):
        if f.dtype.kind in "fb":
            return f > np.float64(level)
        low, high = limits(f.dtype)  # whole and in range, the level compares exactly with 64 bits too
        return f >= low if level < low else f > min(math.floor(level), high)
    if f.dtype == bool or f.size == 0:
        return f > 0
    levels = np.empty([1 if axis in axes else side for axis, side in enumerate(f.shape)])
    for index in np.ndindex(levels.shape):
        levels[index] = _automatic(
            f[tuple(slice(None) if n in axes else at for n, at in enumerate(index))], level
        )
    return f > levels


def _automatic(image: Array, method: str) -> float:
    """The level, from the finite pixels."""
    from skimage import filters

    if not METHODS[method]:
        in_memory(image, "image")
    ranges = summaries(_finite_range, image)
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    if not low < high:
        return float(low)
    if not METHODS[method]:
        return float(getattr(filters, f"threshold_{method}")(_finite(image)))
    if method == "mean":
        total, count = np.sum(summaries(_finite_sum, image), axis=0)
        return float(total / count)
    # "minimum" smooths until two peaks remain, which never ends on the comb of a 16-bit histogram.
    exact = image.dtype.kind != "f" and high - low < (_FLOAT_BINS if method == "minimum" else _MAX_EXACT_BINS)
    edges = np.arange(high - low + 2) + (low - 0.5) if exact else np.linspace(low, high, _FLOAT_BINS + 1)
    counts = np.sum(summaries(partial(_histogram, low=low, edges=edges, exact=exact), image), axis=0)
    try:
        return float(getattr(filters, f"threshold_{method}")(hist=(counts, (edges[:-1] + edges[1:]) / 2)))
    except RuntimeError:
        raise ValueError(f"the histogram does not have the two peaks that {method} needs; try otsu") from None


def _finite(block: Array) -> Array:
    return block[np.isfinite(block)] if block.dtype.kind == "f" else block.ravel()


def _finite_range(block: Array) -> tuple[Any, Any]:
    values = _finite(block)
    return (values.min().item(), values.max().item()) if values.size else (np.inf, -np.inf)


def _finite_sum(block: Array) -> tuple[float, int]:
    values = _finite(block)
    return float(values.sum(dtype=float)), values.size


def _histogram(block: Array, low: Any, edges: Array, exact: bool) -> Array:
    values, bins = _finite(block), len(edges) - 1
    counts = np.zeros(bins, np.int64)
    for part in np.array_split(values, values.size // 2**20 + 1):  # both functions widen their input
        if exact:
            counts += np.bincount((part - low).view(f"u{part.itemsize}").astype(np.intp), minlength=bins)
        else:
            counts += np.histogram(part.astype(float), bins, (edges[0], edges[-1]))[0]
    return counts

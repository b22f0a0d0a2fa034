"""The two steps that are not morphology: to a mask, and to grey."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from morphkit.base.checks import limits
from morphkit.base.types import Array, Index, Mask
from morphkit.calling.door import as_clean, as_image
from morphkit.chunked.arrays import blockwise, is_chunked, require

T = TypeVar("T")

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
_LUMINANCE = (0.2126, 0.7152, 0.0722)  # ITU-R BT.709


def threshold(image: Array, level: float | str = "otsu", *, axes: Index) -> Mask:
    """Keep the pixels above a level: a number, or otsu, yen, isodata, minimum, mean, li or triangle."""
    f = as_clean(image, lazy=True)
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


def grey(image: Array) -> Array:
    """Turn colour into luminance, in the same dtype. A grey image stays as it is."""
    f = as_clean(image, lazy=True)
    return blockwise(_luminance, f[..., 0], f[..., 1], f[..., 2], dtype=f.dtype)


def _luminance(*colours: Array) -> Array:
    dtype, (red, green, blue) = colours[0].dtype, _LUMINANCE
    total: Array = (
        np.float64(red) * colours[0] + np.float64(green) * colours[1] + np.float64(blue) * colours[2]
    )
    return (total if dtype.kind == "f" else np.rint(total)).astype(dtype)


def _automatic(image: Array, method: str) -> float:
    """The level, from the finite pixels."""
    from skimage import filters

    if not METHODS[method]:
        image = as_image(image)
    ranges = _each_block(_finite_range, image)
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    if not low < high:
        return float(low)
    if not METHODS[method]:
        return float(getattr(filters, f"threshold_{method}")(_finite(image)))
    if method == "mean":
        total, count = np.sum(_each_block(_finite_sum, image), axis=0)
        return float(total / count)
    # "minimum" smooths until two peaks remain, which never ends on the comb of a 16-bit histogram.
    exact = image.dtype.kind != "f" and high - low < (_FLOAT_BINS if method == "minimum" else _MAX_EXACT_BINS)
    edges = np.arange(high - low + 2) + (low - 0.5) if exact else np.linspace(low, high, _FLOAT_BINS + 1)
    counts = np.sum(_each_block(partial(_histogram, low=low, edges=edges, exact=exact), image), axis=0)
    try:
        return float(getattr(filters, f"threshold_{method}")(hist=(counts, (edges[:-1] + edges[1:]) / 2)))
    except RuntimeError:
        raise ValueError(f"the histogram does not have the two peaks that {method} needs; try otsu") from None


def _each_block(function: Callable[[Array], T], image: Any) -> list[T]:
    if not is_chunked(image):
        return [function(image)]
    dask = require("dask")
    return list(dask.compute(*map(dask.delayed(function), image.to_delayed().ravel())))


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

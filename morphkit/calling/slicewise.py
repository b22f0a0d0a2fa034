"""`axes=`, for a function that knows only whole images."""

from collections.abc import Callable

import numpy as np

from morphkit.base.types import Array, DType, Index


def slice_by_slice(function: Callable[..., Array], *images: Array, spanned: Index, dtype: DType) -> Array:
    """Apply it to each slice of the images across the other axes. A slice has its axes in the order given."""
    if spanned == tuple(range(images[0].ndim)):
        return function(*images)
    result = np.empty(images[0].shape, dtype)
    target, *sources = (np.moveaxis(array, spanned, range(-len(spanned), 0)) for array in (result, *images))
    for index in np.ndindex(target.shape[: -len(spanned)]):
        target[index] = function(*(source[index] for source in sources))
    return result

"""The definition, one shifted pass for each member of the element."""

import numpy as np

from morphkit.base.types import Array
from morphkit.elements.element import support
from morphkit.engine.borders import Border, load
from morphkit.engine.box import Box
from morphkit.engine.domain import Domain
from morphkit.engine.formula import Filter


def naive_filter(step: Filter, image: Array, region: Box, border: Border, domain: Domain) -> Array:
    """One erosion or dilation of the image, over `region`."""
    window = region.plus(step.reach)
    padded = np.full(window.shape, domain.neutral(step.erodes), domain.dtype)
    load(padded, image, window, border)

    mask, heights, corner = support(step.element)
    result = None
    for cell in np.argwhere(mask):
        offset = (cell + corner) * (1 if step.erodes else -1)
        shifted = padded[region.moved(tuple(offset)).seen_from(window.start).slices]
        if heights is not None:
            shifted = shifted + domain.lift(heights[tuple(cell)], step.erodes)
        result = shifted.copy() if result is None else domain.fold(step.erodes)(result, shifted, out=result)
    assert result is not None
    return result

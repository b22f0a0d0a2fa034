"""A stand-in for ``scipy.ndimage``: ``from morphkit import ndimage`` is the only change needed.

The morphology keeps SciPy's signatures, border rules and error types, and runs on morphkit's engine. Every
other name is SciPy's own. docs/migrating.md lists the few results that differ.

>>> from morphkit import ndimage
>>> ndimage.grey_dilation([0, 0, 5, 0, 0], size=3).tolist()
[0, 5, 5, 5, 0]
"""

import typing as _typing

from scipy import ndimage as _scipy

from morphkit.ndimage.binary import (
    binary_closing,
    binary_dilation,
    binary_erosion,
    binary_fill_holes,
    binary_hit_or_miss,
    binary_opening,
    binary_propagation,
    generate_binary_structure,
    iterate_structure,
)
from morphkit.ndimage.distance import distance_transform_edt
from morphkit.ndimage.grey import (
    black_tophat,
    grey_closing,
    grey_dilation,
    grey_erosion,
    grey_opening,
    maximum_filter,
    minimum_filter,
    morphological_gradient,
    morphological_laplace,
    white_tophat,
)

__all__ = [
    "binary_closing",
    "binary_dilation",
    "binary_erosion",
    "binary_fill_holes",
    "binary_hit_or_miss",
    "binary_opening",
    "binary_propagation",
    "black_tophat",
    "distance_transform_edt",
    "generate_binary_structure",
    "grey_closing",
    "grey_dilation",
    "grey_erosion",
    "grey_opening",
    "iterate_structure",
    "maximum_filter",
    "minimum_filter",
    "morphological_gradient",
    "morphological_laplace",
    "white_tophat",
]
__all__ += [name for name in _scipy.__all__ if name not in __all__]


def __getattr__(name: str) -> _typing.Any:
    return getattr(_scipy, name)


def __dir__() -> list[str]:
    return list(__all__)

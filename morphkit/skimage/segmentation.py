"""A stand-in for ``skimage.segmentation``. Every name that is not imported here is scikit-image's own."""

import typing as _typing

from skimage import segmentation as _skimage

from morphkit.skimage.basins import watershed
from morphkit.skimage.objects import clear_border
from morphkit.skimage.outlines import expand_labels, find_boundaries

__all__ = ["clear_border", "expand_labels", "find_boundaries", "watershed"]
__all__ += [name for name in _skimage.__all__ if name not in __all__]


def __getattr__(name: str) -> _typing.Any:
    return getattr(_skimage, name)


def __dir__() -> list[str]:
    return list(__all__)

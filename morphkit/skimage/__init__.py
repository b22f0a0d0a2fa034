"""A stand-in for ``skimage``: ``from morphkit.skimage import morphology`` is the only change needed.

Most of `morphology`, and parts of `segmentation` and `measure`, keep scikit-image 0.26's signatures, border
rules, errors and pixels, and run on morphkit. Every other name is scikit-image's own. docs/migrating.md lists
the adapters, and the few results that differ.

>>> from morphkit.skimage import morphology
>>> morphology.dilation(np.array([0, 0, 5, 0, 0])).tolist()
[0, 5, 5, 5, 0]
"""

import typing as _typing

import skimage as _skimage

from morphkit.skimage import measure, morphology, segmentation

__all__ = ["measure", "morphology", "segmentation"]
__all__ += [name for name in _skimage.__all__ if name not in __all__]


def __getattr__(name: str) -> _typing.Any:
    return getattr(_skimage, name)


def __dir__() -> list[str]:
    return list(__all__)

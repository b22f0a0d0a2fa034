"""SciPy's conventions for arguments, with the exception types and key words that code for it expects."""

import operator
from functools import lru_cache
from typing import Any

import numpy as np

from morphkit.base.checks import shown
from morphkit.base.types import Array, Index
from morphkit.elements.element import Element


def real_array(value: Any, name: str = "input") -> Array:
    array = np.asarray(value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex, which has no order; pass its magnitude or its real part")
    if array.dtype.kind not in "biuf" or array.dtype.char in "eg":
        raise RuntimeError(f"{name} has dtype {array.dtype}; use bool, an integer type, float32 or float64")
    return array


def axes_of(axes: Any, ndim: int) -> Index:
    if axes is None:
        return tuple(range(ndim))
    if not (np.isscalar(axes) or np.iterable(axes)):
        raise ValueError(f"axes must be an integer, a sequence of integers or None, got {shown(axes)}")
    listed: Any = [axes] if np.isscalar(axes) else axes
    given = [operator.index(axis) for axis in listed]
    if not all(-ndim <= axis < ndim for axis in given):
        raise ValueError(f"axes {shown(axes)} are out of range for a {ndim}-D input")
    if len(set(chosen := tuple(axis % ndim for axis in given))) < len(chosen):
        raise ValueError(f"axes must be unique, got {shown(axes)}")
    return chosen


def per_axis(value: Any, count: int, name: str) -> list[Any]:
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value] * count
    if len(values) != count:
        raise RuntimeError(
            f"{name}={shown(value)}: a sequence argument must have length equal to input rank, {count}"
        )
    return values


def output_for(output: Any, image: Array) -> Array:
    """The array to fill: the one given, or a new one of the dtype given, or of the image's."""
    if output is None or isinstance(output, type | np.dtype | str):
        output = np.empty(image.shape, image.dtype.newbyteorder("=") if output is None else output)
    if np.shape(output) != image.shape:
        raise RuntimeError(f"output must have the input's shape {image.shape}, got {np.shape(output)}")
    return real_array(output, "output")


def spread(array: Array, axes: Index, ndim: int, name: str) -> Array:
    """A footprint with sides of 1 on the other axes. As in SciPy, its own keep their order."""
    if array.ndim != len(axes):
        raise RuntimeError(f"{name}.ndim ({array.ndim}) must match len(axes) ({len(axes)})")
    if array.size == 0:
        raise RuntimeError(f"{name} must not be empty")
    sides = iter(array.shape)
    return array.reshape([next(sides) if axis in axes else 1 for axis in range(ndim)] or [1])


def origin_cell(shape: Index, origin: Any, axes: Index, ndim: int, dilates: bool) -> Index:
    """The index of the origin in a footprint of this shape, once `spread`."""
    shifts = [operator.index(shift) for shift in per_axis(origin, len(axes), "origin")]
    places = axes if len(axes) < ndim else range(ndim)
    cell = [side // 2 for side in shape]
    for place, own, shift in zip(places, sorted(axes), shifts, strict=True):
        # A dilation mirrors each shift by the parity of the footprint's own axis, wherever the shift goes.
        cell[place] += shift + (shape[place] % 2 - shape[own] % 2 if dilates else 0)
    return tuple(cell)


def element_at(mask: Array, cell: Index, heights: Array | None = None) -> Element:
    return _with_origin(mask.tobytes(), mask.shape, cell) if heights is None else Element(mask, cell, heights)


def offsets_of(cells: Array) -> Array:
    """From the middle of a bool array to each of its members, in raster order."""
    return _offsets(cells.tobytes(), cells.shape)


@lru_cache(maxsize=32)
def offsets_within(ndim: int, connectivity: int) -> Array:
    """The same for the cells of a 3×…×3 box that differ from its middle along so many axes at most."""
    offsets = offsets_of(np.ones((3,) * ndim, bool))
    within: Array = offsets[np.abs(offsets).sum(axis=1) <= connectivity]
    return within


@lru_cache(maxsize=32)
def _offsets(cells: bytes, shape: Index) -> Array:
    offsets: Array = np.argwhere(np.frombuffer(cells, bool).reshape(shape)) - np.array(shape, np.intp) // 2
    return offsets


@lru_cache(maxsize=32)
def _with_origin(cells: bytes, shape: Index, cell: Index) -> Element:
    return Element(np.frombuffer(cells, bool).reshape(shape), cell)

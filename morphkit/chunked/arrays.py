"""Telling chunked arrays from those in memory, without importing Dask."""

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from morphkit.base.threads import set_workers
from morphkit.base.types import DType, Index

INSTALL_HINT = "install morphkit's `dask` extra: run pip install '.[dask]' in its source folder"

# Stored chunks are merged into tasks of about this size.
TASK_BYTES = 2**26


def require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"chunked images need {module.partition('.')[0]}; {INSTALL_HINT}") from error


def library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def is_chunked(value: Any) -> bool:
    """True for Dask and Zarr arrays, and for xarray objects backed by Dask."""
    if type(value) is np.ndarray or not (hasattr(value, "shape") and hasattr(value, "dtype")):
        return False
    library = library_of(value)
    return library == "zarr" or (library in ("dask", "xarray") and getattr(value, "chunks", None) is not None)


def as_dask(value: Any, name: str) -> Any:
    if library_of(value) == "zarr":
        return read_lazily(value)
    array = value.data if library_of(value) == "xarray" else value
    _refuse_masked(getattr(array, "_meta", None), name)
    if np.isnan(array.shape).any():
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if any(0 in sizes and len(sizes) > 1 for sizes in array.chunks):
        return array.rechunk(tuple(tuple(filter(None, sizes)) or (0,) for sizes in array.chunks))
    return array


def read_lazily(source: Any) -> Any:
    """A Dask array over a Zarr array, or over anything with its `shape`, `dtype`, `chunks` and slicing."""
    require("dask.array")
    from morphkit.chunked.fusion import from_source

    return from_source(source)


def chunk_sides(stored: Any) -> Index | None:
    """The sides of a stored chunk; the longest ones, if the chunks are uneven. None if it has no chunks."""
    try:
        sides = stored.chunks
    except NotImplementedError:
        sides = stored.read_chunk_sizes
    return None if sides is None else tuple(int(np.max(side, initial=1)) for side in sides)


def task_pixels(dtype: DType) -> int:
    return TASK_BYTES // max(dtype.itemsize, 4)  # a mask soon turns into labels


def task_chunks(stored: Any) -> Index:
    """Whole chunks of a stored array, as near to a cube of a task's size as they allow."""
    return grown(chunk_sides(stored) or (1,) * len(stored.shape), stored.shape, task_pixels(stored.dtype))


def grown(unit: Index, shape: Index, pixels: int) -> Index:
    """The unit, with its shortest side doubled for as long as it stays within so many pixels."""
    sides = list(unit)
    while 2 * math.prod(map(min, sides, shape)) <= pixels:
        if not (short := [axis for axis, side in enumerate(sides) if side < shape[axis]]):
            break
        sides[min(reversed(short), key=sides.__getitem__)] *= 2
    return tuple(sides)


def aligned(*arrays: Any) -> list[Any]:
    """Arrays of one shape, all cut as the last chunked one is."""
    chunks = next(array.chunks for array in reversed(arrays) if is_chunked(array))
    return [require("dask.array").asarray(array).rechunk(chunks) for array in arrays]


class OneThread:
    """A task that leaves the other cores to Dask."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__name__ = "morphkit"

    def __call__(self, *blocks: Any) -> Any:
        for block in blocks:
            _refuse_masked(block, "image")  # an array's `meta` need not tell
        with set_workers(1):
            return self.function(*blocks)


def _refuse_masked(block: object, name: str) -> None:
    if hasattr(block, "filled") and isinstance(block, np.ma.MaskedArray):
        raise TypeError(f"{name} is a masked array; fill it first, as in dask.array.ma.filled({name}, 0)")

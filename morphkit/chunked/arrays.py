"""Telling chunked arrays from those in memory, without importing Dask."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from morphkit.base.threads import set_workers

INSTALL_HINT = "install morphkit's `dask` extra: run pip install '.[dask]' in its source folder"

# Zarr chunks are merged into tasks of about this size, since a margin costs whole chunks of the neighbours.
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
    return library_of(value) in ("dask", "zarr", "xarray") and getattr(value, "chunks", None) is not None


def as_dask(value: Any, name: str) -> Any:
    if library_of(value) == "zarr":
        value = require("dask.array").from_array(value, task_chunks(value))
    array = value.data if library_of(value) == "xarray" else value
    if np.isnan(array.shape).any():
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if any(0 in sizes and len(sizes) > 1 for sizes in array.chunks):
        return array.rechunk(tuple(tuple(filter(None, sizes)) or (0,) for sizes in array.chunks))
    return array


def task_chunks(stored: Any) -> tuple[int, ...]:
    """Whole chunks of a Zarr array, as near to a cube of `TASK_BYTES` as they allow."""
    sides = list(stored.chunks)
    while 2 * np.prod(sides, dtype=float) * stored.dtype.itemsize <= TASK_BYTES:
        if not (short := [axis for axis, side in enumerate(sides) if side < stored.shape[axis]]):
            break
        sides[min(short, key=sides.__getitem__)] *= 2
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
        with set_workers(1):
            return self.function(*blocks)

"""Operators of bounded reach on Dask arrays: each chunk is computed with a margin of its neighbours."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize

from morphkit.base.types import Array, DType, Index
from morphkit.chunked.arrays import OneThread, aligned, library_of, task_chunks

# A chunk with its margins may be this large, or else this many times the chunk.
_MAX_WINDOW_BYTES, _MAX_WINDOW_GROWTH = 2**30, 4


def with_overlap(
    function: Callable[..., Array], arrays: Sequence[Any], reach: Index, dtype: DType, wraps: bool = False
) -> Any:
    """Apply a function whose result at a pixel depends only on pixels within `reach` of it.

    No margin is invented at the array's own border, so the function's border rule acts there as in memory.
    """
    arrays = aligned(*arrays)
    shape, chunks = arrays[0].shape, arrays[0].chunks
    depths = [
        min(far, side) if len(cuts) > 1 else 0 for far, side, cuts in zip(reach, shape, chunks, strict=True)
    ]
    _check_window(arrays[0], depths)
    task, meta = OneThread(function), np.empty((0,) * len(shape), dtype)
    if wraps and any(depths):
        # An axis that the margins span whole is made one chunk, where the function wraps by itself.
        whole = {axis: -1 for axis, depth in enumerate(depths) if depth == shape[axis]}
        arrays = [array.rechunk(whole) for array in arrays]
        depths = [0 if axis in whole else depth for axis, depth in enumerate(depths)]
    elif len(arrays) == 1 and (stored := _stored(arrays[0])) is not None:
        cuts = da.core.normalize_chunks(task_chunks(stored), shape)
        return da.map_blocks(partial(_read_and_apply, task, stored, reach), chunks=cuts, meta=meta).rechunk(
            chunks
        )
    wide = tuple(map(ensure_minimum_chunksize, depths, arrays[0].chunks))
    return da.map_overlap(
        task,
        *(array.rechunk(wide) for array in arrays),
        depth={axis: depth if wraps or len(wide[axis]) > 1 else 0 for axis, depth in enumerate(depths)},
        boundary="periodic" if wraps else "none",
        meta=meta,
    ).rechunk(chunks)


def _stored(array: Any) -> Any:
    """The Zarr array that this one merely reads, or None.

    Tasks that read their own margins from it are independent. Dask's overlap instead holds every chunk in
    memory until its neighbours have been read, which in a volume is several whole slabs.
    """
    name = f"original-{array.name}"
    source = array.dask.layers.get(name, {}).get(name)
    return source if library_of(source) == "zarr" else None


def _read_and_apply(task: OneThread, stored: Any, reach: Index, block_info: Any = None) -> Any:
    core = block_info[None]["array-location"]
    window = [slice(max(start - far, 0), stop + far) for (start, stop), far in zip(core, reach, strict=True)]
    inner = [slice(start - at.start, stop - at.start) for (start, stop), at in zip(core, window, strict=True)]
    return task(stored[tuple(window)])[tuple(inner)]


def _check_window(array: Any, depths: list[int]) -> None:
    sides = [
        min(n + 2 * depth, side) for n, depth, side in zip(array.chunksize, depths, array.shape, strict=True)
    ]
    most = max(_MAX_WINDOW_BYTES // array.dtype.itemsize, _MAX_WINDOW_GROWTH * math.prod(array.chunksize))
    if math.prod(sides) > most:
        raise ValueError(
            f"the operator reaches {max(depths)} pixels, so a chunk of {array.chunksize} would load "
            f"{tuple(sides)}; use a smaller element or size, or larger chunks if memory allows"
        )

"""Labelling a Dask array, against dask-image."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks.harness import Peer, Row
from benchmarks.volumes import LEVEL, Grains, can_run


def rows(side: int) -> Iterator[Row]:
    if not can_run():
        return
    import dask.array as da

    grains = Grains(side)
    cube, period = grains.cube > LEVEL, len(grains.cube)
    plane = np.tile(cube[0], grains.repeats(32, 32))
    for mask, chunks in ((np.tile(cube, (2, 2, 2)), period), (plane, 8 * period // (1 + grains.is_quick))):
        lazy, near = da.from_array(mask, chunks, name=False), np.ones((3,) * mask.ndim)
        peer = Peer(
            "dask-image", lambda m, f=lazy, b=near: m.label(f, b)[0].compute(), 3, agrees=_same_objects
        )
        name = f"label {'×'.join(map(str, mask.shape))} in chunks of {lazy.chunksize[0]}"
        yield Row(name, lambda f=lazy: mk.label(f).compute(), [peer])


def _same_objects(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """dask-image numbers them chunk by chunk."""
    inside, names = ours != 0, np.zeros(ours.max() + 1, theirs.dtype)
    names[ours[inside]] = theirs[inside]
    return len(np.unique(names)) == len(names) and np.array_equal(names[ours], theirs)

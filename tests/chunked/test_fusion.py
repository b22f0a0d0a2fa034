"""How stores are read: once for a chain of local steps, and never behind Dask's back."""

import collections
import threading

import dask.array as da
import numpy as np
import pytest
import zarr

import morphkit as mk
from morphkit.chunked import decoding
from morphkit.chunked.fusion import recipe_of
from tests.chunked.helpers import computed, morphkit
from tests.samples import same

pytestmark = pytest.mark.usefixtures("small_tasks")
IMAGE = np.random.default_rng(0).integers(0, 256, (190, 200), "u1")
LOCAL = "opening disk:1 | gradient | threshold 60 | closing square:3 | area_opening 3"


@pytest.fixture
def reads(monkeypatch):
    """How often each chunk was fetched from disk."""
    counts, get = collections.Counter(), zarr.storage.LocalStore.get

    async def counted(store, key, *more, **options):
        if key.startswith("c/") and (store.root / key).exists():
            counts[store.root.name, key] += 1
        return await get(store, key, *more, **options)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", counted)
    return counts


def test_local_steps_decode_each_chunk_once_and_store_nothing(reads):
    stored = zarr.create_array("in.zarr", data=IMAGE, chunks=(32, 32))
    expected, once = mk.Pipeline(LOCAL)(IMAGE), {("in.zarr", f"c/{y}/{x}"): 1 for y, x in np.ndindex(6, 7)}
    reads.clear()
    morphkit("run", LOCAL, "in.zarr", "-o", "out.zarr")
    assert reads == once
    reads.clear()
    same(mk.Pipeline(LOCAL)(stored).compute(), expected)
    assert reads == once
    same(zarr.open("out.zarr")[:], expected)


@pytest.mark.parametrize("budget", [0, 3000])
def test_little_room_for_pieces_changes_nothing(budget, monkeypatch):
    monkeypatch.setattr(decoding, "KEPT_BYTES", budget)
    zarr.create_array("in.zarr", data=IMAGE, chunks=(40, 50))
    morphkit("run", LOCAL, "in.zarr", "-o", "out.zarr")
    same(zarr.open("out.zarr")[:], mk.Pipeline(LOCAL)(IMAGE))


def test_what_dask_does_between_steps_counts():
    stored = zarr.array(IMAGE, chunks=(100, 100))

    def assigned(array):
        array = array.copy()
        array[:9] = 0
        return array

    for change in (lambda a: a[::-1], lambda a: 255 - a, lambda a: a.astype("f4") / 2 > a[:1], assigned):
        for lazy in (mk.erosion(stored), mk.erosion(da.from_zarr(stored))):
            same(computed(mk.dilation(change(lazy))), mk.dilation(change(mk.erosion(IMAGE))))
    assert recipe_of(~(mk.erosion(da.from_zarr(stored)) > 3)) is not None


def test_a_lock_and_a_getitem_are_honoured(monkeypatch):
    stored, lock, held = zarr.array(IMAGE, chunks=(100, 100)), threading.Lock(), []

    def inverted(array, index, *_, **__):
        return ~array[index]

    same(computed(mk.erosion(da.from_array(stored, 100, getitem=inverted))), mk.erosion(~IMAGE))
    read = zarr.Array.__getitem__
    lazy = mk.erosion(da.from_array(stored, 100, lock=lock, name=False))
    monkeypatch.setattr(zarr.Array, "__getitem__", lambda *given: held.append(lock.locked()) or read(*given))
    same(computed(lazy), mk.erosion(IMAGE))
    assert set(held) == {True}


@pytest.mark.parametrize("name", ["erosion", "fill_holes", "label", "threshold", "distance_transform"])
def test_masked_dask_arrays_are_refused(name):
    masked = da.ma.masked_less(da.from_array(IMAGE, 100), 9)
    with pytest.raises(TypeError, match="masked array; fill it first"):
        getattr(mk, name)(masked)
    hidden = masked.map_blocks(lambda block: block, meta=np.empty((0, 0), "u1"))
    with pytest.raises(TypeError, match="masked array; fill it first"):
        getattr(mk, name)(hidden).compute()

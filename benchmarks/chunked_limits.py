"""Past the limits of 32 bits: files of over 4 GiB, and a mask of over 2**31 pixels."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.harness import markdown
from benchmarks.volumes import LEVEL, SKIPPED, Grains, can_run, check, cost_of, gib


def report(side: int) -> str:
    if not can_run():
        return SKIPPED
    lines = []
    for job in (_files, _mask):
        with tempfile.TemporaryDirectory() as folder:
            lines += job(Path(folder), side)
    return markdown(["Job", "Time", "Peak memory"], lines)


def _files(folder: Path, side: int) -> Iterator[list[str]]:
    """Of noise, so that the compressed TIFF is as large. Each page is another."""
    noise, count = np.random.default_rng(0).integers(0, 2**16, (side, side), np.uint16), side // 4 + 8
    first, second, third = folder / "a.npy", folder / "b.tif", folder / "c.npy"
    pages = np.lib.format.open_memmap(first, "w+", np.uint16, (count, side, side))
    for number in range(count):
        pages[number] = noise + np.uint16(number)
    limit = ["--max-size", f"{min(pages.nbytes // 2, 2**32)}"]
    del pages

    cost = cost_of("run", "complement", first, "-o", second, *limit)
    first.unlink()
    with tifffile.TiffFile(second) as file:
        for number in (0, count // 2, count - 1):
            check(np.array_equal(file.pages[number].asarray(), ~(noise + np.uint16(number))), "a TIFF page")
    yield [f"`complement` from .npy to a TIFF of {gib(second.stat().st_size)}", *cost.cells]

    cost = cost_of("run", "complement", second, "-o", third, *limit)
    back = np.load(third, mmap_mode="r")
    check(len(back) == count, "the number of pages")
    check(all(np.array_equal(page, noise + np.uint16(n)) for n, page in enumerate(back)), "the way back")
    yield ["and back", *cost.cells]


def _mask(folder: Path, side: int) -> Iterator[list[str]]:
    import zarr

    grains = Grains(side)
    repeats, period = grains.repeats(9, 4, 4), len(grains.cube)
    mask = grains.stored(folder / "mask.zarr", repeats, as_mask=True)
    cost = cost_of("run", "label", folder / "mask.zarr", "-o", folder / "labels.zarr")
    labels = zarr.open(folder / "labels.zarr")
    check(np.array_equal(labels[-period:, -period:, -period:] > 0, grains.cube > LEVEL), "the last corner")
    check(labels[-period // 4 :].max() == grains.count(repeats), "the number of objects")
    yield [f"`label` of {mask.size:,} pixels, as {labels.dtype}", *cost.cells]

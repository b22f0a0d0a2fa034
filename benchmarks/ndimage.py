"""Every function of the drop-in against SciPy's own, with the same arguments."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row
from morphkit import ndimage


def agree(ours, theirs) -> bool:
    if isinstance(theirs, tuple):
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))
    return np.array_equal(ours, theirs) if isinstance(theirs, np.ndarray) else ours == theirs


def row(name, detail, target, *arguments, **options) -> Row:
    peer = Peer(
        "SciPy", lambda scipy: getattr(scipy, name)(*arguments, **options), target, lambda x: x, agree
    )
    return Row(f"{name}, {detail}", partial(getattr(ndimage, name), *arguments, **options), [peer])


def beyond_morphology(side: int, aims: bool) -> Iterator[Row]:
    """With `aims`, some must win by a margin. The others must only not lose."""
    mask, grey, disk = images.blobs((side, side), 4), images.texture(side), np.array(mk.disk(5))
    size = f"{side}×{side}"
    yield row("label", size, 2.5 if aims else 1, mask)
    yield row("find_objects", size, 1, mk.label(mask))
    yield row("median_filter", f"{size} disk 5", 10 if aims else 1, grey, footprint=disk)
    yield row("median_filter", f"{size} size 3", 1, grey, size=3)
    yield row("rank_filter", f"{size} size 3", 1, grey, 2, size=3)
    yield row("percentile_filter", f"{size} size 3, float32", 1, images.texture(side, "float32"), 30, size=3)
    yield row("minimum_filter1d", f"{size} size 5", 1, grey, 5)
    yield row("maximum_filter1d", f"{size} size 5, down", 1, grey, 5, axis=0)
    yield row("distance_transform_cdt", size, 1, mask)
    yield row("distance_transform_cdt", f"{size} indices", 1.5 if aims else 1, mask, return_indices=True)
    yield row("distance_transform_edt", f"{size} indices", 1.5 if aims else 1, mask, return_indices=True)


def small(side: int) -> Iterator[Row]:
    """Here the cost of a call shows, and no adapter may lose."""
    mask, grey, size = images.blobs((side, side), 4), images.texture(side), f"{side}×{side}"
    for name in ("erosion", "dilation", "opening", "closing", "hit_or_miss", "fill_holes"):
        yield row(f"binary_{name}", size, 1, mask)
    yield row("binary_propagation", size, 1, mk.erosion(mask, mk.disk(3)), mask=mask)
    for name in ("erosion", "dilation", "opening", "closing"):
        yield row(f"grey_{name}", f"{size} size 3", 1, grey, size=3)
    for name in (
        "minimum_filter",
        "maximum_filter",
        "morphological_gradient",
        "white_tophat",
        "black_tophat",
    ):
        yield row(name, f"{size} size 3", 1, grey, size=3)
    yield row("morphological_laplace", f"{size} size 3", 1, grey.astype(np.int16), size=3)
    yield row("distance_transform_edt", size, 1, mask)
    yield from beyond_morphology(side, aims=False)


def rows(side: int) -> Iterator[Row]:
    mask, grey, disk = images.blobs((side, side), 8), images.texture(side), np.array(mk.disk(5))
    for name in ("binary_erosion", "binary_dilation", "binary_opening", "binary_closing"):
        yield row(name, "default", 10, mask)
        yield row(name, "disk 5", 10, mask, disk)
    yield row("binary_erosion", "10 iterations", 10, mask, iterations=10)
    seeds = mk.erosion(mask, mk.disk(12))
    for times in (10, 100):
        yield row("binary_dilation", f"{times} iterations in a mask", 1, seeds, iterations=times, mask=mask)
    yield row("binary_hit_or_miss", "default", 1, mask)
    yield row("binary_propagation", "in a mask", 1, seeds, mask=mask)
    yield row("binary_fill_holes", "default", 1, mask)
    for name in (
        "grey_erosion",
        "grey_dilation",
        "grey_opening",
        "grey_closing",
        "minimum_filter",
        "maximum_filter",
    ):
        yield row(name, "size 3", 10, grey, size=3)
        yield row(name, "disk 5", 10, grey, footprint=disk)
    yield row("grey_erosion", "size 15, float32", 10, images.texture(side, "float32"), size=15)
    yield row(
        "grey_erosion", "5×5 heights", 10, grey.clip(9, None), structure=mk.hemisphere(2.9).heights.round()
    )
    for name in ("morphological_gradient", "white_tophat", "black_tophat"):
        yield row(name, "size 3", 1, grey, size=3)
    yield row("morphological_laplace", "size 3, int16", 1, grey.astype(np.int16), size=3)
    yield row("distance_transform_edt", "default", 1, mask)
    yield row("generate_binary_structure", "3-D", 1, 3, 2)
    yield row("iterate_structure", "cross, 20 times", 1, ndimage.generate_binary_structure(2, 1), 20)
    yield from beyond_morphology(side // 2, aims=True)
    yield from small(64)

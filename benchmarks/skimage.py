"""Every adapter for scikit-image against its original, with the same arguments."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import morphkit as mk
import morphkit.skimage
from benchmarks import images
from benchmarks.harness import Peer, Row


def row(path, detail, target, *arguments, **options) -> Row:
    module, name = path.split(".") if "." in path else ("morphology", path)

    def call(library):
        return getattr(getattr(library, module), name)(*arguments, **options)

    title = f"{name}, {'×'.join(map(str, arguments[0].shape))} {detail}"
    return Row(title, partial(call, morphkit.skimage), [Peer("scikit-image", call, target)])


def every_adapter(side: int, aims: bool) -> Iterator[Row]:
    """With `aims`, some must win by a margin. The others must only not lose."""
    grey, floats = images.texture(side), images.texture(side, "float32")
    mask, disk = images.blobs((side, side), 4), np.array(mk.disk(5))
    labels = morphkit.skimage.measure.label(mask)
    markers = mk.label(np.random.default_rng(0).random(grey.shape) < max(1e-3, 8 / grey.size))
    depth = mk.distance_transform(mask)
    centres = mk.label(mk.regional_maxima(depth) & mask)

    def aim(target):
        return target if aims else 1

    for name in ("erosion", "dilation", "closing", "white_tophat", "black_tophat"):
        yield row(name, "cross", 1, grey)
    yield row("opening", "disk 5", aim(50), grey, disk)
    yield row("erosion", "square 4", 1, grey, np.ones((4, 4)))
    for name in ("erosion", "dilation", "opening", "closing"):
        yield row(f"binary_{name}", "cross", 1, mask)
        yield row(f"isotropic_{name}", "radius 3", 1, mask, 3)
    yield row("reconstruction", "uint8", aim(10), np.maximum(grey, 40) - 40, grey)
    yield row("reconstruction", "float32", aim(10), floats - 40, floats)
    for name in ("maxima", "minima"):
        yield row(f"h_{name}", "uint8", 1, grey, 20)
        yield row(f"local_{name}", "uint8", 1, grey)
    yield row("local_maxima", "float32", 1, floats)
    corner = grey[:256, :256].copy()  # the originals take many seconds over more
    for name in ("area_opening", "area_closing", "diameter_opening", "diameter_closing"):
        yield row(name, "uint8", 1, corner)
    yield row("remove_small_objects", "mask", aim(5), mask)
    yield row("remove_small_objects", "labels", aim(5), labels)
    yield row("remove_small_holes", "mask", 1, mask)
    yield row("measure.label", "mask", aim(2.5), mask)
    yield row("measure.label", "labels", aim(2.5), labels)
    yield row("segmentation.watershed", "uint8", aim(8), grey, markers)
    yield row("segmentation.watershed", "float32", aim(8), floats, markers)
    yield row("segmentation.watershed", "distances in a mask", aim(8), -depth, centres, mask=mask)
    yield row("segmentation.watershed", "with lines", 1, grey, markers, watershed_line=True)
    yield row("segmentation.watershed", "compact", 1, grey, markers, compactness=0.1)
    yield row("segmentation.clear_border", "labels", 1, labels)
    yield row("segmentation.find_boundaries", "labels", aim(5), labels)
    yield row("segmentation.expand_labels", "by 5", 1, labels, 5)


def rows(side: int) -> Iterator[Row]:
    warnings.filterwarnings("ignore", "`binary_", FutureWarning)
    if side // 2 > 128:
        yield from every_adapter(side // 2, aims=True)
    yield from every_adapter(64, aims=False)

"""Labelling, size filters on masks, and measuring."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from skimage.measure import regionprops_table
from skimage.morphology import remove_small_objects

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row


def same_objects(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """The same partition, under any numbering."""
    renamed = np.zeros(ours.max() + 1, theirs.dtype)
    renamed[ours] = theirs
    return (
        renamed[0] == 0 and len(np.unique(renamed)) == len(renamed) and np.array_equal(renamed[ours], theirs)
    )


def same_columns(ours: dict, theirs: dict) -> bool:
    pairs = zip(ours.values(), theirs.values(), strict=True)
    return all(a.shape == b.shape and np.allclose(a, b, atol=1e-4) for a, b in pairs)


def masks(side: int) -> dict[str, np.ndarray]:
    grey, cube = images.texture(side), side * 200 // 2048
    return {
        "blobs": images.blobs((side, side), 8),
        "texture": grey > np.median(grey),
        f"{cube}³ blobs": images.blobs((cube,) * 3, 3),
    }


def grains(shape: tuple[int, ...], size: float) -> np.ndarray:
    """A label image of some thousand objects, at full size. None is flat, which scikit-image fails on."""
    noise = images.smooth_noise(shape, size, "float32")
    return ndimage.label(mk.opening(noise > np.percentile(noise, 82)))[0]


def label_row(name: str, mask: np.ndarray) -> Row:
    full = np.ones((3,) * mask.ndim)
    peers = [
        Peer("SciPy", lambda ndi: ndi.label(mask, full)[0]),
        Peer(
            "cc3d",
            lambda cc3d: cc3d.connected_components(mask),
            1.2 if mask.ndim == 3 else None,
            agrees=same_objects,
        ),
    ]
    if mask.ndim == 2:
        bytes_, target = mask.view(np.uint8), 1.2 if name == "blobs" else 0.7
        peers.append(
            Peer("OpenCV", lambda cv: cv.connectedComponents(bytes_)[1], target, agrees=same_objects)
        )
    return Row(f"label, {name}", lambda: mk.label(mask), peers)


def size_filter_row(name: str, mask: np.ndarray) -> Row:
    def remove_small(ski):
        limit = {"min_size": 100} if ski.__version__.startswith("0.25") else {"max_size": 99}
        return remove_small_objects(mask, connectivity=mask.ndim, **limit)

    return Row(
        f"area_opening 100, {name}",
        lambda: mk.area_opening(mask, 100),
        [Peer("scikit-image", remove_small, 8)],
    )


def measure_row(labels: np.ndarray) -> Row:
    image = images.smooth_noise(labels.shape, 1, "uint16")
    ours = ["area" if labels.ndim == 2 else "volume", "major_axis", "minor_axis", "intensity_mean"]
    theirs = ["label", "area", "axis_major_length", "axis_minor_length", "intensity_mean"]
    peer = Peer(
        "scikit-image",
        lambda _: regionprops_table(labels, image, theirs),
        30,
        dict,
        same_columns,
    )
    name = f"measure, {labels.max()} objects in {labels.ndim}-D"
    return Row(name, lambda: mk.measure(labels, image, properties=ours), [peer])


def rows(side: int) -> Iterator[Row]:
    found = masks(side)
    yield from (label_row(name, mask) for name, mask in found.items())
    yield from (size_filter_row(name, mask) for name, mask in found.items())
    yield measure_row(grains((side, side), 5))
    yield measure_row(grains((side * 200 // 2048,) * 3, 2))

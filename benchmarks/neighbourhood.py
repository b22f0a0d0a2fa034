"""Erosion and dilation by the usual elements, passed as plain arrays."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row

# For each element: the ratios to OpenCV and to SciPy that morphkit aims at.
SQUARES = {3: (1, 10), 15: (1, 10), 51: (1.5, 10), 201: (4, None)}
DISKS = {2: (1, 10), 7: (1.5, 10), 25: (15, None), 50: (25, None)}


def flat_row(name, operator, image, mask, targets=None, peers=None) -> Row:
    """`mask` must equal its reflection, since the peers dilate by that."""
    erodes, targets = operator == "erosion", targets or {}
    ours = getattr(mk, operator)
    cval = (image.max() if erodes else image.min()).item()  # takes no part, as with morphkit's default
    as_bytes = image.view(np.uint8) if image.dtype == bool else image
    calls = {
        "OpenCV": lambda cv: (cv.erode if erodes else cv.dilate)(as_bytes, mask.view(np.uint8)),
        "DIPlib": lambda dip: getattr(dip, operator.title())(image, _diplib_element(dip, mask)),
        "SciPy": lambda ndi: getattr(ndi, f"grey_{operator}")(
            image, footprint=mask, mode="constant", cval=cval
        ),
        "scikit-image": lambda ski: getattr(ski.morphology, operator)(image, mask, mode="ignore"),
        "naive": lambda _: ours(image, mask, method="naive"),
    }
    chosen = [Peer(peer, calls[peer], targets.get(peer)) for peer in (calls if peers is None else peers)]
    return Row(name, lambda: ours(image, mask), chosen)


def _diplib_element(dip, mask):
    return dip.SE(list(mask.shape[::-1]), "rectangular") if mask.all() else dip.SE(dip.Image(mask))


def rows(side: int) -> Iterator[Row]:
    elements = [(f"square {n}", mk.square(n), aims) for n, aims in SQUARES.items()]
    elements += [(f"disk {n}", mk.disk(n), aims) for n, aims in DISKS.items()]
    for dtype in ("uint8", "float32"):
        image = images.texture(side, dtype)
        yield Row(f"plain copy, {dtype}", image.copy, [])
        for name, element, (opencv, scipy) in elements:
            mask = np.array(element)
            # Per-cell peers take minutes on the largest elements; the plot of time against radius has them.
            peers = None if mask.size < 1000 else ["OpenCV", "DIPlib", *(["SciPy"] if mask.all() else [])]
            for operator in ("erosion", "dilation"):
                targets = {"OpenCV": opencv, "SciPy": scipy}
                yield flat_row(f"{operator}, {name}, {dtype}", operator, image, mask, targets, peers)
        for operator in ("erosion", "dilation"):
            yield _hemisphere_row(operator, image)

    mask, volume = images.blobs((side, side), 30), images.smooth_noise((side // 8,) * 3, 2, "uint16")
    disk, ball, small = np.array(mk.disk(25)), np.array(mk.ball(5)), images.texture(64)
    for op in ("erosion", "dilation"):
        yield flat_row(f"{op}, disk 25, bool", op, mask, disk, {"OpenCV": 20}, ["OpenCV", "DIPlib"])
        yield flat_row(f"{op}, ball 5, {side // 8}³ uint16", op, volume, ball, {"DIPlib": 15}, ["DIPlib"])
        yield flat_row(f"{op}, square 3, 64×64 uint8", op, small, np.ones((3, 3), bool), {"SciPy": 1})


def _hemisphere_row(operator: str, image: np.ndarray) -> Row:
    # SciPy wraps integers, so this row keeps away from the ends of the range.
    image, dome = image.clip(8, 247), mk.hemisphere(7)
    heights = dome.heights if image.dtype.kind == "f" else dome.heights.round()
    peer = Peer(
        "SciPy",
        lambda ndi: getattr(ndi, f"grey_{operator}")(image, footprint=dome.mask, structure=heights),
        8,
        agrees=lambda ours, theirs: np.allclose(ours, theirs, rtol=1e-6, atol=1e-5),
    )
    name = f"{operator}, hemisphere 7, {image.dtype}"
    return Row(name, lambda: getattr(mk, operator)(image, dome, mode="reflect"), [peer])

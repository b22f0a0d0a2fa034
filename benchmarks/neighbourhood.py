"""Erosion and dilation by the usual elements, passed as plain arrays."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row


def sparse(side: int = 31) -> mk.Element:
    cells = np.random.default_rng(0).random((side, side)) < 0.03
    return mk.Element(cells | np.flip(cells)) | [[1]]


# For each element, the ratios that morphkit aims at: to OpenCV on uint8 and on float32, and to SciPy.
ELEMENTS = {
    "square 3": (mk.square(3), 1.3, 1, 10),
    "disk 1": (mk.disk(1), 1.2, 0.9, 10),
    "disk 2": (mk.disk(2), 1.2, 1, 10),
    "square 15": (mk.square(15), 1.5, 1.1, 10),
    "square 51": (mk.square(51), 2.2, 1.8, 10),
    "square 201": (mk.square(201), 5, 6, None),
    "disk 7": (mk.disk(7), 4.5, 3, 10),
    "disk 25": (mk.disk(25), 22, 14, None),
    "disk 50": (mk.disk(50), 40, 30, None),
    "sparse 31": (sparse(), 1.2, 0.9, None),
}
METHODS = ["naive", "numpy", "compiled"]
OTHERS = ["OpenCV", "DIPlib", "SciPy", "scikit-image"]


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
    }
    calls |= {method: lambda _, way=method: ours(image, mask, method=way) for method in METHODS}
    chosen = [Peer(peer, calls[peer], targets.get(peer)) for peer in (OTHERS if peers is None else peers)]
    return Row(name, lambda: ours(image, mask), chosen)


def _diplib_element(dip, mask):
    return dip.SE(list(mask.shape[::-1]), "rectangular") if mask.all() else dip.SE(dip.Image(mask))


def rows(side: int) -> Iterator[Row]:
    for dtype in ("uint8", "float32"):
        image = images.texture(side, dtype)
        for name, (element, on_bytes, on_floats, scipy) in ELEMENTS.items():
            mask, targets = np.array(element), {"OpenCV": on_bytes if dtype == "uint8" else on_floats}
            # Per-cell peers take minutes on the largest elements; the plot of time against radius has them.
            peers = OTHERS[: 4 if mask.size < 1000 else 3 if mask.all() else 2]
            yield flat_row(
                f"erosion, {name}, {dtype}", "erosion", image, mask, targets | {"SciPy": scipy}, peers
            )
            yield flat_row(f"dilation, {name}, {dtype}", "dilation", image, mask, targets, ["OpenCV"])
        yield _hemisphere_row("erosion", image)

    image, box = images.texture(side), np.ones((3, 3), np.uint8)
    for operator, code in ((mk.opening, "MORPH_OPEN"), (mk.gradient, "MORPH_GRADIENT")):
        peer = Peer("OpenCV", lambda cv, code=code: cv.morphologyEx(image, getattr(cv, code), box), 1.5)
        yield Row(f"{operator.__name__}, square 3, uint8", lambda run=operator: run(image, box), [peer])

    mask, volume = images.blobs((side, side), 30), images.smooth_noise((side // 8,) * 3, 2, "uint16")
    disk, ball = np.array(mk.disk(25)), np.array(mk.ball(5))
    yield flat_row("erosion, disk 25, bool", "erosion", mask, disk, {"OpenCV": 20}, ["OpenCV", "DIPlib"])
    yield flat_row(
        f"erosion, ball 5, {side // 8}³ uint16", "erosion", volume, ball, {"DIPlib": 50}, ["DIPlib"]
    )
    for crop, aim in ((512, 0.9), (64, 0.5), (16, None), (4, None)):
        for name in ("square 3", "disk 2"):
            mask, targets = np.array(ELEMENTS[name][0]), {"OpenCV": aim, "SciPy": 1}
            yield flat_row(
                f"erosion, {name}, {crop}² uint8", "erosion", images.texture(crop).copy(), mask, targets
            )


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

"""Images of awkward shapes and layouts, where "auto" must still beat "naive" and SciPy."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks.harness import Peer, Row


def row(name, image, element, axes=None, mode="reflect") -> Row:
    mask = np.array(element)
    peers = [
        Peer("naive", lambda _: mk.erosion(image, mask, axes=axes, mode=mode, method="naive"), 1),
        Peer("SciPy", lambda ndi: ndi.grey_erosion(image, footprint=mask, axes=axes, mode=mode), 1),
    ]
    return Row(name, lambda: mk.erosion(image, mask, axes=axes, mode=mode), peers)


def rows(side: int) -> Iterator[Row]:
    pixels, rng = side**2 // 4, np.random.default_rng(0)

    def noise(*shape):
        return rng.integers(0, 256, shape, np.uint8)

    half = side // 2
    for size, element in (("square 3", mk.square(3)), ("disk 5", mk.disk(5))):
        for width in (1, 4, 32):
            yield row(f"{size}, tall, {width} wide", noise(pixels // width, width), element)
            yield row(f"{size}, wide, {width} tall", noise(width, pixels // width), element)
        yield row(f"{size}, RGB", noise(half, half, 3), element, (0, 1))
        yield row(f"{size}, Fortran order", np.asfortranarray(noise(half, half)), element)
        yield row(f"{size}, every other column", noise(half, side)[:, ::2], element)
        yield row(f"{size}, stack of 16×16 images", noise(pixels // 256, 16, 16), element, (1, 2))
        yield row(f"{size}, one 16×16 image", noise(16, 16), element)
    yield row("line 101, 1-D", noise(pixels), np.ones(101, bool))
    yield row("ball 3, 3 planes", noise(3, half // 2, half // 2), mk.ball(3))
    yield row("ball 3, 3 planes last", noise(half // 2, half // 2, 3), mk.ball(3))
    yield row("box 3, 4-D", noise(*[int(pixels**0.25)] * 4), mk.box((3,) * 4))
    yield row(
        "two points 200 apart",
        noise(half, half),
        np.eye(1, 201, dtype=bool) | np.eye(1, 201, 200, dtype=bool),
    )
    yield row(
        "8 random points in 15³", noise(*[side // 16] * 3), rng.permutation(15**3).reshape((15,) * 3) < 8
    )
    yield row(f"ball {side // 200 + 2}, {side // 32}³", noise(*[side // 32] * 3), mk.ball(side // 200 + 2))

    volume, ball = noise(*[side // 16] * 3), np.array(mk.ball(side // 100))
    diplib = Peer("DIPlib", lambda dip: dip.Erosion(volume, dip.SE(dip.Image(ball))), 1)
    yield Row(f"ball {side // 100}, {side // 16}³", lambda: mk.erosion(volume, ball), [diplib])

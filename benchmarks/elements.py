"""Elements beyond squares and disks, and operators of several steps, against what they should cost."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row
from benchmarks.neighbourhood import flat_row


def yardstick(label, run, target=None) -> Peer:
    """Another job of morphkit's own, with another result."""
    return Peer("morphkit", lambda _: run(), target, agrees=lambda *_: True, label=label)


def rows(side: int) -> Iterator[Row]:
    image = images.texture(side)
    shapes = {"diamond 25": mk.diamond(25), "octagon 25": mk.octagon(25)}
    shapes |= {f"line 51 at {angle}°": mk.line(51, angle) for angle in (10, 30, 45)}
    for name, element in shapes.items():
        row = flat_row(f"erosion, {name}", "erosion", image, np.array(element), peers=["OpenCV", "SciPy"])
        row.peers.append(yardstick("square 51", lambda: mk.erosion(image, np.ones((51, 51), bool))))
        yield row

    for name, b in (("square 3", mk.square(3)), ("disk 7", mk.disk(7)), ("disk 25", mk.disk(25))):
        for operator in (mk.opening, mk.white_tophat, mk.gradient):
            parts = yardstick("erosion + dilation", lambda b=b: mk.dilation(mk.erosion(image, b), b), 1)
            yield Row(f"{operator.__name__}, {name}", lambda b=b, run=operator: run(image, b), [parts])

    for dtype in ("uint8", "float32"):
        yield _rolling_ball_row(images.texture(side // 2, dtype))


def _rolling_ball_row(image: np.ndarray) -> Row:
    """scikit-image's background is the erosion by a ball with its top at 0. It truncates; morphkit rounds."""
    ball = mk.hemisphere(50)
    ball = mk.Element(ball, heights=ball.heights - 50)
    peer = Peer(
        "scikit-image",
        lambda ski: ski.restoration.rolling_ball(image, radius=50),
        20,
        agrees=lambda ours, theirs: np.allclose(
            ours, theirs, rtol=0, atol=1 if image.dtype == np.uint8 else 1e-3
        ),
    )
    return Row(f"rolling ball 50, {len(image)}² {image.dtype}", lambda: mk.erosion(image, ball), [peer])

"""The same erosion by each `method`, with a plain copy as the floor."""

import statistics

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import duration, markdown, timed
from benchmarks.neighbourhood import ELEMENTS, METHODS

# Beyond this many members the definition takes seconds.
NAIVE_MEMBERS = 300


def line(name: str, image: np.ndarray, element: mk.Element) -> list[str]:
    methods = METHODS if element.mask.sum() <= NAIVE_MEMBERS else METHODS[1:]
    calls = {method: lambda way=method: mk.erosion(image, element, method=way) for method in methods}
    first, *others = (call() for call in calls.values())
    if not all(np.array_equal(first, other) for other in others):
        raise SystemExit(f"{name}: the methods disagree")
    calls["copy"] = image.copy
    rounds = [{way: timed(call)[0] for way, call in calls.items()} for _ in range(7)]
    times = {way: statistics.median(each[way] for each in rounds) for way in calls}
    cells = [duration(times[way]) if way in times else "" for way in (*METHODS, "copy")]
    return [name, *cells, f"{times['numpy'] / times['compiled']:.1f}×"]


def report(side: int) -> str:
    lines = []
    for dtype in ("uint8", "float32"):
        image = images.texture(side, dtype)
        for name in ("square 3", "disk 2", "square 15", "disk 7", "disk 25", "disk 50", "sparse 31"):
            lines.append(line(f"{name}, {dtype}", image, ELEMENTS[name][0]))
        lines.append(line(f"hemisphere 7, {dtype}", image, mk.hemisphere(7)))
    mask, volume = images.blobs((side, side), 30), images.smooth_noise((side // 8,) * 3, 2, "uint16")
    lines += [line(f"disk {radius}, bool", mask, mk.disk(radius)) for radius in (2, 25, 50)]
    lines.append(line(f"ball 5, {side // 8}³ uint16", volume, mk.ball(5)))
    lines.append(line("square 3, 64² uint8", images.texture(64).copy(), mk.square(3)))
    return markdown(["Erosion", "naive", "numpy", "compiled", "plain copy", "numpy over compiled"], lines)

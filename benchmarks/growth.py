"""How time and memory grow at ten times the pixels."""

from collections.abc import Callable
from functools import partial

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.distances import deepest_in_largest
from benchmarks.families import full_range
from benchmarks.harness import duration, markdown, timed
from benchmarks.resources import peak_bytes


def geodesic_on_texture(side: int) -> Callable[[], object]:
    grey = images.texture(side)
    grains = grey > np.percentile(grey, 30)
    return partial(mk.geodesic_distance, deepest_in_largest(grains), grains)


def geodesic_on_spiral(side: int) -> Callable[[], object]:
    path = images.spiral(side | 1)
    return partial(mk.geodesic_distance, path == 1, path > 0)


# The job: how many axes it has, and its call on an image of a given side.
JOBS = {
    "local_thickness, porous volume": (3, lambda n: partial(mk.local_thickness, images.blobs((n,) * 3, 4))),
    "medial_axis, blobs": (2, lambda n: partial(mk.medial_axis, images.blobs((n, n), 8))),
    "geodesic_distance, texture": (2, geodesic_on_texture),
    "geodesic_distance, spiral": (2, geodesic_on_spiral),
    "parabolic_dilation 3": (2, lambda n: partial(mk.parabolic_dilation, images.texture(n, "float32"), 3)),
    "median_filter disk 7, uint8": (2, lambda n: partial(mk.median_filter, images.texture(n), mk.disk(7))),
    "median_filter disk 7, uint16": (2, lambda n: partial(mk.median_filter, full_range(n), mk.disk(7))),
    "median_filter 3×3": (2, lambda n: partial(mk.median_filter, images.texture(n))),
    "max_tree, uint8": (2, lambda n: partial(mk.max_tree, images.texture(n))),
    "max_tree, float32": (2, lambda n: partial(mk.max_tree, images.texture(n, "float32"))),
    "path_opening 20": (2, lambda n: partial(mk.path_opening, images.texture(n), 20)),
}


def report(side: int) -> str:
    pixels, lines = (side // 2) ** 2, []
    for name, (ndim, call_for) in JOBS.items():
        calls = [call_for(round(count ** (1 / ndim))) for count in (pixels, 10 * pixels)]
        calls[0]()
        small, large = map(peak_bytes, calls)
        quick, slow = np.median([[timed(call)[0] for call in calls] for _ in range(3)], axis=0)
        memory = f"{small / pixels:.0f} bytes a pixel"
        lines.append([name, duration(quick), f"{slow / quick:.1f}×", memory, f"{large / small:.1f}×"])
    return markdown(["Job", "Time", "Grows", "Memory", "Grows"], lines)

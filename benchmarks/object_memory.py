"""The memory that labelling and measuring take beyond their results."""

from functools import partial

import numpy as np

import morphkit as mk
from benchmarks.harness import markdown
from benchmarks.objects import masks
from benchmarks.resources import peak_bytes

JOBS = {
    "label": mk.label,
    "area_opening": partial(mk.area_opening, min_area=100),
    "keep_largest": mk.keep_largest,
    "measure": mk.measure,
}


def report(side: int) -> str:
    board = np.indices((side, side)).sum(axis=0) % 2 == 0
    cases = {name: (mask, None) for name, mask in masks(side).items()}
    cases |= {"checkerboard, one object": (board, 2), "checkerboard, an object a square": (board, 1)}
    lines = []
    for name, (mask, connectivity) in cases.items():
        lines.append([name])
        for job in JOBS.values():
            call = partial(job, mask, connectivity=connectivity)
            result = call()
            kept = sum(part.nbytes for part in (result.values() if isinstance(result, dict) else [result]))
            lines[-1].append(f"{(peak_bytes(call) - kept) / mask.size:.1f}")
    return markdown(["Mask", *(f"`{name}`" for name in JOBS)], lines)

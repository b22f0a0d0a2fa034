"""A skeleton as a graph.

Two pixels are linked when they touch and no object pixel lies between them, as it does at the inside of a
right angle. So a corner has two links, and a T has one junction pixel, not four.
"""

import numpy as np

from morphkit.base.types import Array, Index, Mask
from morphkit.loops.jit import at, compiled
from morphkit.loops.topology import Neighbours, bits_of, code_at, is_simple


def link_counts(mask: Mask, axes: Index) -> Array:
    around = Neighbours(mask.shape, axes)
    links = _count_links(around.pad(mask), around.strides, around.bits, _between(around.cells))
    return around.image(links, np.uint8)


def without_branches(mask: Mask, max_length: int, axes: Index) -> Mask:
    around = Neighbours(mask.shape, axes)
    pixels, grid = around.pad(mask), around.grid
    rules = around.strides, around.bits, _between(around.cells)
    while True:
        links = _count_links(pixels, *rules)
        tips = np.flatnonzero(links == 1)
        if not _drop_short(pixels, links, tips, grid.steps, *rules, max_length, grid.indices()):
            return around.image(pixels, bool)


def _between(cells: Array) -> Array:
    """For each neighbour, the code of the nearer ones that lead to it."""
    nearer = (
        cells[((cells == cell) | (cells == 0)).all(axis=1) & (cells != cell).any(axis=1)] for cell in cells
    )
    return np.array([bits_of(others) for others in nearer], np.int64)


@compiled
def _count_links(pixels: Array, strides: Index, bits: Array, between: Array) -> Array:
    links = np.zeros_like(pixels)
    for p in range(len(pixels)):
        if pixels[p]:
            code = code_at(pixels, p, strides)
            for k in range(len(bits)):
                links[p] += code & (bits[k] | between[k]) == bits[k]
    return links


@compiled
def _drop_short(
    pixels: Array,
    links: Array,
    tips: Array,
    steps: Array,
    strides: Index,
    bits: Array,
    between: Array,
    most: int,
    trail: Array,
) -> bool:
    """Walk in from every tip at one pace, and drop the walks that end at a junction. True if any did.

    The last walk to reach a junction finds a plain path there and goes on, so the longest branch stays.
    """
    unwalked, junctions = pixels.copy(), np.empty_like(tips)
    walking, dropped = len(tips), 0
    for p in tips:
        trail[p] = -1
    for _ in range(most):
        walkers, walking = walking, 0
        for i in range(walkers):
            p = tips[i]
            if links[p] != 1:  # the last pixel of a component with no loop
                continue
            code, k = code_at(unwalked, p, strides), 0
            while code & (bits[k] | between[k]) != bits[k]:
                k += 1
            q = p + steps[k]
            unwalked[p] = 0
            links[q] -= 1
            if links[q] == 1:
                trail[q], tips[walking] = p, q
                walking += 1
            elif links[q] > 1:
                junctions[dropped] = q
                dropped += 1
                while p >= 0:
                    pixels[at(p)], p = 0, trail[p]
        if not walking:
            break
    for p in junctions[:dropped]:
        code = code_at(pixels, p, strides)
        if code & (code - 1) and is_simple(code):  # the stump of the branch, and no tip
            pixels[p] = 0
    return dropped > 0

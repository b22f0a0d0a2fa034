"""Exact decompositions of non-flat elements.

Each height is subtracted once and whole, never as a sum of parts, so floats round as in the definition.
"""

from functools import reduce

import numpy as np

from morphkit._checks import Array, Mask
from morphkit.engine.circuit import Circuit, Shifted, along
from morphkit.engine.decompose import Recipe, cheapest, decompose

# With more levels than this, each holds too few cells to repay a search of its own.
_MAX_LEVELS = 128


def decompose_heights(mask: Mask, heights: Array) -> Recipe:
    levels = np.unique(heights[mask])
    if sum(side > 1 for side in mask.shape) <= 1:
        return _by_level(mask, heights, levels)
    ways = [_by_slice(mask, heights)]
    if len(levels) <= _MAX_LEVELS:
        ways.append(_by_level(mask, heights, levels))
    return cheapest(ways)


def _by_level(mask: Mask, heights: Array, levels: Array) -> Recipe:
    """One flat erosion for each height. Higher cells may join a level, since their own level wins anyway."""

    def flat(level: float) -> Recipe:
        exact = mask & (heights == level)
        if np.count_nonzero(exact) <= 2:
            points = np.argwhere(exact).tolist()
            return Recipe(mask.ndim, "", lambda c, image: reduce(c.fold, map(image.moved, points)))
        wide = decompose(mask & (heights >= level))
        hopeless = np.count_nonzero(exact) > 2 * len(wide.circuit.passes)
        return wide if hopeless else cheapest([wide, decompose(exact)])

    layers = [(flat(level), level) for level in levels[::-1].tolist()]

    def write(circuit: Circuit, image: Shifted) -> Shifted:
        lifted = (circuit.lift(recipe.write(circuit, image), level) for recipe, level in layers)
        return reduce(circuit.fold, lifted)

    return Recipe(mask.ndim, f"{len(layers)} flat levels", write)


def _by_slice(mask: Mask, heights: Array) -> Recipe:
    """Equal slices, such as the two halves of a dome have, are computed once and folded in at each place."""
    axis = max(axis for axis, side in enumerate(mask.shape) if side > 1)
    slices: dict[bytes, tuple[Recipe, list[int]]] = {}
    for place in range(mask.shape[axis]):
        cells, lifts = mask.take([place], axis), heights.take([place], axis)
        if cells.any():
            if (key := cells.tobytes() + lifts.tobytes()) not in slices:
                slices[key] = (decompose_heights(cells, lifts), [])
            slices[key][1].append(place)

    def write(circuit: Circuit, image: Shifted) -> Shifted:
        values = ((recipe.write(circuit, image), places) for recipe, places in slices.values())
        placed = (value.moved(along(axis, mask.ndim, at)) for value, places in values for at in places)
        return reduce(circuit.fold, placed)

    return Recipe(mask.ndim, f"{len(slices)} distinct slices across axis {axis}", write)

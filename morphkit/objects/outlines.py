"""How a pixel's earlier neighbours tell its share of the outline, and of the Euler number."""

import itertools
from functools import lru_cache

import numpy as np

from morphkit.base.types import Array


@lru_cache
def directions(ndim: int) -> Array:
    """The offsets of the neighbours that come before a pixel in raster order: 4 in 2-D, and 13 in 3-D."""
    return np.array(list(itertools.product((-1, 0, 1), repeat=ndim))[: 3**ndim // 2], np.intp)


@lru_cache
def euler_parts(ndim: int, by_faces: bool) -> Array:
    """What a pixel adds to the Euler number, by which of those neighbours are in its object, a bit each."""
    offsets = directions(ndim)
    codes = np.arange(2 ** len(offsets))
    parts = np.zeros(len(codes), np.int8)
    for cell in itertools.product((-1, 0) if by_faces else (-1, 0, 1), repeat=ndim):
        sharers = (((offsets == 0) | (offsets == cell)).all(axis=1) << np.arange(len(offsets))).sum()
        if by_faces:  # each pair, square and cube of pixels, counted by its last
            parts += (-1) ** (ndim - cell.count(0)) * (codes & sharers == sharers)
        else:  # each corner, edge and face of the pixel's own cube, unless an earlier pixel has it
            parts += (-1) ** cell.count(0) * (codes & sharers == 0)
    return parts


@lru_cache
def crofton_weights(spacing: tuple[float, ...]) -> Array:
    """The length or surface that one exit in each direction stands for (Legland, Kiêu and Devaux, 2007).

    The exits in a direction, times the room between its lines, are the object's shadow that way. The
    outline is π times the mean shadow, or 4 times in 3-D. A direction counts for all those nearest to it.
    """
    offsets, sizes = directions(len(spacing)), np.array(spacing)
    room = sizes.prod() / np.linalg.norm(offsets * sizes, axis=1)
    steps = offsets * np.maximum(sizes / sizes.max(), 1e-3)  # beyond that, directions are too close to part
    if len(spacing) == 2:
        angles = np.arctan2(*steps.T)
        order = np.argsort(angles % np.pi)
        gaps = np.diff(angles[order] % np.pi, append=angles[order[0]] % np.pi + np.pi)
        return np.asarray(room * ((gaps + np.roll(gaps, 1)) / 2)[np.argsort(order)])
    from scipy.spatial import SphericalVoronoi

    units = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    areas = SphericalVoronoi(np.concatenate([units, -units]), threshold=1e-9).calculate_areas()
    return np.asarray(room * areas[: len(units)] * 2 / np.pi)

"""Shapes whose centre lines are known."""

import numpy as np
from scipy.spatial import KDTree


def frame(rng, ndim):
    """Orthogonal unit vectors, as rows, turned at random."""
    return np.linalg.qr(rng.standard_normal((ndim, ndim)))[0]


def places(rng, reach, spacing):
    """The positions of a grid's pixels, out to `reach` along each axis, from an origin between them."""
    ticks = [
        (np.arange(-(far // size) - 2, far // size + 3) + rng.random()) * size
        for far, size in zip(np.broadcast_to(reach, len(spacing)), spacing, strict=True)
    ]
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)


def segment(start, end):
    return np.linspace(start, end, 200)


def arc(axes, radius, degrees):
    angles = np.radians(np.linspace(0, degrees, 400))
    return radius * np.c_[np.cos(angles), np.sin(angles)] @ axes[:2]


def star(axes, length, degrees):
    """Arms from the origin, at these angles in one plane."""
    return np.vstack([segment(0 * axes[0], arc(axes, length, angle)[-1]) for angle in degrees])


def tube(rng, curve, radius, spacing):
    """The pixels within `radius` of the curve's points, and the position of every pixel."""
    points = places(rng, abs(curve).max(axis=0) + radius, spacing)
    return KDTree(curve).query(points, distance_upper_bound=radius)[0] < radius, points


def farthest(points, others):
    """How far the worst of the points is from the nearest of the others."""
    return KDTree(others).query(points)[0].max()

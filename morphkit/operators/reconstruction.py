"""Geodesic steps, reconstruction, and the filters made from it."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import limits, one_of
from morphkit.base.types import Array, DType
from morphkit.calling.connectivity import Connectivity, adjacency, adjacency_or_element, neighbour_offsets
from morphkit.calling.door import Axes, as_ordered, check_same_shape, deliver, element_for
from morphkit.calling.local import bounded, reach_of
from morphkit.calling.table import listed
from morphkit.chunked.arrays import blockwise, is_chunked
from morphkit.elements.element import Element, ElementLike
from morphkit.engine.arithmetic import difference, saturate
from morphkit.engine.evaluate import pixelwise
from morphkit.operators.erosion_dilation import dilation, erosion, iteration_count
from morphkit.operators.opening_closing import closing, opening


@listed("min(δ marker, mask)")
def geodesic_dilation(
    marker: ArrayLike,
    mask: ArrayLike,
    element: ElementLike | None = None,
    iterations: int = 1,
    *,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Dilate the marker, but never above the mask.

    Examples
    --------
    >>> mk.geodesic_dilation([0, 0, 9, 0, 0], [7, 7, 9, 3, 7]).tolist()
    [0, 7, 9, 3, 0]
    """
    return deliver(_geodesic(marker, mask, element, iterations, axes, erodes=False), out)


@listed("max(ε marker, mask)")
def geodesic_erosion(
    marker: ArrayLike,
    mask: ArrayLike,
    element: ElementLike | None = None,
    iterations: int = 1,
    *,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Erode the marker, but never below the mask.

    Examples
    --------
    >>> mk.geodesic_erosion([9, 9, 0, 9, 9], [2, 2, 0, 6, 2]).tolist()
    [9, 2, 0, 6, 9]
    """
    return deliver(_geodesic(marker, mask, element, iterations, axes, erodes=True), out)


_ANY_CONNECTIVITY = """
    connectivity : int, Element or array_like, optional
        1 to ndim, as in SciPy; 4 or 8 in 2-D; 6, 18 or 26 in 3-D; or a flat element, to which the origin is
        added. None is full connectivity.
"""


@listed(
    "R(marker, mask): repeat g ← min(δ g, mask) until stable, from g = min(marker, mask)",
    also=_ANY_CONNECTIVITY,
)
def reconstruction_by_dilation(
    marker: ArrayLike,
    mask: ArrayLike,
    *,
    connectivity: Connectivity | ElementLike = None,
    axes: Axes = None,
    method: str = "auto",
    out: Array | None = None,
) -> Array:
    """Let the marker spread under the mask. On masks, keep the objects that the marker touches.

    The time is linear in practice, on spirals too (Vincent, 1993).

    Examples
    --------
    >>> mk.reconstruction_by_dilation([0, 5, 0, 0, 0], [7, 7, 7, 2, 7]).tolist()
    [5, 5, 5, 2, 2]
    """
    return deliver(_reconstruction(marker, mask, connectivity, axes, method, erodes=False), out)


@listed(
    "R*(marker, mask): repeat g ← max(ε g, mask) until stable, from g = max(marker, mask)",
    also=_ANY_CONNECTIVITY,
)
def reconstruction_by_erosion(
    marker: ArrayLike,
    mask: ArrayLike,
    *,
    connectivity: Connectivity | ElementLike = None,
    axes: Axes = None,
    method: str = "auto",
    out: Array | None = None,
) -> Array:
    """Let the marker drain down onto the mask: the dual of `reconstruction_by_dilation`.

    Examples
    --------
    >>> mk.reconstruction_by_erosion([9, 4, 9, 9, 9], [2, 2, 2, 7, 2]).tolist()
    [4, 4, 4, 7, 7]
    """
    return deliver(_reconstruction(marker, mask, connectivity, axes, method, erodes=True), out)


@listed("R(γ f, f)")
def opening_by_reconstruction(
    image: ArrayLike,
    element: ElementLike | None = None,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Remove the bright objects that the element fits nowhere in, and keep the others' outlines exactly.

    Examples
    --------
    >>> mk.opening_by_reconstruction([[0, 5, 5, 0, 5], [5, 5, 0, 0, 0], [5, 5, 0, 0, 0]]).tolist()
    [[0, 5, 5, 0, 0], [5, 5, 0, 0, 0], [5, 5, 0, 0, 0]]
    """
    f = as_ordered(image, lazy=True)
    return deliver(
        reconstruct(opening(f, element, axes=axes), f, adjacency(f.shape, connectivity, axes)), out
    )


@listed("R*(φ f, f)")
def closing_by_reconstruction(
    image: ArrayLike,
    element: ElementLike | None = None,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Fill the dark objects that the element fits nowhere in, and keep the others' outlines exactly.

    Examples
    --------
    >>> mk.closing_by_reconstruction([5, 0, 5, 1, 1, 1, 5]).tolist()
    [5, 5, 5, 1, 1, 1, 5]
    """
    f = as_ordered(image, lazy=True)
    near = adjacency(f.shape, connectivity, axes)
    return deliver(reconstruct(closing(f, element, axes=axes), f, near, erodes=True), out)


@listed("f − R(γ f, f)")
def white_tophat_by_reconstruction(
    image: ArrayLike,
    element: ElementLike | None = None,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Keep the whole bright objects that the element fits nowhere in, without the fringes of larger ones.

    Examples
    --------
    >>> mk.white_tophat_by_reconstruction([1, 6, 1, 4, 4, 4, 1]).tolist()
    [0, 5, 0, 0, 0, 0, 0]
    """
    f = as_ordered(image, lazy=True)
    return deliver(
        residue(f, opening_by_reconstruction(f, element, connectivity=connectivity, axes=axes)), out
    )


@listed("R*(φ f, f) − f")
def black_tophat_by_reconstruction(
    image: ArrayLike,
    element: ElementLike | None = None,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Keep the whole dark objects that the element fits nowhere in, as bright ones on black.

    Examples
    --------
    >>> mk.black_tophat_by_reconstruction([5, 0, 5, 1, 1, 1, 5]).tolist()
    [0, 5, 0, 0, 0, 0, 0]
    """
    f = as_ordered(image, lazy=True)
    return deliver(
        residue(closing_by_reconstruction(f, element, connectivity=connectivity, axes=axes), f), out
    )


@listed("R*(max(ε marker, g), g), where g = R(min(δ marker, f), f)")
def leveling(
    image: ArrayLike,
    marker: ArrayLike,
    *,
    connectivity: Connectivity = None,
    axes: Axes = None,
    out: Array | None = None,
) -> Array:
    """Flatten the image towards a marker, such as a blurred copy, without moving or blurring any edge.

    Parameters
    ----------
    marker : array_like
        Of the image's shape.

    Examples
    --------
    >>> mk.leveling([1, 1, 9, 1, 8, 8, 8], [2, 2, 3, 3, 6, 8, 8]).tolist()
    [2, 2, 3, 3, 8, 8, 8]
    """
    g, f = _pair(marker, image, "image")
    near = adjacency(f.shape, connectivity, axes)
    lowered = reconstruct(dilation(g, near), f, near)
    return deliver(reconstruct(erosion(g, near), lowered, near, erodes=True), out)


def reconstruct(
    marker: Array, mask: Array, near: Element, erodes: bool = False, naive: bool = False
) -> Array:
    """Reconstruction of checked arrays of one dtype, in memory or chunked."""
    if is_chunked(marker) or is_chunked(mask):
        from morphkit.chunked.exchange import until_stable

        solve = partial(reconstruct, near=near, erodes=erodes, naive=naive)
        result: Array = until_stable(solve, marker, mask, reach_of(near), limits(mask.dtype)[erodes])
        return result
    if naive:
        return _steps((np.maximum if erodes else np.minimum)(marker, mask), mask, near, mask.size, erodes)
    from morphkit.loops import reconstruction

    offsets = neighbour_offsets(near, mask.shape)
    return reconstruction.reconstruct(marker, mask, -offsets if erodes else offsets, erodes)


def residue(a: Array, b: Array) -> Array:
    """a − b, saturated; on masks, the set difference."""
    return blockwise(lambda a, b: pixelwise(difference, a, b, out=np.empty_like(a)), a, b, dtype=a.dtype)


def _reconstruction(
    marker: ArrayLike,
    mask: ArrayLike,
    connectivity: Connectivity | ElementLike,
    axes: Axes,
    method: str,
    erodes: bool,
) -> Array:
    g, f = _pair(marker, mask, "mask")
    naive = one_of(method, "method", ("auto", "naive")) == "naive"
    return reconstruct(g, f, adjacency_or_element(f.shape, connectivity, axes), erodes, naive)


def _geodesic(
    marker: ArrayLike, mask: ArrayLike, element: ElementLike | None, iterations: int, axes: Axes, erodes: bool
) -> Array:
    g, f = _pair(marker, mask, "mask")
    b = element_for(f.shape, element, axes)
    times = iteration_count(iterations, b)
    return bounded(
        partial(_steps, b=b, times=times, erodes=erodes), g, f, reach=reach_of(b, times), dtype=f.dtype
    )


def _steps(marker: Array, mask: Array, b: Element, times: int, erodes: bool) -> Array:
    for _ in range(times):
        before = marker
        marker = np.maximum(erosion(marker, b), mask) if erodes else np.minimum(dilation(marker, b), mask)
        if np.array_equal(marker, before):
            break
    return marker.copy()


def _pair(marker: ArrayLike, mask: ArrayLike, name: str) -> tuple[Array, Array]:
    """Both checked, and the marker in the mask's dtype."""
    g, f = as_ordered(marker, "marker", lazy=True), as_ordered(mask, name, lazy=True)
    check_same_shape(g, "marker", f, name)
    return (g if g.dtype == f.dtype else blockwise(partial(_converted, dtype=f.dtype), g, dtype=f.dtype)), f


def _converted(marker: Array, dtype: DType) -> Array:
    low, high = limits(dtype)
    if bool in (marker.dtype, dtype):
        return np.where(marker != 0, np.array(high, dtype), np.array(low, dtype))
    if marker.dtype.kind != "f" or dtype.kind == "f":
        with np.errstate(over="ignore"):
            return saturate(marker, np.empty(marker.shape, dtype))
    if (marker != np.floor(marker)).any():
        raise TypeError(
            f"marker has fractions, which {dtype} cannot hold; round it, or make both arrays floats"
        )
    exact = np.maximum(marker.astype(float), low)
    too_high = exact >= float(high)
    return np.where(too_high, np.array(high, dtype), np.where(too_high, 0, exact).astype(dtype))

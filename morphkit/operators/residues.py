"""Gradients, top-hats and contrast: what a filter changes, and what can be made of that."""

import numpy as np

from morphkit.base.checks import limits
from morphkit.base.types import Array, DType
from morphkit.calling.local import neighbourhood
from morphkit.elements.element import Element
from morphkit.engine.arithmetic import saturate, signed_type, widened
from morphkit.engine.formula import Chain, Formula


@neighbourhood("δ f − ε f")
def gradient(f: Chain, b: Element) -> Formula:
    """Find edges: the range of values under the element. On a mask, both sides of the boundary.

    Examples
    --------
    >>> mk.gradient([1, 1, 1, 5, 5, 5]).tolist()
    [0, 0, 4, 4, 0, 0]
    """
    return f.dilate(b) - f.erode(b)


@neighbourhood("f − ε f")
def internal_gradient(f: Chain, b: Element) -> Formula:
    """Find the bright side of edges. On a mask, the object's own boundary pixels.

    Examples
    --------
    >>> mk.internal_gradient([1, 1, 1, 5, 5, 5]).tolist()
    [0, 0, 0, 4, 0, 0]
    """
    return f - f.erode(b)


@neighbourhood("δ f − f")
def external_gradient(f: Chain, b: Element) -> Formula:
    """Find the dark side of edges. On a mask, the background pixels that touch the object.

    Examples
    --------
    >>> mk.external_gradient([1, 1, 1, 5, 5, 5]).tolist()
    [0, 0, 4, 0, 0, 0]
    """
    return f.dilate(b) - f


def _laplacian_type(dtype: DType, b: Element) -> DType:
    if dtype.kind == "f":
        return dtype
    low, high = limits(dtype)
    heights = 0 if b.heights is None else int(np.ptp(np.rint(b.heights[b.mask])))
    return signed_type(min(2 * (high - low) + heights, 2**63 - 1))


@neighbourhood("δ f + ε f − 2 f", _laplacian_type)
def laplacian(f: Chain, b: Element) -> Formula:
    """Tell the two sides of an edge apart: positive on the dark side, negative on the bright one.

    Returns
    -------
    ndarray
        Floats keep their dtype. Otherwise the narrowest signed type that holds the result, int64 at most.

    Examples
    --------
    >>> mk.laplacian(np.uint8([0, 4, 0]))
    array([ 4, -4,  4], dtype=int16)
    """
    return Formula((f, f.dilate(b), f.erode(b)), _laplacian)


@neighbourhood("f − γ f")
def white_tophat(f: Chain, b: Element) -> Formula:
    """Keep the bright details smaller than the element, and so remove an uneven background.

    Examples
    --------
    >>> mk.white_tophat([1, 1, 7, 2, 2, 2]).tolist()
    [0, 0, 5, 0, 0, 0]
    """
    return f - f.open(b)


@neighbourhood("φ f − f")
def black_tophat(f: Chain, b: Element) -> Formula:
    """Keep the dark details smaller than the element, as bright ones on black.

    Examples
    --------
    >>> mk.black_tophat([8, 8, 2, 7, 7, 7]).tolist()
    [0, 0, 5, 0, 0, 0]
    """
    return f.close(b) - f


@neighbourhood("f + (f − γ f) − (φ f − f)")
def enhance_contrast(f: Chain, b: Element) -> Formula:
    """Make small bright details brighter and small dark ones darker.

    Examples
    --------
    >>> mk.enhance_contrast([5, 5, 7, 5, 5, 5, 3, 5, 5]).tolist()
    [5, 5, 9, 5, 5, 5, 1, 5, 5]
    """
    return Formula((f, f.open(b), f.close(b)), _enhanced)


@neighbourhood("ε f where f − ε f < δ f − f, else δ f")
def toggle_contrast(f: Chain, b: Element) -> Formula:
    """Sharpen edges: move each pixel to the nearer of its neighbourhood's least and greatest values.

    Examples
    --------
    >>> mk.toggle_contrast([0, 0, 2, 8, 9, 9]).tolist()
    [0, 0, 0, 9, 9, 9]
    """
    return Formula((f, f.dilate(b), f.erode(b)), _toggled)


def _laplacian(*terms: Array, out: Array) -> None:
    f, dilated, eroded = widened(*terms)
    saturate((dilated - f) - (f - eroded), out)


def _enhanced(*terms: Array, out: Array) -> None:
    f, opened, closed = widened(*terms)
    saturate(f + (f - opened) - (closed - f), out)


def _toggled(*terms: Array, out: Array) -> None:
    f, dilated, eroded = widened(*terms)
    saturate(np.where(f - eroded < dilated - f, terms[2], terms[1]), out)

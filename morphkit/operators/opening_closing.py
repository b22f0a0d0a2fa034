"""Openings, closings and the smoothing filters made from them."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from morphkit.base.checks import integer, one_of, shown
from morphkit.base.types import Array
from morphkit.calling.door import Axes, as_image, element_for
from morphkit.calling.local import neighbourhood, run
from morphkit.calling.table import listed
from morphkit.elements.element import Element, ElementLike
from morphkit.elements.shapes import disk
from morphkit.engine.formula import IMAGE, Chain

_MAX_SEQUENCE = 1000


@neighbourhood("γ f = δ ε f")
def opening(f: Chain, b: Element) -> Chain:
    """Remove the bright details that the element does not fit into.

    Examples
    --------
    >>> mk.opening([0, 9, 0, 5, 5, 5, 0]).tolist()
    [0, 0, 0, 5, 5, 5, 0]
    """
    return f.erode(b).dilate(b)


@neighbourhood("φ f = ε δ f")
def closing(f: Chain, b: Element) -> Chain:
    """Fill the dark details that the element does not fit into.

    Examples
    --------
    >>> mk.closing([5, 0, 5, 0, 0, 0, 5]).tolist()
    [5, 5, 5, 0, 0, 0, 5]
    """
    return f.dilate(b).erode(b)


@neighbourhood("φ γ f")
def denoise(f: Chain, b: Element) -> Chain:
    """Remove salt and pepper: close the opening.

    Examples
    --------
    >>> mk.denoise([4, 4, 9, 4, 4, 0, 4, 4, 4]).tolist()
    [4, 4, 4, 4, 4, 4, 4, 4, 4]
    """
    return f.open(b).close(b)


@listed("φ_r γ_r … φ_2 γ_2 φ_1 γ_1 f")
def alternating_sequential_filter(
    image: ArrayLike,
    radius: int,
    shape: Callable[[int], ElementLike] = disk,
    first: str = "opening",
    *,
    mode: str = "ignore",
    cval: float = 0,
    axes: Axes = None,
    nan_policy: str = "propagate",
    method: str = "auto",
    out: Array | None = None,
) -> Array:
    """Smooth gently: open and close by ever larger elements.

    Parameters
    ----------
    radius : int
        The last radius; the first is 1.
    shape : callable
        Makes the element for a radius, as `disk`, `ball` and `diamond` do.
    first : {'opening', 'closing'}
        Which comes first at each radius.

    Examples
    --------
    >>> noisy = np.full((7, 7), 5)
    >>> noisy[1, 1], noisy[4:6, 4:6] = 9, 0
    >>> np.unique(mk.alternating_sequential_filter(noisy, 2)).tolist()
    [5]
    """
    pixels = as_image(image, lazy=True)
    opens_first = one_of(first, "first", ("opening", "closing")) == "opening"
    if integer(radius, "radius", 0) > _MAX_SEQUENCE:
        raise ValueError(f"radius must be at most {_MAX_SEQUENCE}, got {radius}")
    f = IMAGE
    for r in range(1, radius + 1):
        b = element_for(pixels.shape, sized(shape, r), axes)
        f = f.open(b).close(b) if opens_first else f.close(b).open(b)
    return run(f, pixels, mode, cval, nan_policy, method, out)


def sized(shape: Callable[..., ElementLike], radius: float) -> ElementLike:
    if not callable(shape):
        raise TypeError(f"shape must be a function of the radius, such as mk.disk; got {shown(shape)}")
    return shape(radius)

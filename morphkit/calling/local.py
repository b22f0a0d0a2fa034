"""The way from a formula to a public operator, for everything that the engine runs."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import one_of
from morphkit.base.types import Array, DType, Index
from morphkit.calling.door import Axes, as_image, as_pixel, check_out, element_for, native
from morphkit.calling.table import listed
from morphkit.chunked.arrays import is_chunked
from morphkit.elements.element import Element, ElementLike, support
from morphkit.engine.borders import MODES, Border
from morphkit.engine.domain import choose_domain
from morphkit.engine.evaluate import evaluate
from morphkit.engine.formula import IMAGE, Chain, Formula

Definition: TypeAlias = Callable[[Chain, Element], Chain | Formula]


class NeighbourhoodOperator(Protocol):
    __name__: str

    def __call__(
        self,
        image: ArrayLike,
        element: ElementLike | None = None,
        *,
        mode: str = "ignore",
        cval: float = 0,
        axes: Axes = None,
        nan_policy: str = "propagate",
        method: str = "auto",
        out: Array | None = None,
    ) -> Array: ...


def neighbourhood(
    formula: str, result_type: Callable[[DType, Element], DType] | None = None
) -> Callable[[Definition], NeighbourhoodOperator]:
    """Turn a definition in terms of the image f and the element b into a public operator."""

    def publish(definition: Definition) -> NeighbourhoodOperator:
        def operator(
            image: ArrayLike,
            element: ElementLike | None = None,
            *,
            mode: str = "ignore",
            cval: float = 0,
            axes: Axes = None,
            nan_policy: str = "propagate",
            method: str = "auto",
            out: Array | None = None,
        ) -> Array:
            pixels = as_image(image, lazy=True)
            b = element_for(pixels.shape, element, axes)
            dtype = result_type(native(pixels.dtype), b) if result_type else None
            return run(definition(IMAGE, b), pixels, mode, cval, nan_policy, method, out, dtype)

        for name in ("__module__", "__name__", "__qualname__"):
            setattr(operator, name, getattr(definition, name))
        operator.__doc__ = inspect.getdoc(definition)
        return listed(formula)(operator)

    return publish


def run(
    term: Chain | Formula,
    image: Array,
    mode: str = "ignore",
    cval: Any = 0,
    nan_policy: str = "propagate",
    method: str = "auto",
    out: Array | None = None,
    dtype: DType | None = None,
) -> Array:
    """Check the options, and evaluate."""
    formula = Formula((term,)) if isinstance(term, Chain) else term
    one_of(mode, "mode", MODES)
    border = Border(mode, as_pixel(cval, image.dtype, "cval") if mode == "constant" else 0)
    omit_nan = one_of(nan_policy, "nan_policy", ("propagate", "omit")) == "omit"
    naive = one_of(method, "method", ("auto", "naive")) == "naive"
    dtype = native(image.dtype) if dtype is None else dtype
    check_out(out, image, dtype)
    if is_chunked(image):
        # For its errors, which belong to this call and not to a later compute.
        choose_domain(formula, np.empty(0, image.dtype), border.cval, omit_nan)
        start, stop = formula.footprint(image.ndim)
        reach = tuple(max(-first, last - 1) for first, last in zip(start, stop, strict=True))
        block = partial(evaluate, formula, border=border, dtype=dtype, omit_nan=omit_nan, naive=naive)
        return bounded(block, image, reach=reach, dtype=dtype, wraps=mode == "wrap")
    return evaluate(formula, image, border, dtype, omit_nan=omit_nan, naive=naive, out=out)


def bounded(
    function: Callable[..., Array], *images: Array, reach: Index, dtype: DType, wraps: bool = False
) -> Array:
    """Apply a function that looks no further than `reach`: at once, or lazily if an image is chunked."""
    if not any(map(is_chunked, images)):
        return function(*images)
    from morphkit.chunked.overlap import with_overlap

    result: Array = with_overlap(function, images, reach, dtype, wraps)
    return result


def reach_of(element: Element, times: int = 1) -> Index:
    """How far the element looks along each axis, either way."""
    mask, _, corner = support(element)
    return tuple(
        times * max(-first, first + side - 1) for first, side in zip(corner, mask.shape, strict=True)
    )

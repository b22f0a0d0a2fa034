"""The way from an operator's formula and options to the engine."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import one_of
from morphkit.base.types import Array, DType
from morphkit.calling.door import Axes, as_image, as_pixel, check_out, element_for, native
from morphkit.calling.gaps import Gaps, around_gaps
from morphkit.calling.routes import bounded
from morphkit.chunked.arrays import is_chunked
from morphkit.elements.element import Element, ElementLike
from morphkit.engine.borders import MODES, Border
from morphkit.engine.domain import choose_domain
from morphkit.engine.evaluate import evaluate
from morphkit.engine.formula import IMAGE, Chain, Formula

Definition: TypeAlias = Callable[[Chain, Element], Chain | Formula]


def neighbourhood(
    definition: Definition,
    image: ArrayLike,
    element: ElementLike | None,
    mode: str,
    cval: float,
    axes: Axes,
    nan_policy: str,
    method: str,
    out: Array | None,
    result_type: Callable[[DType, Element], DType] | None = None,
) -> Array:
    """Evaluate a definition in terms of the image f and the element b, with a caller's own arguments."""
    pixels = as_image(image)
    b = element_for(pixels.shape, element, axes)
    dtype = result_type(native(pixels.dtype), b) if result_type else None
    return run(definition(IMAGE, b), pixels, mode, cval, nan_policy, method, out, dtype)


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
    if isinstance(nan_policy, Gaps):
        return around_gaps(run, formula, image, mode, border.cval)
    if is_chunked(image):
        # For its errors, which belong to this call and not to a later compute.
        choose_domain(formula, np.empty(0, image.dtype), border.cval, omit_nan)
        start, stop = formula.footprint(image.ndim)
        reach = tuple(max(-first, last - 1) for first, last in zip(start, stop, strict=True))
        block = partial(evaluate, formula, border=border, dtype=dtype, omit_nan=omit_nan, naive=naive)
        return bounded(block, image, reach=reach, dtype=dtype, wraps=mode == "wrap")
    return evaluate(formula, image, border, dtype, omit_nan=omit_nan, naive=naive, out=out)

"""The one table of operators, which the pipeline parser, the command line and the playground read."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from morphkit.base.types import Mask

F = TypeVar("F", bound=Callable[..., Any])


class Entry(NamedTuple):
    function: Callable[..., Any]
    family: str
    summary: str
    formula: str


OPERATORS: dict[str, Entry] = {}

# Parameters that mean the same everywhere are described once. A docstring describes only its own.
_COMMON = """
image : array_like
    Of bool, integers or floats, with any number of axes.
marker : array_like
    Of the mask's shape, and converted to its dtype. In a bool marker, True is the greatest value.
mask : array_like
    The image that bounds the marker. The result has its dtype.
labels : array_like
    Integers, with 0 for the background.
seed : sequence of int
    A pixel's index: (row, column) in 2-D.
min_area : int
    The fewest pixels that a component may have and stay.
element : Element or array_like
    A plain array is flat, with its origin at ``shape // 2``. Where optional, the full 3×…×3 box.
iterations : int
    How many times to apply the operator.
mode : {'ignore', 'constant', 'reflect', 'mirror', 'nearest', 'wrap'}
    With 'ignore', pixels outside the image take no part. The others extend the image as SciPy does, once,
    and the whole operator acts on that.
cval : number
    The value outside the image when `mode` is 'constant'.
axes : sequence of int, optional
    The axes to work along; each slice across the others is its own image. All by default.
nan_policy : {'propagate', 'omit'}
    Whether a NaN spreads to every pixel that sees it, or takes no part.
method : {'auto', 'naive'}
    'naive' follows the definition step by step, and gives the same result slowly.
connectivity : int, optional
    1 to ndim, as in SciPy; or 4 or 8 in 2-D, and 6, 18 or 26 in 3-D. None is full connectivity.
h : number
    A height in grey levels, 0 or more. Whole on integer images.
spacing : float or sequence of float, optional
    The size of a pixel along each of the axes; 1 by default.
out : ndarray, optional
    Receives the result, and must have its shape and dtype. It may be the input.
"""
_MASK = "image : array_like\n    A mask: non-zero is object."


def listed(formula: str, *, binary: bool = False, also: str = "") -> Callable[[F], F]:
    """Enter an operator in the table, and complete its docstring with the formula and common parameters."""

    def enter(function: F) -> F:
        summary, _, rest = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        notes, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", rest, flags=re.MULTILINE)
        sections = dict(zip(parts[::2], parts[1::2], strict=True))
        own = textwrap.dedent(also) + sections.pop("Parameters", "")
        described = _entries(f"{_COMMON}\n{_MASK if binary else ''}\n{own}")
        names = inspect.signature(function).parameters if summary else ()  # python -OO drops docstrings
        gives_mask = inspect.get_annotations(function).get("return") is Mask
        result = "A bool mask of the input's shape." if gives_mask else "Of the input's shape and dtype."
        sections = {
            "Parameters": "\n".join(described[name] for name in names),
            "Returns": f"ndarray\n    {result}",
        } | sections
        body = [f"{title}\n{'-' * len(title)}\n{text.strip()}" for title, text in sections.items()]
        paragraphs = [summary, "::", textwrap.indent(formula, "    "), notes.strip(), *body]
        function.__doc__ = "\n\n".join(filter(None, paragraphs))
        family = function.__module__.rpartition(".")[2]
        OPERATORS[function.__name__] = Entry(function, family, summary, formula)
        return function

    return enter


def _entries(text: str) -> dict[str, str]:
    return {found[1]: found[0] for found in re.finditer(r"^(\w+) : .*(?:\n    .*)*", text, re.MULTILINE)}

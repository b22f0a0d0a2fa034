"""Elements by name, as in ``disk:5``."""

import difflib
import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any

from morphkit.base.checks import shown
from morphkit.elements import shapes
from morphkit.elements.element import Element
from morphkit.elements.grid_text import tidy

SHAPES: dict[str, Callable[..., Element]] = {
    name: function
    for name, function in inspect.getmembers(shapes, inspect.isfunction)
    if function.__module__ == shapes.__name__ and not name.startswith("_")
}
_USAGE = {
    "box": "box:3,5",
    "ellipsoid": "ellipsoid:3,5",
    "line": "line:9,45",
    "hemisphere": "hemisphere:7,20",
}


def parse_element(text: str) -> Element:
    """``shape:arg[,arg]``, or the rows that `Element.from_text` reads."""
    name, _, rest = (part.strip() for part in tidy(text).partition(":"))
    if name == "heights" or not name[:1].isalpha():
        return Element.from_text(text)
    function = shape_named(re.split(r"[^a-z_-]", name)[0] or name)
    usage = _USAGE.get(function.__name__, f"{function.__name__}:5")
    values: list[Any] = [parse_number(part) for part in re.split("[,x×]", rest)] if rest else []
    if function in (shapes.box, shapes.ellipsoid):
        values = [values] if values else []
    elif function in (shapes.disk, shapes.ball) and len(values) > 1:
        if len(values) == 2:  # more likely a decimal comma than one spacing for all axes
            raise ValueError(f"write {name}:1.5 for a fraction, or the radius and one spacing for each axis")
        values = [values[0], values[1:]]
    try:
        inspect.signature(function).bind(*values)
    except TypeError:
        name = ""
    if not name.isalpha():
        raise ValueError(f"{shown(text.strip())} is not an element; write it as in {usage}")
    return function(*values)


def shape_named(name: str) -> Callable[..., Element]:
    name = "disk" if name == "disc" else name
    if name not in SHAPES:
        raise ValueError(f"no shape is called {shown(name)}; {suggestion(name, SHAPES)}")
    return SHAPES[name]


def parse_number(text: str) -> float:
    """An int where the text is whole, so that 64-bit values stay exact."""
    text = text.strip()
    try:
        return int(text) if re.fullmatch(r"[-+]?[0-9]{1,300}", text) else float(text)
    except ValueError:
        raise ValueError(f"{shown(text)} is not a number") from None


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    names = sorted(known)
    if close := difflib.get_close_matches(word[:80], names, 1) or [
        name for name in names if word and word in name
    ]:
        return f"did you mean {close[0]}?"
    return otherwise or f"choose from {', '.join(names)}"

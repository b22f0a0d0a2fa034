"""What the text of each parameter means. An operator can be a step if all its parameters are here."""

from collections.abc import Callable
from functools import partial
from typing import Any

from morphkit.base.checks import integer, number, numbers_from, one_of
from morphkit.base.types import Index
from morphkit.calling.levels import METHODS
from morphkit.elements.element import Element, is_empty
from morphkit.elements.names import parse_element, parse_number, shape_named
from morphkit.elements.pattern import Pattern
from morphkit.engine.borders import MODES
from morphkit.operators.component_trees import ATTRIBUTES

IMAGES = ("marker", "markers", "mask", "image")


def _word(text: str) -> str:
    return text.lower().replace("-", "_")


def _choice(*choices: str) -> Callable[[str, str], str]:
    return lambda text, name: one_of(_word(text), name, choices)


def _whole(text: str, name: str, least: int | None = 0) -> int:
    return integer(parse_number(text), name, least)


def _wholes(text: str, name: str, least: int | None = None) -> Index:
    return tuple(_whole(part, name, least) for part in text.strip("()[]").split(","))


def _size(text: str, name: str) -> float:
    return number(parse_number(text), name, 0)


def _spacing(text: str, name: str) -> tuple[float, ...]:
    return numbers_from(map(parse_number, text.strip("()[]").split(",")), name, 1e-100)


def _element(text: str, name: str) -> Element:
    if is_empty(element := parse_element(text)):
        raise ValueError(f"{name} has no members; give it at least one 1")
    return element


def _axes(text: str, name: str) -> Index | str:
    return text.upper() if text and set(text.upper()) <= set("TZCYX") else _wholes(text, name)


def _connectivity(text: str, name: str) -> int | Element:
    return _whole(text, name, 1) if text.isdecimal() else _element(text, name)


def _level(text: str, name: str) -> float | str:
    if text[:1].isalpha():
        return one_of(_word(text), name, list(METHODS))
    return number(parse_number(text), name)


def _flag(text: str, name: str) -> bool:
    return one_of(_word(text), name, ("true", "false", "yes", "no", "1", "0")) in ("true", "yes", "1")


def _number(text: str, name: str) -> float:
    return number(parse_number(text), name)


def _words(text: str, _: str) -> tuple[str, ...]:
    return tuple(_word(part).strip("'\"") for part in text.strip("()[]").split(","))


def _angles(text: str, name: str) -> float | tuple[float, ...]:
    """One number, or a list: with a comma or in brackets."""
    values = tuple(_number(part, name) for part in text.strip("()[]").rstrip(",").split(","))
    return values if set(text) & set(",([") else values[0]


def parse_range(text: str, name: str) -> bool | tuple[float | None, float | None]:
    """``low:high``, where either end may be left open; or true or false."""
    if _word(text) in ("true", "false", "yes", "no"):
        return _flag(text, name)
    if text.count(":") != 1 or text == ":":
        raise ValueError(f"{name} needs a range; write {name}=LOW:HIGH, {name}=LOW: or {name}=:HIGH")
    low, high = (_number(end, name) if end else None for end in text.split(":"))
    return low, high


def _patterns(text: str, _: str) -> tuple[Pattern, ...]:
    return tuple(map(Pattern.from_text, text.split("+")))


PARSERS: dict[str, Callable[[str, str], Any]] = {
    "angles": _angles,
    "attribute": _choice(*ATTRIBUTES),
    "axes": _axes,
    "connectivity": _connectivity,
    "cval": lambda text, _: parse_number(text),
    "element": _element,
    "first": _choice("opening", "closing"),
    "lines": _flag,
    "method": _choice("auto", "naive"),
    "metric": _choice("euclidean", "taxicab", "chessboard"),
    "mode": _choice(*MODES),
    "nan_policy": _choice("propagate", "omit"),
    "offset": _wholes,
    "seed": partial(_wholes, least=0),
    "shape": lambda text, _: shape_named(_word(text)),
    "sides": _words,
    "spacing": _spacing,
    **dict.fromkeys(("compactness", "distance", "h", "max_length", "minimum", "percent", "scale"), _size),
    **dict.fromkeys(("high", "level", "low"), _level),
    **dict.fromkeys(("count", "iterations", "length", "min_area", "radius"), _whole),
    **dict.fromkeys(("pattern", "patterns"), _patterns),
}
OWN_PARSERS = {("convex_hull", "method"): _choice("exact", "hit_or_miss")}

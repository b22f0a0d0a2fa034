"""The controls that the page shows for each operator, and the checks on what they send back."""

import inspect
from typing import Any, get_args

from morphkit.base.checks import integer, number, one_of, shown
from morphkit.calling.levels import METHODS
from morphkit.operators.distances import Metric
from morphkit.operators.hit_or_miss import THICKENING, THINNING
from morphkit.pipeline.steps import families, parameters_of, step_table

# Parameter: (least, most, default on a drawing, default on an image).
RANGES = {
    "radius": (1, 20, 2, 3),
    "min_area": (1, 5000, 5, 100),
    "length": (0, 100, 3, 5),
    "max_length": (0, 200, 3, 15),
    "distance": (0, 200, 2, 10),
    "percent": (0, 100, 25, 25),
    "minimum": (0, 5000, 3, 20),
    "h": (0, 65535, 1, 20),
    "scale": (1, 50, 3, 2),
    "compactness": (0, 50, 0, 0),
}
IMAGE_SHAPES = {
    "disk": 100,
    "square": 201,
    "diamond": 100,
    "octagon": 100,
    "line": 201,
    "hemisphere": 50,
    "ball": 12,
}
_OTHERS = ("element", "pattern", "patterns", "marker", "markers", "mask", "seed", "offset", "level", "metric")


def controls_of(name: str) -> list[str]:
    """The parameters that the page offers. The rest keep their defaults."""
    function = step_table()[name].function
    offered = [
        key
        for key, parameter in parameters_of(function).items()
        if key in (*RANGES, *_OTHERS)
        and (parameter.default is parameter.empty or key not in ("markers", "mask"))
    ]
    signature = inspect.signature(function).parameters
    return offered + ["mode"] * ("mode" in signature) + ["method"] * (name == "convex_hull")


def catalogue() -> dict[str, Any]:
    usual = {"thin": THINNING[:2], "thicken": THICKENING[:2]}
    patterns = {name: [str(one).replace(" ", "").split() for one in pair] for name, pair in usual.items()}
    groups = {
        title: [
            {
                "name": name,
                "summary": entry.summary.replace("`", ""),
                "formula": entry.formula,
                "controls": controls_of(name),
            }
            for name, entry in entries.items()
        ]
        for title, entries in families().items()
    }
    return {
        "families": list(groups.items()),
        "patterns": patterns,
        "ranges": RANGES,
        "shapes": IMAGE_SHAPES,
        "thresholds": list(METHODS),
    }


def field(message: Any, key: str, kind: type) -> Any:
    value = message.get(key) if isinstance(message, dict) else None
    if not isinstance(value, kind):
        raise ValueError(f"the request needs {key} as a {kind.__name__}, got {shown(value)}")
    return value


def operator_name(message: Any, names: list[str]) -> str:
    name: str = field(message, "operator", str)
    if name not in names:
        raise ValueError(f"no operator here is called {shown(name)}")
    return name


def in_range(value: Any, name: str, least: float, most: float, whole: bool = True) -> Any:
    checked = integer(value, name) if whole else number(value, name)
    if not least <= checked <= most:
        raise ValueError(f"{name} must be from {least} to {most} in the playground, got {shown(value)}")
    return checked


def plain_value(name: str, values: Any) -> Any:
    """A number, a pair or a choice, as both tabs send them."""
    value = field(values, name, object)
    if name == "metric":
        return one_of("euclidean" if value is None else value, name, get_args(Metric))
    if name == "compactness" and value is None:  # a request need not name it
        return 0
    if name in RANGES:
        return in_range(value, name, *RANGES[name][:2], whole=name != "h")
    if name in ("seed", "offset"):
        return tuple(in_range(part, name, -(10**6), 10**6) for part in field(values, name, list)[:2])
    return one_of(value, name, ("ignore", "constant") if name == "mode" else ("exact", "hit_or_miss"))

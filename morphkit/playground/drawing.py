"""The Draw tab's requests."""

from typing import Any

import numpy as np
from flask import Blueprint, request

from morphkit.base.checks import integers
from morphkit.base.types import Mask
from morphkit.elements.element import Element
from morphkit.elements.names import shape_named
from morphkit.elements.pattern import Pattern
from morphkit.engine.planning.planner import plan
from morphkit.operators import thresholds
from morphkit.pipeline.steps import step_table
from morphkit.playground.controls import controls_of, field, in_range, operator_name, plain_value
from morphkit.playground.teaching import Demonstration

MAX_GRID, MAX_ELEMENT = 48, 11
routes = Blueprint("drawing", __name__)


@routes.post("/api/draw")
def draw() -> dict[str, Any]:
    message = request.get_json()
    shown = _demonstration(message)
    result, rounds = shown.result(), shown.round_count()
    at = message.get("round") if rounds is not None else None
    if rounds is not None and at is not None:
        at = min(in_range(at, "round", 0, MAX_GRID**2), rounds)
    frame = None if at is None else shown.after_rounds(at)
    output = frame[0] if frame else result
    element = shown.arguments.get("element")
    chosen = None if element is None else plan(element)
    return {
        "isMask": output.dtype == bool,
        "output": [
            [f"{value:.2g}" if value % 1 else f"{value:.0f}" for value in row] for row in output.tolist()
        ],
        "rounds": rounds,
        "round": at,
        "python": shown.python(at),
        "plan": chosen and {"text": str(chosen), "factors": [_rows(part.mask) for part in chosen.factors]},
    }


@routes.post("/api/why")
def why() -> dict[str, Any]:
    message = request.get_json()
    shown = _demonstration(message)
    place = zip(integers(field(message, "cell", list), "cell", 2), shown.image.shape, strict=True)
    cell = tuple(in_range(at, "cell", 0, side - 1) for at, side in place)
    deciding = shown.cells_deciding(cell) & (message.get("round") is None)
    return {"read": _rows(shown.cells_read(cell) | deciding), "deciding": _rows(deciding)}


@routes.post("/api/shape")
def shape() -> dict[str, Any]:
    message = request.get_json()
    name, radius = (
        field(message, "shape", str),
        in_range(message.get("radius"), "radius", 1, MAX_ELEMENT // 2),
    )
    side, function = 2 * radius + 1, shape_named(name)
    if name == "line":
        element = function(side, in_range(message.get("angle"), "angle", 0, 180))
    else:
        element = function(side if name == "square" else radius)
    if element.ndim != 2:
        raise ValueError(f"{name} is not a 2-D shape")
    return {"rows": _rows(np.pad(element.mask, [((side - n) // 2,) * 2 for n in element.shape]))}


def _demonstration(message: Any) -> Demonstration:
    name = operator_name(
        message, [name for name, entry in step_table().items() if entry.family != thresholds.family]
    )
    image, arguments = _cells(message, "image", MAX_GRID) == "1", dict[str, Any]()
    for key in controls_of(name):
        if key == "element":
            arguments[key] = Element(
                _cells(message, "element", MAX_ELEMENT) == "1", _origin(message, "element")
            )
        elif key == "pattern" or (key == "patterns" and message.get("ownPattern")):
            cells = _cells(message, "pattern", MAX_ELEMENT)
            pattern = Pattern(cells == "1", cells == "0", _origin(message, "pattern"))
            arguments[key] = pattern.rotations() if message.get("rotations") else (pattern,)
        elif key in ("marker", "markers", "mask"):
            arguments["marker" if key == "mask" else key] = _cells(message, "marker", MAX_GRID) == "1"
        elif key != "patterns":
            arguments[key] = plain_value(key, message)
    return Demonstration(name, image, arguments)


def _cells(message: Any, name: str, most: int) -> Any:
    rows = field(message, name, list)
    if not (0 < len(rows) <= most and all(isinstance(row, str) and 0 < len(row) <= most for row in rows)):
        raise ValueError(f"the {name} grid must have 1 to {most} rows and columns")
    if len({len(row) for row in rows}) > 1 or set("".join(rows)) - set("01."):
        raise ValueError(f"the {name} grid must be rows of one length, made of 1, 0 and .")
    return np.array([list(row) for row in rows])


def _origin(message: Any, name: str) -> list[int]:
    return [in_range(at, "origin", 0, MAX_ELEMENT - 1) for at in field(message, f"{name}Origin", list)]


def _rows(mask: Mask) -> list[str]:
    return ["".join(row) for row in np.where(mask, "1", "0")]

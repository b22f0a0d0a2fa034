"""One step of a pipeline: an operator with its arguments, which chooses the axes to work along."""

import contextlib
import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from morphkit.base.checks import shown
from morphkit.base.types import Index
from morphkit.calling.table import OPERATORS, Entry, Example
from morphkit.elements.element import Element
from morphkit.elements.names import suggestion
from morphkit.io.picture import Picture, axes_named, filled, sample_count, without_axis
from morphkit.operators import thresholds
from morphkit.pipeline import nodata
from morphkit.pipeline.colour import grey
from morphkit.pipeline.syntax import Phrase
from morphkit.pipeline.values import IMAGES, OWN_PARSERS, PARSERS, parse_range

_ALIASES = {"erode": "erosion", "dilate": "dilation", "open": "opening", "close": "closing", "gray": "grey"}
_INPUT = "input"  # in place of a file: the image that the pipeline was given


@cache
def step_table() -> dict[str, Entry]:
    """Every operator that gives an image, and the step from colour to grey."""
    table = {name: entry for name, entry in OPERATORS.items() if entry.gives != "other"}
    return table | {"grey": Entry(grey, thresholds.family, Example("colour"), "reach")}


def families() -> dict[str, dict[str, Entry]]:
    """The steps under their headings, simplest first."""
    found: dict[str, dict[str, Entry]] = {}
    for name, entry in sorted(step_table().items(), key=lambda item: item[1].family.place):
        found.setdefault(entry.family.title, {})[name] = entry
    return found


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Those that a step can be given: all but the image, `out` and any ``**ranges``."""
    _, *others = inspect.signature(function).parameters.values()
    return {p.name: p for p in others if p.name != "out" and p.kind is not p.VAR_KEYWORD}


def takes_ranges(function: Callable[..., Any]) -> bool:
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())


def usage(name: str) -> str:
    words = [
        parameter.name.upper() if parameter.default is parameter.empty else f"[{parameter.name.upper()}]"
        for parameter in parameters_of(step_table()[name].function).values()
        if parameter.kind is not parameter.KEYWORD_ONLY
    ]
    return " ".join([name, *words, *["PROPERTY=LOW:HIGH…"] * takes_ranges(step_table()[name].function)])


def step_named(word: str) -> str | None:
    letters = re.sub("[-_]", "", word.lower())
    return _ALIASES.get(letters) or next(
        (name for name in step_table() if name.replace("_", "") == letters), None
    )


def holds_labels(step_text: str) -> bool:
    return step_table()[step_named(step_text.split()[0]) or ""].gives == "labels"


@dataclass(frozen=True)
class Step:
    number: int
    text: str
    name: str
    subject: str  # the parameter that takes the image
    arguments: dict[str, Any]

    def __call__(self, picture: Picture, original: Picture) -> Picture:
        with _blamed(self.number, self.text):
            if self.name == "grey":
                return _grey(picture)
            function = step_table()[self.name].function
            arguments = {self.subject: picture.array} | self.arguments
            for name in set(IMAGES) & set(self.arguments):
                arguments[name] = original.array if isinstance(arguments[name], str) else arguments[name]
            if "axes" in parameters_of(function):
                arguments["axes"] = self._axes(picture)
            return nodata.apply(step_table()[self.name], picture, self.subject, arguments)

    def _axes(self, picture: Picture) -> Index:
        """Colour, channels and time go plane by plane. A Z stack does if anything in the step is 2-D."""
        given = self.arguments.get("axes")
        if isinstance(given, str):
            if missing := set(given) - set(picture.axes):
                raise ValueError(f"the image has no {missing.pop()} axis; its axes are {picture.axes}")
            return tuple(map(picture.axes.index, given))
        space = axes_named(picture, "ZYX")
        ndim = self._dimensions() or len(space)
        if given is None and ndim > len(space):
            raise ValueError(
                f"it is {ndim}-D, but the image's axes are {picture.axes}; use a {len(space)}-D element, "
                "or name the axes to span with axes="
            )
        return given or space[-ndim:]

    def _dimensions(self) -> int | None:
        given = self.arguments
        for value in given.values():
            if isinstance(value, Element):
                return value.ndim
        if patterns := given.get("pattern") or given.get("patterns"):
            return int(patterns[0].hit.ndim)
        entry = step_table()[self.name]
        if shape := parameters_of(entry.function).get("shape"):
            return int(given.get("shape", shape.default)(1).ndim)
        if entry.dimensions_with(given) == (2,) or given.get("connectivity") in (4, 8):
            return 2
        lengths = [len(given[name]) for name in ("offset", "spacing") if len(given.get(name, ())) > 1]
        return lengths[0] if lengths else None


def parse_step(number: int, phrase: Phrase, load: Callable[[str], Any]) -> Step:
    with _blamed(number, phrase.text):
        if (name := step_named(phrase.name)) is None:
            hint = suggestion(
                phrase.name.lower(), [*step_table(), *_ALIASES], "`morphkit operators` lists them"
            )
            raise ValueError(f"no step is called {shown(phrase.name)}; {hint}")
        function = step_table()[name].function
        subject, parameters = next(iter(inspect.signature(function).parameters)), parameters_of(function)
        if subject == "marker" and "marker" in dict(phrase.options):  # then the flowing image is the mask
            subject, parameters = (
                "mask",
                {"marker": parameters.pop("mask").replace(name="marker")} | parameters,
            )
        places = [
            key for key, parameter in parameters.items() if parameter.kind is not parameter.KEYWORD_ONLY
        ]
        places = places[1:] if subject == "mask" else places

        texts = dict(zip(places, phrase.arguments, strict=False))
        for key, text in phrase.options:
            if key not in parameters and not takes_ranges(function):
                raise ValueError(
                    f"{name} has no option {shown(key)}; {suggestion(key, parameters or ['none'])}"
                )
            if key in texts:
                raise ValueError(f"{key} is given twice")
            texts[key] = text
        arguments = {
            key: _value(name, key, text, load) if key in parameters else parse_range(text, key)
            for key, text in texts.items()
        }
        if "image" in parameters and any(key.startswith("intensity_") for key in texts):
            arguments.setdefault("image", _INPUT)
        missing = [
            key for key, p in parameters.items() if p.default is p.empty and key not in {*texts, "axes"}
        ]
        if missing or len(phrase.arguments) > len(places):
            problem = (
                f"{missing[0]} is missing" if missing else f"{shown(phrase.arguments[len(places)])} is extra"
            )
            raise ValueError(f"{problem}; write {usage(name)}, then any key=value options")
        return Step(number, phrase.text, name, subject, arguments)


def _value(step: str, key: str, text: str, load: Callable[[str], Any]) -> Any:
    if key in IMAGES:
        return _INPUT if text.lower() == _INPUT else load(text)
    if key == "element" and re.fullmatch(r"[0-9]*\.?[0-9]", text) and set(text) - set("01."):
        raise ValueError(f"{text} is not an element; write a shape, as in disk:{text} or square:{text}")
    return OWN_PARSERS.get((step, key), PARSERS[key])(text, key)


def _grey(picture: Picture) -> Picture:
    if "C" not in picture.axes and "S" not in picture.axes:
        return picture
    if sample_count(picture) not in (3, 4):
        raise ValueError(f"the image has channels ({picture.axes}, {picture.array.shape}), not RGB colour")
    return without_axis(picture, len(picture.axes) - 1, grey(filled(picture)))


@contextlib.contextmanager
def _blamed(number: int, text: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        cause = (
            f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        )
        raise ValueError(f"step {number}, {shown(text)}: {cause}") from error

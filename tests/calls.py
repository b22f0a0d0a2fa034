"""One call of every operator that gives an array, for the tests of the rules that they all share."""

import inspect

import morphkit as mk
from morphkit.calling.table import OPERATORS

_VALUES = {"h": 1, "min_area": 4, "radius": 2, "offset": (1, -2), "pattern": ".00/110/.1.", "max_length": 3}
_VALUES |= {"distance": 2.5, "element": mk.Element.from_text("110/011/010")}
_SECOND_IMAGES = ("mask", "marker", "markers")
NAMES = sorted(
    name for name, entry in OPERATORS.items() if "out" in inspect.signature(entry.function).parameters
)


def call(name, image, second, **options):
    """`image` must be non-zero at (1, 1) and zero at (0, 0)."""
    function = getattr(mk, name)
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if parameter.name in _SECOND_IMAGES and parameter.default is parameter.empty:
            options[parameter.name] = second
        elif parameter.name == "seed":
            options["seed"] = (0, 0) if name == "fill_region" else (1, 1)
        elif parameter.name in _VALUES:
            options[parameter.name] = _VALUES[parameter.name]
    return function(image, **options)


def inputs(rng, shape, dtype="u1"):
    image, second = rng.integers(0, 4, (2, *shape)).astype(dtype)
    image[..., 1, 1], image[..., 0, 0] = 1, 0
    return image, second

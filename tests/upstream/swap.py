"""Putting the adapters in their originals' place from outside, in modules that are already imported."""

import importlib
import sys
from collections.abc import Callable, Iterable
from types import FunctionType

# Each library module, and morphkit's stand-in for it.
SCIPY = {"scipy.ndimage": "morphkit.ndimage"}
SKIMAGE = {
    f"skimage.{name}": f"morphkit.skimage.{name}" for name in ("morphology", "segmentation", "measure")
}


def pairs(modules: dict[str, str]) -> dict[Callable, Callable]:
    """The adapter of each original that has one."""
    found = {}
    for theirs, ours in modules.items():
        library, stand_in = importlib.import_module(theirs), importlib.import_module(ours)
        for name, value in vars(stand_in).items():
            if isinstance(value, FunctionType) and not name.startswith("_"):
                found[getattr(library, name)] = value
    return found


def replace(replacements: dict[object, object], packages: Iterable[str]) -> None:
    """Rebind every global name in these packages' modules that stands for one of the keys."""
    by_identity = {id(old): new for old, new in replacements.items()}
    prefixes = tuple(f"{package}." for package in packages)
    for name, module in list(sys.modules.items()):
        if f"{name}.".startswith(prefixes):
            for key, value in list(vars(module).items()):
                if id(value) in by_identity:
                    setattr(module, key, by_identity[id(value)])

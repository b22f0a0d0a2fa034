"""Stores that appear whole or not at all, and that take the place of nothing but their like."""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from morphkit.base.types import Array
from morphkit.io.atomic import hidden_beside

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")
# The names of chunks, of their folders, and of those that Zarr was still writing.
_CHUNK = re.compile(r"(c|\d+)(\.\d+)*(\.\w+\.partial)?")
_LITTER = (".DS_Store", "Thumbs.db")
_ALIVE = "in-progress"


def is_zarr(path: Path) -> bool:
    """Whether it is a store, or is named like one."""
    marks = ("zarr.json", ".zarray", ".zgroup")
    return path.suffix.lower() == ".zarr" or any(os.path.isfile(path / name) for name in marks)  # noqa: PTH113


def holds_one_image(folder: Path) -> bool:
    """Whether the folder is an OME-Zarr image with its levels, and nothing else: no labels, no tables."""
    try:
        attributes = _json(folder / ".zattrs") or _json(folder / "zarr.json")["attributes"]["ome"]
        (multiscale,) = attributes["multiscales"]
        levels = {folder / level["path"] for level in multiscale["datasets"]}
        return all(level.is_dir() for level in levels) and _holds_only(folder, levels)
    except (KeyError, TypeError, ValueError, OSError):
        return False


def check_replaceable(path: Path, by_image: bool) -> None:
    """An array gives way to a new store, and an OME-Zarr image to another. No other file or folder does."""
    real = path.resolve()
    if not real.parent.is_dir():
        raise ValueError(f"{path}: the folder {path.parent} does not exist; create it first")
    if outer := next(filter(_is_array, real.parents), None):
        raise ValueError(f"{path}: would be part of the Zarr array {outer}; choose a name outside it")
    if not real.exists() or _holds_one_array(real) or (by_image and holds_one_image(real)):
        return
    if _is_array(real):
        what = "holds other files beside a Zarr array"
    elif any((real / name).is_file() for name in _METADATA):
        what = "is a Zarr group"
    else:
        what = "exists and is not a Zarr array"
    raise ValueError(f"{path}: {what}, so it is not replaced; choose another name")


@contextlib.contextmanager
def workshop_beside(path: Path) -> Iterator[Path]:
    """A hidden folder for stores in the making, which is gone when the block ends."""
    folder = hidden_beside(path.resolve())
    try:
        folder.mkdir()
        (folder / _ALIVE).touch()
        yield folder
    finally:
        with contextlib.suppress(OSError):
            (folder / _ALIVE).unlink()
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def unmarked(folder: Path) -> Iterator[None]:
    """Inside, the array has no metadata on disk. Missing chunks read as blank, so it would look whole."""
    marks = {path: path.read_bytes() for name in _METADATA if (path := folder / name).exists()}
    for path in marks:
        path.unlink()
    yield
    for path, content in marks.items():
        path.write_bytes(content)


@dataclass(frozen=True, repr=False)
class Draft:
    """An array in a workshop. A cluster's task may outlive the run, and then clears away what it wrote."""

    array: Any
    workshop: Path

    def __setitem__(self, span: Any, values: Array) -> None:
        if not (self.workshop / _ALIVE).exists():
            raise OSError(
                f"{self.workshop.parent}: the run has ended, or this worker does not see the folder; "
                "all workers need the same paths"
            )
        try:
            self.array[span] = values
        finally:
            if not (self.workshop / _ALIVE).exists():
                shutil.rmtree(self.workshop, ignore_errors=True)


def deliver(new: Path, path: Path, is_image: bool) -> None:
    """Move a finished store out of its workshop. What it replaces goes in there, to be cleared away."""
    check_replaceable(path, is_image)  # hours may have passed since the first look
    target, old = path.resolve(), new.with_name("replaced")
    try:
        if target.exists():
            target.rename(old)
        new.rename(target)
    except BaseException:
        if old.exists() and not target.exists():
            old.rename(target)
        raise


def _json(path: Path) -> Any:
    with contextlib.suppress(OSError, ValueError):
        if isinstance(found := json.loads(path.read_bytes()), dict):
            return found
    return {}


def _is_array(folder: Path) -> bool:
    is_format_2 = bool(_json(folder / ".zarray")) and not (folder / ".zgroup").exists()
    return is_format_2 or _json(folder / "zarr.json").get("node_type") == "array"


def _contents(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if entry.name not in (*_METADATA, *_LITTER)]


def _holds_one_array(folder: Path) -> bool:
    return _is_array(folder) and all(_CHUNK.fullmatch(entry.name) for entry in _contents(folder))


def _holds_only(folder: Path, levels: set[Path]) -> bool:
    if folder in levels:
        return _holds_one_array(folder)
    ways = {above for level in levels for above in (level, *level.parents)}
    return all(entry in ways and _holds_only(entry, levels) for entry in _contents(folder))

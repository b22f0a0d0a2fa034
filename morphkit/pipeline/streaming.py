"""A pipeline from one Zarr array to another, a few chunks in memory at a time.

Each step is stored before the next starts. Then every task reads its own margins from disk, and a step that
passes over its input many times, as a threshold or a reconstruction does, recomputes nothing.
"""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from morphkit.chunked.arrays import as_dask, require, task_chunks
from morphkit.io import Picture
from morphkit.io.atomic import hidden_beside
from morphkit.pipeline.pipeline import Pipeline, stages
from morphkit.pipeline.steps import Step


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def stream(pipeline: Pipeline, source: Path, target: Path, compute: Callable[[str, Any], None]) -> None:
    """`compute(title, work)` runs each step's Dask work. The target appears only when all is done."""
    zarr, da = require("zarr"), require("dask.array")
    if target.exists() and not is_zarr(target):
        raise ValueError(
            f"{target}: exists and is not a Zarr array, so it is not replaced; choose another name"
        )
    stored = _opened(source)
    picture = Picture(as_dask(stored, str(source)), _axes(stored))
    workshop = hidden_beside(target.resolve())

    def settle(step: Step, result: Picture) -> Picture:
        array = result.array
        names = _dimension_names(stored)
        copy = zarr.create_array(
            workshop / str(step.number),
            shape=array.shape,
            dtype=array.dtype,
            chunks=stored.chunks[: array.ndim],
            dimension_names=names[: array.ndim] if names else None,
            attributes={key: value for key, value in stored.attrs.items() if key != "_ARRAY_DIMENSIONS"},
        )
        # Each task writes whole chunks, so none needs a lock.
        compute(
            step.text, da.store(da.asarray(array).rechunk(task_chunks(copy)), copy, lock=False, compute=False)
        )
        shutil.rmtree(workshop / str(step.number - 1), ignore_errors=True)
        return replace(result, array=as_dask(copy, str(target)))

    workshop.mkdir()
    try:
        count = sum(1 for _ in stages(pipeline, picture, settle))
        _swap(workshop / str(count), target.resolve(), workshop / "old")
    finally:
        shutil.rmtree(workshop, ignore_errors=True)


def _swap(new: Path, target: Path, old: Path) -> None:
    try:
        if target.exists():
            target.rename(old)
        new.rename(target)
    except BaseException:
        if old.exists() and not target.exists():
            old.rename(target)
        raise


def _opened(path: Path) -> Any:
    try:
        stored = require("zarr").open(path.resolve(), mode="r")
    except (ValueError, TypeError, KeyError, OSError) as error:
        raise ValueError(f"{path}: not a readable Zarr array ({error})") from error
    if not hasattr(stored, "shape"):
        inside = next(iter(sorted(stored.array_keys())), "NAME")
        raise ValueError(f"{path}: a Zarr group, not an array; name an array in it, as in {path / inside}")
    return stored


def _dimension_names(stored: Any) -> list[str] | None:
    names = getattr(stored.metadata, "dimension_names", None) or stored.attrs.get("_ARRAY_DIMENSIONS")
    return list(names) if names else None


def _axes(stored: Any) -> str:
    """The letters of the dimensions, if their names are t, c, z, y and x. Else they are guessed."""
    known = {"t": "T", "time": "T", "c": "C", "channel": "C", "band": "C", "z": "Z", "y": "Y", "x": "X"}
    letters = "".join(known.get(str(name).lower(), "Q") for name in _dimension_names(stored) or ())
    return letters if {"X", "Y"} <= set(letters) else ""

"""The one rule for every command's outputs: none destroys anything else.

Files are told apart by their device and number, so that links and other spellings of a name hide nothing.
"""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from morphkit.io.folders import images_in
from morphkit.io.zarr_drafts import holds_one_image

_STORE_FILES = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")
_Identity = tuple[int, int] | Path


def check_outputs(
    outputs: Sequence[Path | None],
    overwrite: bool,
    inputs: Iterable[Path | None],
    *,
    results: Mapping[Path, Path] | None = None,
    new_folder: Path | None = None,
) -> None:
    """Before any work: every output can be made, and none would destroy anything.

    `inputs` are all the files and stores that the command reads. `results` gives, for an output that is the
    processed image of one whole input, that input: only such an output may take its place. `new_folder` is
    one that the command will create.
    """
    given = [part for path in inputs if path is not None for part in _parts(path)]
    read = {_identity(path): path for path in given}
    holders = {_identity(folder): path for path in given for folder in _folders_above(path)}
    taken: set[_Identity] = set()
    for path in (path for path in outputs if path is not None):
        identity, source = _identity(path), (results or {}).get(path)
        if identity in taken:
            raise ValueError(f"{path}: named for two outputs; give each its own name")
        taken.add(identity)
        if identity in holders:
            raise ValueError(
                f"{path}: holds the input {holders[identity]}; give the output a name of its own"
            )
        if identity in read and (source is None or _identity(source) != identity):
            alias = "an input" if read[identity] == path else f"the input {read[identity]}"
            raise ValueError(f"{path}: is {alias}, which would be lost; give the output a name of its own")
        _check_place(path, is_store=source is not None and path.suffix.lower() == ".zarr")
        for folder in _real(path).parents if path.exists() else ():
            if _identity(folder) in read and _store_kind(folder):
                raise ValueError(f"{path}: is part of the input {folder}; give the output a name of its own")
        if path.parent != new_folder and not _real(path).parent.is_dir():
            raise ValueError(f"{path}: the folder {path.parent} does not exist; create it first")
        if path.exists() and not overwrite:
            raise ValueError(f"{path}: already exists; pass --overwrite to replace it")


def _parts(path: Path) -> list[Path]:
    """The input, and the other files that are read for it: a folder's slices, or a header's pixels."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_dir():
            return [path] if _store_kind(path) else [path, *images_in(path, quiet=True)]
        if path.suffix.lower() == ".nhdr":
            from morphkit.io.nrrd import data_file

            return [path, data_file(path) or path]
    return [path]


def _check_place(path: Path, is_store: bool) -> None:
    """Only a store replaces a folder, and only one array or one image. No part of a store is replaced."""
    real = _real(path)
    if real.is_dir() and not (is_store and (_store_kind(real) == "array" or holds_one_image(real))):
        what = (
            f"a Zarr {kind}"
            if (kind := _store_kind(real))
            else "a folder, not a Zarr array"
            if is_store
            else "a folder"
        )
        raise ValueError(f"{path}: is {what}, so it is not replaced; choose another name")
    for folder in real.parents:
        kind = _store_kind(folder)
        if kind == "array" or (kind and folder == real.parent and real.name in _STORE_FILES):
            raise ValueError(f"{path}: would be part of the Zarr {kind} {folder}; choose a name outside it")


def _store_kind(folder: Path) -> str | None:
    with contextlib.suppress(OSError):
        if (folder / ".zgroup").is_file():
            return "group"
        if (folder / ".zarray").is_file():
            return "array"
        if (folder / "zarr.json").is_file():
            with contextlib.suppress(ValueError, AttributeError):
                if json.loads((folder / "zarr.json").read_bytes()).get("node_type") == "array":
                    return "array"
            return "group"
    return None


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike Path.resolve, this never raises on a loop of links


def _identity(path: Path) -> _Identity:
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return _real(path)


def _folders_above(path: Path) -> Iterator[Path]:
    """Those that hold the file, and those that hold a link on the way to it."""
    yield from _real(path).parents
    for step in (path, *path.parents):
        if step.is_symlink():
            yield _real(step.parent)
            yield from _real(step.parent).parents

"""Grids of cells as text, the form that elements and patterns share.

A row ends at a newline or ``/``, a plane at two of them, a volume at three. A final
``@row,column`` places the origin, and its length settles the number of axes.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from morphkit.base.checks import shown
from morphkit.base.types import Array, Index

_MAX_AXES = 32


def centre(shape: Index) -> Index:
    return tuple(side // 2 for side in shape)


def tidy(text: str) -> str:
    """The text without its byte-order mark, outer blanks and capitals."""
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, got {shown(text)}")
    return text.replace("\ufeff", "").strip().lower()


def characters(row: str) -> list[str]:
    return list(re.sub(r"[\s,]", "", row))


def words(row: str) -> list[str]:
    return row.replace(",", " ").split()


def read_grid(text: str, cells_of: Callable[[str], list[str]]) -> tuple[Array, Index | None]:
    """The cells, as an array of strings, and the origin if the text gives one."""
    body, marked, place = tidy(text).partition("@")
    body = "/".join(line.strip().strip("/") for line in body.strip().splitlines()).strip("/")
    body = re.sub(r"\s*/\s*", "/", body)
    depth = max(map(len, re.findall("/+", body)), default=1)
    origin = _read_origin(place) if marked else None
    if max(depth + 1, len(origin or ())) > _MAX_AXES:
        raise ValueError(f"the text has more than {_MAX_AXES} axes; end each row with a single /")

    def split(part: str, level: int) -> list[Any]:
        return [split(piece, level - 1) for piece in part.split("/" * level)] if level else cells_of(part)

    try:
        grid = np.array(split(body, depth), dtype=str)
    except ValueError:
        raise ValueError(f"the rows of {shown(text)} differ in length; give each as many cells") from None
    if grid.size == 0:
        raise ValueError(f"{shown(text)} has no cells; write rows such as 010/111/010")
    if origin is not None:
        if len(origin) == 1 and grid.shape[:-1] == (1,):
            grid = grid[0]
        if len(origin) < grid.ndim:
            raise ValueError(f"the origin in {shown(text)} needs {grid.ndim} numbers, one for each axis")
        grid = grid.reshape((1,) * (len(origin) - grid.ndim) + grid.shape)
    return grid, origin


def write_grid(cells: Array, origin: Index) -> str:
    """The inverse of `read_grid`."""
    width = max(map(len, cells.flat))

    def join(part: Array) -> str:
        if part.ndim == 1:
            return " ".join(cell.rjust(width) for cell in part)
        return ("\n" * (part.ndim - 1)).join(map(join, part))

    axes_show = cells.ndim == 2 or (cells.ndim > 2 and len(cells) > 1)
    if axes_show and origin == centre(cells.shape):
        return join(cells)
    return f"{join(cells)}\n@{','.join(map(str, origin))}"


def require_cells(grid: Array, allowed: str, meaning: str) -> None:
    if strange := sorted(set(map(str, grid.flat)) - set(allowed)):
        raise ValueError(f"{strange[0]!r} is not a cell; write {meaning}")


def _read_origin(place: str) -> Index:
    parts = words(place)
    if not parts or not all(re.fullmatch(r"[-+]?[0-9]{1,18}", part) for part in parts):
        raise ValueError(f"the origin after @ must be whole numbers, as in @0,1; got {shown(place)}")
    return tuple(map(int, parts))

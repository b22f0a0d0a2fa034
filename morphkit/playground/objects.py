"""The objects in a result, for the page and as a file: the table that ``morphkit measure`` gives."""

from typing import Any

from morphkit.io.csv_text import csv_text
from morphkit.io.picture import Picture, filled, sample_count
from morphkit.pipeline.tables import object_table

_ROWS_SHOWN = 200


def summary(picture: Picture, are_labels: bool) -> dict[str, Any]:
    """The count and the first rows, as text; or a hint on how to get objects."""
    try:
        header, rows = _table(picture, are_labels)
    except ValueError as error:
        return {"hint": str(error)}
    shown = [
        [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows[:_ROWS_SHOWN]
    ]
    hint = f"These are the first {_ROWS_SHOWN}; the download has them all." * (len(rows) > _ROWS_SHOWN)
    return {"count": len(rows), "header": header, "rows": shown, "hint": hint}


def as_csv(picture: Picture, are_labels: bool) -> bytes:
    return csv_text(*_table(picture, are_labels)).encode()


def _table(picture: Picture, are_labels: bool) -> tuple[list[str], list[list[Any]]]:
    if sample_count(picture) > 1:
        raise ValueError("The result is in colour. Add the steps grey and threshold to get objects.")
    values = filled(picture)
    if not are_labels and ((values != 0) & (values != values.max(initial=0))).any():
        raise ValueError("The result is a grey image. Add a threshold step to get objects.")
    return object_table(picture, are_labels)

"""The options and checks for files that the commands share."""

import csv
import functools
import io
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from morphkit.io import read
from morphkit.io.atomic import replacing

FILE = click.Path(path_type=Path, readable=False)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options for reading, and pass the command a `reader` that follows them."""

    @click.option("--raw", is_flag=True, help="Read the stored samples: a label image's palette indices.")
    @click.option(
        "--series", type=click.IntRange(0), metavar="N", help="Which image of a TIFF that has several."
    )
    @click.option(
        "--max-size",
        default="4G",
        show_default=True,
        metavar="SIZE",
        help="Refuse files that decode to more.",
    )
    @functools.wraps(command)
    def wrapped(raw: bool, series: int | None, max_size: str, **others: Any) -> None:
        command(reader=functools.partial(read, raw=raw, series=series, max_bytes=_bytes(max_size)), **others)

    return wrapped


def write_csv(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO()
    # A unit comes from the file, so it is cut down to what no spreadsheet could take for a formula.
    names = [re.sub(r"\W", "_", name.replace("µ", "u")) for name in header]
    csv.writer(text).writerows([names, *rows])
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _bytes(text: str) -> float:
    if not (found := re.fullmatch(r"\s*(\d+\.?\d*)\s*([kmgt]?)i?b?\s*", text.lower())):
        raise click.BadParameter(
            f"{text!r} is not a size; write it as in 500M or 16G", param_hint="--max-size"
        )
    return float(found[1]) * 1024.0 ** " kmgt".index(found[2] or " ")

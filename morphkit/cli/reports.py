"""``morphkit granulometry`` and ``morphkit measure``"""

import functools
from pathlib import Path

import click

import morphkit.operators.granulometries
from morphkit.cli.files import FILE, overwrite_option, reading_options, write_csv
from morphkit.cli.messages import about, note, print_table
from morphkit.cli.outputs import check_outputs
from morphkit.elements.names import parse_number, shape_named
from morphkit.io import Picture
from morphkit.io.picture import axes_named, sample_count
from morphkit.pipeline.pipeline import Pipeline
from morphkit.pipeline.tables import object_table

_MAX_RADII, _ROWS_SHOWN = 10_000, 40
_csv_option = click.option("--csv", "table", type=FILE, metavar="FILE", help="Write the table here.")


@click.command(short_help="Measure the size distribution of bright grains.")
@click.argument("image", type=FILE)
@click.option(
    "--radii", default="1:20", show_default=True, help="FIRST:LAST[:STEP], or a list such as 2,4,8."
)
@click.option("--shape", default="disk", show_default=True, help="disk, ball, diamond, octagon or square.")
@_csv_option
@click.option("--plot", type=FILE, metavar="FILE", help="Draw the spectrum here.")
@overwrite_option
@reading_options
def granulometry(
    image: Path,
    radii: str,
    shape: str,
    table: Path | None,
    plot: Path | None,
    overwrite: bool,
    reader: "functools.partial[Picture]",
) -> None:
    """Sieve IMAGE with ever larger openings, and show what each radius removes.

    Radii are in pixels. Grains show at the first radius that no longer fits into them. For dark grains, run
    `complement` first.

    \b
    Examples:
      morphkit granulometry gravel.png --radii 1:40 --csv sizes.csv --plot sizes.png
      morphkit granulometry stack.tif --radii 2,4,8 --shape ball
    """
    from morphkit.cli import figures

    with about("--radii"):
        sizes = _radii(radii)
    element = shape_named(shape.strip().lower())
    ndim = element(max(sizes)).ndim
    check_outputs([table, plot], overwrite, [image])
    if plot:
        figures.check_name(plot)
    picture = reader(image)
    with about(image):
        if sample_count(picture) in (3, 4):
            note(f"Note: {image} is in colour, so its luminance is measured.")
            picture = Pipeline("grey")(picture)
        axes = axes_named(picture, "ZYX")[-ndim:]
        found = morphkit.operators.granulometries.granulometry(
            picture.array, sizes, element, axes=axes, nan_policy="omit"
        )

    header = ["radius", "volume", "spectrum"]
    rows = list(zip(found.radii.tolist(), found.volume.tolist(), found.spectrum.tolist(), strict=True))
    peak = max(*found.spectrum.tolist(), 1e-300)
    print_table(
        [*header, ""], [[*row, "█" * round(40 * row[2] / peak) if row[2] > 0 else ""] for row in rows], [3]
    )
    if table:
        write_csv(table, header, rows)
    if plot:
        figures.save(figures.spectrum(found), plot)


@click.command(short_help="List the objects of a mask or label image.")
@click.argument("image", type=FILE)
@_csv_option
@overwrite_option
@reading_options
def measure(image: Path, table: Path | None, overwrite: bool, reader: "functools.partial[Picture]") -> None:
    """Give each object of IMAGE a row: its area, centroid and bounding box.

    IMAGE is a mask, whose objects are numbered in reading order, or a label image. Lengths are in the file's
    physical unit if it has one, and else in pixels. A box runs from min up to, but not including, max.

    \b
    Examples:
      morphkit measure mask.png --csv objects.csv
      morphkit measure palette_labels.png --raw
    """
    check_outputs([table], overwrite, [image])
    picture = reader(image)
    with about(image):
        header, rows = object_table(picture, are_labels=reader.keywords["raw"])
    if table:
        write_csv(table, header, rows)
    print_table(header, rows[:_ROWS_SHOWN] if table else rows)
    rest = f"; the rest are in {table}" if table and len(rows) > _ROWS_SHOWN else ""
    note(f"{len(rows)} object{'' if len(rows) == 1 else 's'}{rest}")


def _radii(text: str) -> list[float]:
    if ":" not in text:
        return [parse_number(part) for part in text.split(",")]
    first, last, step, *extra = [*map(parse_number, text.split(":")), 1]
    if len(extra) > 1 or not (step > 0 and 0 <= first <= last and (last - first) / step < _MAX_RADII):
        raise ValueError(f"write FIRST:LAST or FIRST:LAST:STEP, rising, with at most {_MAX_RADII} radii")
    return [round(first + n * step, 9) for n in range(int((last - first) / step + 1e-9) + 1)]

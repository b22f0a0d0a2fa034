"""A table of the objects in a mask or a label image."""

from typing import Any

import numpy as np

from morphkit.base.types import Array
from morphkit.io.picture import Picture, axes_named, sample_count
from morphkit.operators.labelling import flat_zones, label


def object_table(picture: Picture, are_labels: bool) -> tuple[list[str], list[list[Any]]]:
    """The header and a row for each object. Lengths are in the picture's unit, if it has one."""
    from skimage.measure import regionprops

    space = axes_named(picture, "ZYX")
    if sample_count(picture) > 1 or len(space) < 2:
        raise ValueError(
            f"its axes are {picture.axes}, but objects are measured in a 2-D or 3-D mask or label image. "
            "Use --raw if the colours are a palette of labels; else make a mask with 'grey | threshold otsu'"
        )
    others = [axis for axis in range(picture.array.ndim) if axis not in space]
    slices = picture.array.transpose(*others, *space)
    spacing = np.array(picture.spacing or (1,) * len(space))
    unit, letters = f"_{picture.unit}" if picture.unit else "", [picture.axes[axis].lower() for axis in space]

    header = [picture.axes[axis].lower() for axis in others]
    header += [
        "label",
        "pixels",
        ("area" if len(space) == 2 else "volume") + (unit and f"{unit}{len(space)}"),
    ]
    header += [f"{what}_{letter}{unit}" for what in ("centroid", "min", "max") for letter in letters]
    rows = []
    for index in np.ndindex(slices.shape[: len(others)]):
        numbers, compact = _labels(slices[index], are_labels)
        for region in regionprops(compact):
            size = int(region.num_pixels)
            places = np.concatenate([region.centroid, region.bbox]) * np.tile(spacing, 3)
            rows.append([*index, numbers[region.label], size, size * spacing.prod().item(), *places.tolist()])
    return header, rows


def _labels(image: Array, are_labels: bool) -> tuple[list[int], Array]:
    """The labels' own numbers, and the image with them as 1, 2, 3, … so that large ones cost nothing."""
    values = np.unique(image[image != 0])
    if len(values) <= 1 and not np.isnan(values).any():
        numbered = label(image)
        return list(range(int(numbered.max(initial=0)) + 1)), numbered
    whole = (values == np.floor(values)).all() and np.isfinite(values).all()
    wide = image.dtype.kind in "iu" and image.itemsize >= 4
    if not whole or not (are_labels or wide or len(np.unique(flat_zones(image)[image != 0])) == len(values)):
        raise ValueError(
            "it looks like a grey image, not a mask or labels. Make a mask first, with morphkit run "
            "'threshold otsu'; or pass --raw to take its whole values as labels"
        )
    return [0, *map(int, values)], np.where(image != 0, np.searchsorted(values, image) + 1, 0)

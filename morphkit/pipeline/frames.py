"""A picture of objects, frame by frame, each with the channels that its intensities come from."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from morphkit.base.types import Array, Index
from morphkit.calling.connectivity import adjacency
from morphkit.calling.door import as_image
from morphkit.calling.routes import summaries
from morphkit.io.picture import Picture, axes_named, filled, missing_pixels, sample_count
from morphkit.objects.finding import Found, find
from morphkit.pipeline.steps import Known


class Frame(NamedTuple):
    """One plane or volume."""

    place: dict[str, int]  # its index along the other axes, by their letters
    pixels: Array
    objects: Found
    channels: list[Array]  # with NaN where there is no data


def frames(objects: Picture, image: Picture | None, known: Known) -> Iterator[Frame]:
    """Objects that have no time axis serve every frame of an image that has one."""
    space = axes_named(objects, "ZYX")
    if sample_count(objects) > 1 or len(space) < 2:
        raise ValueError(
            f"its axes are {objects.axes}, but objects are measured in a 2-D or 3-D mask or label image. "
            "Use --raw if the colours are a palette of labels; else make a mask with 'grey | threshold otsu'"
        )
    planes, sides = _arranged(as_image(filled(objects)), objects.axes, "")
    values, repeats = (None, {}) if image is None else _intensities(objects, image)
    are_masks = known != "labels" and all(_is_mask(planes[index]) for index in np.ndindex(*sides.values()))
    for index in np.ndindex(*sides.values()):
        found = find(planes[index]) if are_masks else _labels(planes[index], known)
        for repeat in np.ndindex(*repeats.values()):
            place = dict(zip([*repeats, *sides], [*repeat, *index], strict=True))
            when = tuple(at for letter, at in place.items() if letter not in "cs")
            yield Frame(place, planes[index], found, [] if values is None else _channels(values[when], space))


def _arranged(array: Array, axes: str, late: str) -> tuple[Array, dict[str, int]]:
    """With the axes in `late` and then space last; and the sides of those before, by their column's name."""
    early = [axis for axis, letter in enumerate(axes) if letter not in f"{late}ZYX"]
    rest = [axes.index(letter) for letter in f"{late}ZYX" if letter in axes]
    unnamed = itertools.chain([""], itertools.count(2))
    names = [f"q{next(unnamed)}" if axes[axis] == "Q" else axes[axis].lower() for axis in early]
    sides = {name: array.shape[axis] for name, axis in zip(names, early, strict=True)}
    return array.transpose(*early, *rest), sides


def _intensities(objects: Picture, image: Picture) -> tuple[Array, dict[str, int]]:
    """The image's values, arranged; and its axes that the objects lack."""
    array, missing = as_image(image.array), missing_pixels(image)
    if missing is not None and missing.any():
        array = np.where(missing, np.nan, array if array.dtype.kind == "f" else array.astype(float))
    values, times = _arranged(array, image.axes, "CS")
    own_times = _arranged(objects.array, objects.axes, "CS")[1]
    if _extent(objects) != _extent(image) or list(own_times.items()) not in ([], list(times.items())):
        raise ValueError(
            f"the objects are {objects.axes} {objects.array.shape}, but the intensities {image.axes} "
            f"{image.array.shape}; they must lie on the same grid"
        )
    return values, {} if own_times else times


def _extent(picture: Picture) -> dict[str, int]:
    return {picture.axes[axis]: picture.array.shape[axis] for axis in axes_named(picture, "ZYX")}


def _channels(values: Array, space: Index) -> list[Array]:
    return [values[index] for index in np.ndindex(values.shape[: -len(space)])]


def _is_mask(plane: Array) -> bool:
    if plane.dtype == bool or plane.size == 0:
        return True
    parts = (plane[(slice(128),) * plane.ndim], plane)  # labels mostly show in a corner, which saves a pass
    found = (np.concatenate(summaries(_two_values, part)) for part in parts)
    return all((values == values[:1]).all() for values in found)


def _two_values(block: Array) -> Array:
    """Of its non-zero values: none, the only one, or one and 0 for any others."""
    value = block.max() or block.min()
    if value == 0:
        return np.zeros(0, block.dtype)
    return np.array(
        [value] if np.count_nonzero(block == value) == np.count_nonzero(block) else [value, 0], block.dtype
    )


def _labels(plane: Array, known: Known) -> Found:
    """Narrow integers and floats are more often grey, so each of their values must be in one piece."""
    if plane.dtype.kind != "f" or (np.isfinite(plane).all() and (plane == np.floor(plane)).all()):
        found = find(plane, as_labels=True)
        if known != "nothing" or (plane.dtype.kind in "iu" and plane.itemsize >= 4) or len(found.labels) < 2:
            return found
        if found.each_is_one_piece(adjacency(plane.shape, None, None).offsets):
            return found
    raise ValueError(
        "it looks like a grey image, not a mask or labels. Make a mask first, with a step such as "
        "'threshold otsu' in --pipeline; or pass --raw to take its whole values as labels"
    )

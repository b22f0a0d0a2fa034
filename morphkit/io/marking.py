"""No-data as files have it: one value that no valid pixel has."""

import math
from dataclasses import replace

import numpy as np

from morphkit.base.checks import limits
from morphkit.base.notes import note
from morphkit.base.types import Array
from morphkit.io.picture import Picture, can_hold, equal_to, put


def marked(picture: Picture) -> Picture:
    """The picture with its `nodata` in exactly the pixels that are missing.

    A mask becomes 0 and 1 with 255 for no-data, as GIS programs expect. Labels get their type's last value.
    """
    array, missing = picture.array, picture.missing
    own = picture.nodata if can_hold(array.dtype, picture.nodata) else None
    if missing is None or (own is None and not missing.any()):
        return replace(picture, nodata=own, missing=None)
    array = array.astype(np.uint8) if array.dtype == bool else array
    valid = array[~missing]
    if own is not None and not equal_to(own, valid).any():
        value = own
    else:
        while (free := _unused(valid)) is None:
            array = array.astype(f"{array.dtype.kind}{2 * array.itemsize}")
            valid = array[~missing]
        value = free
        if own is not None:
            note(f"Valid pixels have the no-data value {own:g}, so no-data is written as {value}.")
    return replace(picture, array=put(array, missing, value), nodata=value, missing=None)


def _unused(valid: Array) -> float | None:
    if valid.dtype.kind == "f":
        choices = [math.nan, float(np.finfo(valid.dtype).min), -math.inf]
    else:
        choices = sorted(limits(valid.dtype), key=abs, reverse=True)
    found = next((value for value in choices if not equal_to(value, valid).any()), None)
    if found is None and valid.itemsize == 8:
        raise ValueError("no value is left to mark no-data with; the valid pixels have every extreme")
    return found

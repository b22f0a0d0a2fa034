"""From objects and a request to their table."""

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.types import Array
from morphkit.calling.door import as_image, check_same_shape
from morphkit.chunked.arrays import aligned, is_chunked
from morphkit.objects.finding import Found, Objects, find
from morphkit.objects.properties import Table, table
from morphkit.objects.request import Request
from morphkit.objects.shapes import own_values
from morphkit.objects.sums import object_sums


def measured(objects: Found, image: Array | None, request: Request) -> Table:
    if isinstance(objects, Objects) and image is not None and is_chunked(image):
        if not image.size:
            return measured(objects, np.asarray(image), request)
        objects = find(aligned(objects.paint(objects.labels), image)[0], as_labels=True)
    if not isinstance(objects, Objects):
        from morphkit.objects import in_chunks

        return in_chunks.measured(objects, image, request)
    sums = object_sums(objects, image, request)
    return table(sums, own_values(objects, image, request), objects.shape, request)


def as_intensities(image: ArrayLike | None, objects: Array) -> Array | None:
    if image is None:
        return None
    values = as_image(image)
    if values.ndim == objects.ndim + 1:
        raise ValueError(
            f"image must have the shape of objects, {objects.shape}; got {values.shape}. Pass one channel"
        )
    check_same_shape(values, "image", objects, "objects")
    return values

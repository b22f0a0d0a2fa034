"""From colour to grey: the one step that changes a picture's axes."""

import numpy as np

from morphkit.base.types import Array
from morphkit.calling.door import as_clean
from morphkit.calling.routes import pointwise

_LUMINANCE = (0.2126, 0.7152, 0.0722)  # ITU-R BT.709


def grey(image: Array) -> Array:
    """Turn colour into luminance, in the same dtype. A grey image stays as it is.

    ::

        0.2126 R + 0.7152 G + 0.0722 B
    """
    f = as_clean(image)
    return pointwise(_luminance, f[..., 0], f[..., 1], f[..., 2], dtype=f.dtype)


def _luminance(*colours: Array) -> Array:
    dtype, (red, green, blue) = colours[0].dtype, _LUMINANCE
    total: Array = (
        np.float64(red) * colours[0] + np.float64(green) * colours[1] + np.float64(blue) * colours[2]
    )
    return (total if dtype.kind == "f" else np.rint(total)).astype(dtype)

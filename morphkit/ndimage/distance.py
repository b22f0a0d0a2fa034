"""SciPy's Euclidean distance transform."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt as scipy_edt

from morphkit.ndimage.arguments import per_axis
from morphkit.operators.distances import distance_transform


def distance_transform_edt(
    input: ArrayLike,
    sampling: Any = None,
    return_distances: bool = True,
    return_indices: bool = False,
    distances: Any = None,
    indices: Any = None,
) -> Any:
    """The distance to the background, as `scipy.ndimage.distance_transform_edt` gives.

    SciPy itself answers when indices are asked for, and when there is no background.
    """
    mask = np.atleast_1d(np.asarray(input, bool))
    spacing = np.asarray(per_axis(1 if sampling is None else sampling, mask.ndim, "sampling"), float)
    is_usual = not mask.all() and ((spacing > 1e-100) & (spacing < 1e100)).all()
    if return_indices or not return_distances or isinstance(indices, np.ndarray) or not is_usual:
        return scipy_edt(input, sampling, return_distances, return_indices, distances, indices)
    if not isinstance(distances, np.ndarray):
        return distance_transform(mask, spacing.tolist())
    if distances.shape != mask.shape or distances.dtype.type != np.float64:
        raise RuntimeError(
            f"distances must be float64 of shape {mask.shape}, got {distances.dtype} {distances.shape}"
        )
    distance_transform(mask, spacing.tolist(), out=distances)
    return None

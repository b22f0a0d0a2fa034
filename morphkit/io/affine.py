"""Where a volume lies in space, in the one form that NIfTI, NRRD and DICOM are converted through.

`metadata["affine"]` is 4×4. It takes the indices (x, y, z, 1) to a position in the picture's unit, whose axes
point to the patient's right, front and top, as in NIfTI.
"""

import numpy as np

from morphkit.base.types import Array
from morphkit.io.picture import Picture, known_sizes

LEFT_BACK_TOP = np.diag([-1.0, -1, 1, 1])  # to and from the axes of DICOM and ITK


def affine_of(picture: Picture) -> Array:
    """The picture's own, with steps as long as its spacing says; or else one from its spacing and origin."""
    matrix = np.array(picture.metadata.get("affine", np.eye(4)), float)
    if "affine" not in picture.metadata:
        matrix[:3, 3] = [*(picture.origin or ())[::-1], 0, 0, 0][:3]
    for column, size in (("XYZ".index(axis), size) for axis, size in known_sizes(picture).items()):
        length = np.linalg.norm(matrix[:3, column])
        if length and not np.isclose(length, size, rtol=1e-6, atol=0):
            matrix[:3, column] *= size / length
    return matrix

"""A pytest plugin. SciPy's tests look each function up in a private table before they call it."""

import scipy.ndimage
from scipy._lib import _array_api

from morphkit import ndimage


def pytest_configure():
    table = getattr(_array_api, "xp_capabilities_table", {})
    for name in ndimage.__all__:
        if getattr(scipy.ndimage, name) in table:
            table[getattr(ndimage, name)] = table[getattr(scipy.ndimage, name)]

"""How every loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# Numba checks a signed index for wrapping round at every access, which also stops it from vectorising.
at: Any = np.uintp


def compiled(function: F) -> F:
    """Compiled on the first call for each dtype, and cached on disk where there is a place for that."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder is writeable
        return cast(F, numba.njit(nogil=True)(function))

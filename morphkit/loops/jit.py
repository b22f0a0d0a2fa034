"""How every loop is compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # else Numba imports it in a loop's first call, where a fork could cut that short
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from morphkit.loops.cache import Cache

F = TypeVar("F", bound=Callable[..., Any])

# Numba checks a signed index for wrapping round at every access, which also stops it from vectorising.
at: Any = np.uintp
# Numba compiles a function anew for each literal that it is given, and takes a mix of signs for a float.
whole: Any = np.int64


def compiled(function: F, **options: Any) -> F:
    """Compiled on the first call for each dtype, and cached on disk where there is a place for that."""
    loop = numba.njit(nogil=True, **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writeable
        loop._cache = Cache(function)
    return cast(F, loop)


def is_cached(loop: Any, signature: tuple[Any, ...]) -> bool:
    """Whether a call with arguments of these types would compile nothing."""
    on_disk = isinstance(loop._cache, Cache) and loop._cache.holds(signature, loop.targetctx)
    return on_disk or signature in loop.overloads


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in (1, 3, 1)]  # for writing, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *hints]
        )
        return context.get_dummy_value()

    return numba.void(array, numba.intp), emit


# prefetch(array, i) starts to load array[i]. It is only a hint, so i may be out of range.
prefetch: Any = intrinsic(_prefetch)

# How far ahead in a queue to prefetch.
LOOKAHEAD = 12

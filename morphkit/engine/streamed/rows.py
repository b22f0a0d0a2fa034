"""All that depends on the dtype: five loops over a row, which the interpreter calls by their addresses.

Targets and sources are raw addresses. `values` points at pixels, and so gives the dtype.
"""

from functools import cache
from typing import Any

import numba

from morphkit.base.types import DType, Index
from morphkit.engine.streamed import vectors
from morphkit.engine.streamed.code import VECTOR
from morphkit.engine.streamed.vectors import peek, poke, size_of
from morphkit.loops.jit import compiled, is_cached


def _row_loop(function: Any) -> Any:
    return compiled(function, _nrt=False, error_model="numpy")


@_row_loop
def combine(case: int, target: int, size: int, count: int, shift: int, sources: Any, lifts: Any) -> int:
    """One rule over `count` rows, each at its source plus `shift`."""
    vectors.combine(case, target, size, sources, count, shift, lifts)
    return 0


@_row_loop
def copy(target: int, source: int, size: int, ceiling: Any) -> int:
    """1 if it saw NaN. Bytes are cut to the ceiling, since True may be stored as 255."""
    most, has_nan = ceiling[0], False
    if size >= VECTOR:
        has_nan = vectors.copy(target, source, size, most)
    for x in range(size // size_of(most) if size < VECTOR else 0):
        value = peek(source + x * size_of(most), most)
        has_nan |= value != value
        poke(target + x * size_of(most), most if value > most else value)
    return 1 if has_nan else 0


@_row_loop
def gather(target: int, source: int, count: int, offsets: Any, ceiling: Any) -> int:
    """As `copy`, from scattered places."""
    most, has_nan = ceiling[0], False
    for x in range(count):
        value = peek(source + offsets[x], most)
        has_nan |= value != value
        poke(target + x * size_of(most), most if value > most else value)
    return 1 if has_nan else 0


@_row_loop
def scatter(target: int, source: int, count: int, offsets: Any, like: Any) -> int:
    for x in range(count):
        poke(target + offsets[x], peek(source + x * size_of(like[0]), like[0]))
    return 0


@_row_loop
def fill(target: int, count: int, values: Any) -> int:
    value = values[0]
    for x in range(count):
        poke(target + x * size_of(value), value)
    return 0


@cache
def addresses(dtype: DType) -> Index:
    """Those of `combine`, `copy`, `gather`, `scatter` and `fill`, as C functions."""
    results = []
    for loop, signature in _signatures(dtype):
        loop.compile(signature)
        results.append(loop.overloads[signature])
    return tuple(
        each.library.get_pointer_to_function(each.fndesc.llvm_cfunc_wrapper_name) for each in results
    )


def are_cached(dtype: DType) -> bool:
    return all(is_cached(*pair) for pair in _signatures(dtype))


def _signatures(dtype: DType) -> list[tuple[Any, tuple[Any, ...]]]:
    word, words, pixels = numba.int64, *map(numba.types.CPointer, (numba.int64, numba.from_dtype(dtype)))
    return [
        (combine, (word, word, word, word, word, words, pixels)),
        (copy, (word, word, word, pixels)),
        (gather, (word, word, word, words, pixels)),
        (scatter, (word, word, word, words, pixels)),
        (fill, (word, word, pixels)),
    ]

"""Single instructions on 64-bit words, for the loops that keep a set as bits."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic


def _on_word(build: Callable[[Any, Any], Any], result: Any = numba.int64) -> Any:
    def typed(_: Any, word: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, arguments[0])

        return result(numba.uint64), emit

    return intrinsic(typed)


# The word with only bit i mod 64 set.
bit = _on_word(lambda code, i: code.shl(i.type(1), code.and_(i, i.type(63))), numba.uint64)
bit_count = _on_word(lambda code, word: code.ctpop(word))
# The place of a set bit in a word that has one.
lowest_bit = _on_word(lambda code, word: code.cttz(word, cgutils.true_bit))
highest_bit = _on_word(lambda code, word: code.xor(code.ctlz(word, cgutils.true_bit), word.type(63)))

"""A list of shifted passes, and the means to write one.

Value 0 is the image, and pass k makes value k + 1. A circuit is written for an erosion; a dilation runs the
same passes with the opposite shifts.
"""

import operator
from collections.abc import Iterable
from typing import NamedTuple

from morphkit.base.types import Index

# A value older than this many passes is computed again, not reused: each one kept alive costs a buffer.
_MEMORY = 64


class Shifted(NamedTuple):
    """A value, read at x + offset."""

    value: int
    offset: Index

    def moved(self, by: Iterable[int]) -> "Shifted":
        return Shifted(self.value, tuple(map(operator.add, self.offset, by)))


class Fold(NamedTuple):
    """min(first(x), second(x + shift))"""

    first: int
    second: int
    shift: Index


class Lift(NamedTuple):
    """first(x) − height"""

    first: int
    height: float


class Circuit:
    def __init__(self, ndim: int) -> None:
        self.passes: list[Fold | Lift] = []
        self.image = self.result = Shifted(0, (0,) * ndim)
        self._made: dict[Fold | Lift, int] = {}
        self._lines: dict[tuple[int, int], dict[int, Shifted]] = {}

    def fold(self, a: Shifted, b: Shifted) -> Shifted:
        """The minimum of two values."""
        if a == b:
            return b
        a, b = sorted((a, b))
        shift = tuple(map(operator.sub, b.offset, a.offset))
        return Shifted(self._add(Fold(a.value, b.value, shift)), a.offset)

    def lift(self, a: Shifted, height: float) -> Shifted:
        return Shifted(self._add(Lift(a.value, height)), a.offset) if height else a

    def spread(self, a: Shifted, step: Index, length: int, gap: int = 1) -> Shifted:
        """The minimum of `a` at 0, step, …, (length − 1)·step, by doubling.

        It may leave holes of under `gap` steps, for a caller who fills them later.
        """
        jumps, covered = [], 0
        while covered < length - 1:
            jumps.append(min(covered + gap, length - 1 - covered))
            covered += jumps[-1]
        # Longest first: the margin that the later passes must still cover shrinks soonest.
        for jump in sorted(jumps, reverse=True):
            a = self.fold(a, a.moved(jump * part for part in step))
        return a

    def line(self, a: Shifted, axis: int, length: int) -> Shifted:
        """As `spread` along an axis, but grown from the longest line of `a` already at hand."""
        zero = self.image.offset
        known = self._lines.setdefault((a.value, axis), {1: Shifted(a.value, zero)})
        have = max(n for n, line in known.items() if n == 1 or (n <= length and self._fresh(line.value)))
        while have < length:
            jump = min(have, length - have)
            known[have + jump] = self.fold(known[have], known[have].moved(along(axis, len(zero), jump)))
            have += jump
        return known[length].moved(a.offset)

    def _fresh(self, value: int) -> bool:
        return value > len(self.passes) - _MEMORY

    def _add(self, step: Fold | Lift) -> int:
        if step not in self._made or not self._fresh(self._made[step]):
            self.passes.append(step)
            self._made[step] = len(self.passes)
        return self._made[step]


def along(axis: int, ndim: int, distance: int = 1) -> Index:
    return tuple(distance if other == axis else 0 for other in range(ndim))

"""A formula's chains, compiled to run on one flat window."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from morphkit.base.types import Array, Index
from morphkit.engine.box import Box
from morphkit.engine.domain import Domain
from morphkit.engine.formula import Chain, Formula
from morphkit.engine.tiled.kernel import Kernel


class _Stage(NamedTuple):
    kernel: Kernel
    erodes: bool
    reads: Box  # the offsets from an output pixel


def flat_strides(shape: Index) -> Index:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def flat_index(index: Index, strides: Index) -> int:
    position: int = sum(map(operator.mul, index, strides))
    return position


def flat_length(shape: Index, strides: Index) -> int:
    """The positions from the first pixel of a box to its last."""
    return flat_index(shape, strides) - sum(strides) + 1


class Program:
    """Computes `span` consecutive positions of each chain, from the window that they need."""

    def __init__(self, formula: Formula, strides: Index, span: int, domain: Domain) -> None:
        pixel = Box.of((1,) * len(strides))
        reach = formula.needs(pixel)

        def compiled(chain: Chain) -> tuple[int, list[_Stage]]:
            box, stages = pixel, list[_Stage]()
            for step in reversed(list(chain.one_by_one())):
                kernel = Kernel(step, strides, span + flat_length(box.shape, strides) - 1, domain)
                box = box.plus(step.reach)
                stages.insert(0, _Stage(kernel, step.erodes, box))
            return flat_index(box.seen_from(reach.start).start, strides), stages

        self._chains = [compiled(chain) for chain in formula.chains]
        widest = max((stage.kernel.buffers for _, stages in self._chains for stage in stages), default=0)
        self.buffers = widest + len(self._chains)

    def __call__(
        self,
        window: Array,
        spare: list[Array],
        fence: Callable[[Array, Box, bool], None] | None = None,
        out: Array | None = None,
    ) -> list[Array]:
        """The flat value of each chain. `fence` sees each filter's input first; `out` takes the last pass."""
        values = []
        for start, stages in self._chains:
            value, holder = window[start:], None
            for stage in stages:
                if fence:
                    fence(value, stage.reads, stage.erodes)
                value, new_holder = stage.kernel(value, spare, out if stage is stages[-1] else None)
                if holder is not None:
                    spare.append(holder)
                holder = new_holder
            values.append(value)
        return values

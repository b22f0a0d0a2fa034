"""How any window of a lazy array follows from windows of stored ones. This is what fuses local steps."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from morphkit.base.threads import set_workers
from morphkit.base.types import Array, DType, Index
from morphkit.chunked.spans import Span, widened, within


@dataclass(frozen=True, eq=False, repr=False)
class Recipe:
    """A stored array if it has a `source`; else a function of its inputs that looks as far as `reach`.

    A source is sliced as a Zarr array is. Recipes of one name give the same pixels.
    """

    name: str
    shape: Index
    dtype: DType
    source: Any = None
    function: Callable[..., Array] | None = None
    inputs: tuple["Recipe", ...] = ()
    reach: Index = ()

    @cached_property
    def steps(self) -> list["Recipe"]:
        """All that it is made of, each once and after its own inputs."""
        found: dict[str, Recipe] = {}
        pending = [self]
        while pending:
            if needed := next((part for part in pending[-1].inputs if part.name not in found), None):
                pending.append(needed)
            else:
                found[pending[-1].name] = pending[-1]
                pending.pop()
        return list(found.values())

    @cached_property
    def margins(self) -> dict[str, Index]:
        """How far beyond a window of the result each step is needed."""
        margins = dict.fromkeys((step.name for step in self.steps), (0,) * len(self.shape))
        for step in reversed(self.steps):
            for part in step.inputs:
                margins[part.name] = tuple(map(max, margins[part.name], _sum(margins[step.name], step.reach)))
        return margins

    @property
    def margin(self) -> Index:
        return tuple(map(max, zip(*self.margins.values(), strict=True)))

    @property
    def stored(self) -> list["Recipe"]:
        return [step for step in self.steps if step.function is None]

    @property
    def itemsize(self) -> int:
        return max(step.dtype.itemsize for step in self.steps)

    def window(self, span: Span, read: Callable[["Recipe", Span], Array]) -> Array:
        """The pixels in the span. No margin is invented at the border, so each step's own rule acts there."""
        readers = Counter(part.name for step in self.steps for part in step.inputs)
        held: dict[str, tuple[Span, Array]] = {}

        def taken(part: Recipe, wanted: Span) -> Array:
            readers[part.name] -= 1
            place, values = held[part.name] if readers[part.name] else held.pop(part.name)
            return values[within(wanted, place)]

        for step in self.steps:
            own = widened(span, self.margins[step.name], self.shape)
            if step.function is None:
                held[step.name] = own, read(step, own)
                continue
            wide = widened(own, step.reach, self.shape)
            with set_workers(1):
                held[step.name] = wide, step.function(*[taken(part, wide) for part in step.inputs])
        return taken(self, span)


def _sum(margin: Index, reach: Index) -> Index:
    return tuple(a + b for a, b in zip(margin, reach, strict=True))

"""The language in which operators are written: chains of erosions and dilations, combined pixel by pixel.

``f - f.erode(b).dilate(b)`` computes nothing. It describes a white top-hat, and the engine then runs the
whole of it on one tile at a time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from morphkit.base.types import Index
from morphkit.elements.element import Element, support
from morphkit.engine.arithmetic import difference
from morphkit.engine.box import Box
from morphkit.engine.planning.planner import recipe


class Filter(NamedTuple):
    element: Element
    erodes: bool
    times: int = 1

    @property
    def reach(self) -> Box:
        """The offsets that one application reads."""
        mask, _, corner = support(self.element)
        box = Box.of(mask.shape).moved(corner)
        return box if self.erodes else Box(tuple(1 - n for n in box.stop), tuple(1 - n for n in box.start))


class Chain(NamedTuple):
    """The image after some erosions and dilations."""

    filters: tuple[Filter, ...] = ()

    def erode(self, element: Element, times: int = 1) -> "Chain":
        return Chain((*self.filters, Filter(element, True, times))) if times else self

    def dilate(self, element: Element, times: int = 1) -> "Chain":
        return Chain((*self.filters, Filter(element, False, times))) if times else self

    def open(self, element: Element) -> "Chain":
        return self.erode(element).dilate(element)

    def close(self, element: Element) -> "Chain":
        return self.dilate(element).erode(element)

    def __sub__(self, other: "Chain") -> "Formula":
        return Formula((self, other), difference)

    def one_by_one(self) -> Iterator[Filter]:
        return (Filter(element, erodes) for element, erodes, times in self.filters for _ in range(times))

    def needs(self, box: Box) -> Box:
        """The pixels of the image on which the chain's values in `box` depend."""
        for step in self.filters:
            start, stop = step.reach
            times = step.times
            box = box.plus(Box(tuple(n * times for n in start), tuple((n - 1) * times + 1 for n in stop)))
        return box


class Formula(NamedTuple):
    """``combine(*values of the chains, out=result)``; or the one chain itself."""

    chains: tuple[Chain, ...]
    combine: Callable[..., object] | None = None

    @property
    def filters(self) -> list[Filter]:
        return [step for chain in self.chains for step in chain.filters]

    @property
    def is_flat(self) -> bool:
        return not [
            step for chain in self.chains for step in chain.filters if step.element.heights is not None
        ]

    @property
    def passes(self) -> int:
        return sum(len(recipe(step.element).circuit.passes) * step.times for step in self.filters)

    def needs(self, box: Box) -> Box:
        return Box.around(chain.needs(box) for chain in self.chains)

    def footprint(self, ndim: int) -> Box:
        """The offsets of every pixel that a result touches: itself, intermediate ones, and the image's."""
        pixel = Box.of((1,) * ndim)
        tails = (Chain(chain.filters[n:]) for chain in self.chains for n in range(len(chain.filters)))
        return Box.around([pixel, *(tail.needs(pixel) for tail in tails)])

    def margins(self, ndim: int) -> Index:
        """How much larger than a tile its window is."""
        return tuple(side - 1 for side in self.needs(Box.of((1,) * ndim)).shape)

    def with_elements(self, change: Callable[[Element], Element]) -> "Formula":
        chains = (
            Chain(tuple(step._replace(element=change(step.element)) for step in chain.filters))
            for chain in self.chains
        )
        return Formula(tuple(chains), self.combine)


IMAGE = Chain()

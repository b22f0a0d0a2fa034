"""Reconstruction across chunks: solve each alone, pass the rims to its neighbours, and repeat until stable.

Only the rims are kept between rounds, in the caller, so a lost worker loses nothing. The rounds run at once;
the array that comes back is lazy, and solves each chunk a last time from the settled rims.
"""

import bisect
import itertools
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import dask
import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from morphkit.base.threads import set_workers
from morphkit.base.types import Array, Index
from morphkit.chunked.arrays import aligned

_Span: TypeAlias = tuple[slice, ...]


class _Rim(NamedTuple):
    span: _Span
    values: Array
    mask: Array


@dataclass(repr=False)
class _Visit:
    """The work on one chunk, given what its neighbours have found so far."""

    solve: Callable[[Array, Array], Array]
    inert: Any
    reach: Index
    core: _Span
    window: _Span
    heard: list[_Rim]

    def solved(self, marker: Array, mask: Array) -> Array:
        shape = [part.stop - part.start for part in self.window]
        values, limit = np.full((2, *shape), self.inert, mask.dtype)
        for rim in (*self.heard, _Rim(self.core, marker, mask)):
            values[_within(rim.span, self.window)], limit[_within(rim.span, self.window)] = rim[1:]
        with set_workers(1):
            return self.solve(values, limit)[_within(self.core, self.window)]

    def rims(self, marker: Array, mask: Array) -> list[_Rim]:
        whole, found = _Rim(self.core, self.solved(marker, mask), mask), []
        for axis, (part, far) in enumerate(zip(self.core, self.reach, strict=True)):
            for end in (slice(part.start, part.start + far), slice(part.stop - far, part.stop)):
                if rim := _cut(whole, (*self.core[:axis], end, *self.core[axis + 1 :])):
                    found.append(_Rim(rim.span, rim.values.copy(), rim.mask.copy()))
        return found


def until_stable(
    solve: Callable[[Array, Array], Array], marker: Any, mask: Any, reach: Index, inert: Any
) -> Any:
    """`solve(marker, mask)` for the whole array. Pixels where both are `inert` pass nothing on."""
    marker, mask = aligned(marker, mask)
    reach = tuple(far if count > 1 else 0 for far, count in zip(reach, mask.numblocks, strict=True))
    edges = [[0, *itertools.accumulate(sizes)] for sizes in mask.chunks]
    rims: dict[Index, list[_Rim]] = {chunk: [] for chunk in np.ndindex(mask.numblocks)}

    def spans(chunk: Index, margins: Index) -> _Span:
        ends = zip(edges, chunk, margins, strict=True)
        return tuple(slice(max(at[i] - far, 0), min(at[i + 1] + far, at[-1])) for at, i, far in ends)

    def around(chunk: Index) -> Iterator[Index]:
        parts = zip(edges, spans(chunk, reach), strict=True)
        ranges = (
            range(bisect.bisect(at, part.start) - 1, bisect.bisect_left(at, part.stop)) for at, part in parts
        )
        return (other for other in itertools.product(*ranges) if other != chunk)

    def heard(told: list[_Rim], chunk: Index) -> list[_Rim]:
        window = spans(chunk, reach)
        return [part for rim in told if (part := _cut(rim, window))]

    def visit(chunk: Index) -> _Visit:
        news = heard([rim for other in around(chunk) for rim in rims[other]], chunk)
        return _Visit(solve, inert, reach, spans(chunk, (0,) * len(chunk)), spans(chunk, reach), news)

    markers, masks = marker.to_delayed(optimize_graph=False), mask.to_delayed(optimize_graph=False)
    pending = list(rims) if any(reach) and mask.size else []
    while pending:
        found = dask.compute(
            *(dask.delayed(visit(at).rims, name=_name())(markers[at], masks[at]) for at in pending)
        )
        stirred = set()
        for chunk, new in zip(pending, found, strict=True):
            old, rims[chunk] = rims[chunk], new
            stirred |= {other for other in around(chunk) if _differ(heard(old, other), heard(new, other))}
        pending = sorted(stirred)

    name = _name()
    tasks = {(name, *at): (visit(at).solved, (marker.name, *at), (mask.name, *at)) for at in rims}
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[marker, mask])
    return da.Array(graph, name, mask.chunks, meta=np.empty((0,) * mask.ndim, mask.dtype))


def _name() -> str:
    return f"reconstruction-{uuid.uuid4().hex}"


def _within(span: _Span, outer: _Span) -> _Span:
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(span, outer, strict=True))


def _cut(rim: _Rim, span: _Span) -> _Rim | None:
    shared = tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(rim.span, span, strict=True)
    )
    if any(part.start >= part.stop for part in shared):
        return None
    return _Rim(shared, rim.values[_within(shared, rim.span)], rim.mask[_within(shared, rim.span)])


def _differ(old: list[_Rim], new: list[_Rim]) -> bool:
    return len(old) != len(new) or any((a.values != b.values).any() for a, b in zip(old, new, strict=True))

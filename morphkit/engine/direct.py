"""The route for small elements, where copying tiles in and out would cost as much as the passes.

The flattened image is its own window, and the last pass writes straight into the result. Near the border the
shifts wrap into the next row, so that rim is computed apart, by the general route, and pasted in afterwards.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from morphkit import _workers
from morphkit._checks import Array, Index
from morphkit.engine import scratch, tiling
from morphkit.engine.borders import Border
from morphkit.engine.box import Box
from morphkit.engine.domain import Domain
from morphkit.engine.formula import Formula
from morphkit.engine.program import Program, flat_index, flat_length, flat_strides
from morphkit.engine.tiled import packs, run_tiled

CHUNK_BYTES = 2**20
# The route must save this many bytes of passes, to pay for the calls that the rim takes.
LEAST_SAVING = 2**22
_COPIES_SAVED = 3  # in and out, each a little dearer than a pass


class _Job:
    def __init__(self, formula: Formula, shape: Index, domain: Domain, workers: int) -> None:
        reach, strides = formula.needs(Box.of((1,) * len(shape))), flat_strides(shape)
        itemsize, size = domain.dtype.itemsize, math.prod(shape)
        footprint = formula.footprint(len(shape))
        self.before, self.after = [-n for n in footprint.start], [n - 1 for n in footprint.stop]
        self.lead, self.halo = flat_index(reach.start, strides), flat_length(reach.shape, strides) - 1
        first, last = flat_index(tuple(self.before), strides), size - flat_index(tuple(self.after), strides)

        self.workers = tiling.worker_count(size * itemsize, formula.passes, workers)
        rounds = max(round(size / max(CHUNK_BYTES // itemsize, 6 * self.halo) / self.workers), 1)
        span = -(-(last - first) // (rounds * self.workers))
        self.chunks = [(start, min(start + span, last)) for start in range(first, last, span)]
        spans = {stop - start for start, stop in self.chunks}
        self.programs = {span: Program(formula, strides, span, domain) for span in spans}
        self.formula, self.domain, self.cells = formula, domain, span + self.halo

    def chunk(self, image: Array, out: Array, start: int, stop: int) -> None:
        program, combine = self.programs[stop - start], self.formula.combine
        block, spare = scratch.borrow(program.buffers, self.cells, self.domain.dtype)
        values = program(image[start + self.lead :], spare, out=None if combine else out[start:stop])
        if combine:
            combine(*[value[: stop - start] for value in values], out=out[start:stop])
        scratch.give_back(block)

    def rim(
        self, image: Array, border: Border, out: Array, axis: int, found: list[tuple[Array, Array]]
    ) -> None:
        """The two ends of an axis, joined, make a thin image with the same borders."""
        before, after = self.before[axis], self.after[axis]
        depth = before + after + 1

        def part(array: Array, start: int, stop: int) -> Array:
            return array[(slice(None),) * axis + (slice(start, stop),)]

        side = image.shape[axis]
        ends = np.concatenate([part(image, 0, depth), part(image, side - depth, side)], axis)
        result = np.empty(ends.shape, out.dtype)
        run_tiled(self.formula, ends, Box.of(ends.shape), border, self.domain, result)
        found.append((part(out, 0, before), part(result, 0, before)))
        found.append((part(out, side - after, side), part(result, 2 * depth - after, 2 * depth)))


@lru_cache(maxsize=64)
def job_for(formula: Formula, shape: Index, domain: Domain, workers: int) -> _Job | None:
    """None where the general route is as good."""
    size, depths = math.prod(shape), formula.footprint(len(shape)).shape
    if not formula.filters or packs(formula, size, domain) or any(map(int.__gt__, depths, shape)):
        return None
    rim = sum(3 * depth / side for depth, side in zip(depths, shape, strict=True) if depth > 1)
    saving = size * domain.dtype.itemsize * (_COPIES_SAVED - rim * (formula.passes + 2 * _COPIES_SAVED))
    if saving < LEAST_SAVING:
        return None
    job = _Job(formula, shape, domain, workers)
    return job if job.halo * domain.dtype.itemsize <= max(CHUNK_BYTES, 2**19) else None


def run_direct(
    formula: Formula, image: Array, region: Box, border: Border, domain: Domain, out: Array
) -> bool:
    """Write the formula's values into `out`, or return False if this route does not suit."""
    if image.nbytes * _COPIES_SAVED < LEAST_SAVING or region != Box.of(image.shape):
        return False
    if not all(a.dtype == domain.dtype and a.flags.c_contiguous and a.flags.aligned for a in (image, out)):
        return False
    if (job := job_for(formula, image.shape, domain, _workers.available())) is None:
        return False
    rims: list[tuple[Array, Array]] = []
    axes = [axis for axis in range(image.ndim) if job.before[axis] or job.after[axis]]
    tasks: list[Callable[[], None]] = [partial(job.chunk, image.reshape(-1), out.reshape(-1), *chunk) for chunk in job.chunks]
    tasks += [partial(job.rim, image, border, out, axis, rims) for axis in axes]  # last, when the image is cached
    _workers.run_all(lambda task: task(), tasks, job.workers)
    for target, values in rims:
        target[...] = values
    return True

"""The engine's entrance: a formula and an image in, the result out."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from morphkit.base import threads
from morphkit.base.types import Array, DType, Index
from morphkit.elements.element import embed
from morphkit.engine.arithmetic import saturate
from morphkit.engine.borders import Border, within_reach
from morphkit.engine.box import Box
from morphkit.engine.domain import Domain, choose_domain
from morphkit.engine.formula import Chain, Filter, Formula
from morphkit.engine.naive import naive_filter
from morphkit.engine.tiled import tiling
from morphkit.engine.tiled.jobs import run_tiled

_FilterFunction = Callable[[Filter, Array, Box, Border, Domain], Array]

# A chain is fused while its added margins cost less than this many times the pixels of a lone filter's.
MAX_FUSED_GROWTH = 1.2
MAX_FUSED_FILTERS = 32
_MAX_MARGIN_PIXELS = 2**31
# Rows shorter than this copy slowly and are mostly margin, so tiles then run along another axis.
_SHORT_ROW = 24


def evaluate(
    formula: Formula,
    image: Array,
    border: Border,
    dtype: DType,
    *,
    omit_nan: bool = False,
    naive: bool = False,
    out: Array | None = None,
) -> Array:
    """The formula's value at every pixel. Its elements must have the image's number of axes."""
    if out is not None and (np.may_share_memory(out, image) or not out.dtype.isnative):
        out[...] = evaluate(formula, image, border, dtype, omit_nan=omit_nan, naive=naive)
        return out
    formula, domain = choose_domain(formula, image, border.cval, omit_nan)
    if out is None:
        out = np.empty_like(image, dtype)
    if image.size == 0:
        return out

    formula, order, fused = arrange(formula, image.shape, image.strides, border.mode == "ignore")
    image, target = image.transpose(order), np.asarray(out).transpose(order)
    if fused and not naive:
        run_tiled(formula, image, Box.of(image.shape), border, domain, target)
    else:
        apply = naive_filter if naive else _tiled_filter
        with np.errstate(all="ignore"):
            values = [_stage_by_stage(chain, image, border, domain, apply) for chain in formula.chains]
        pixelwise(formula.combine or saturate, *values, out=target)
    return out


def pixelwise(function: Callable[..., object], *arrays: Array, out: Array) -> Array:
    """``function(*arrays, out=out)``, in tiles and threads, so that its temporaries stay small."""
    if out.size:
        shape = tiling.tile_shape(out.shape, (0,) * out.ndim, arrays[0].itemsize, 1)
        tiles = [tile.slices for tile in tiling.tiles_of(Box.of(out.shape), shape)]
        threads.run_all(
            lambda at: function(*(array[at] for array in arrays), out=out[at]), tiles, threads.available()
        )
    return out


@lru_cache(maxsize=256)
def arrange(formula: Formula, shape: Index, strides: Index, ignores: bool) -> tuple[Formula, Index, bool]:
    """The formula for the best order of the axes, that order, and whether to fuse its chains."""
    ndim, pixel = len(shape), Box.of((1,) * len(shape))
    if ignores:
        formula = formula.with_elements(lambda element: within_reach(element, shape))
    reach = formula.needs(pixel).shape
    if not ignores and formula.needs(Box.of(shape)).size > max(_MAX_MARGIN_PIXELS, 8 * Box.of(shape).size):
        raise ValueError(
            f"element reaches across {reach} pixels, too far to extend an image of shape {shape}; "
            "use a smaller element, fewer iterations or mode='ignore'"
        )

    order = sorted(range(ndim), key=lambda axis: (shape[axis] > 1, -abs(strides[axis])))
    last = order[-1]
    if shape[last] < _SHORT_ROW and reach[last] > 1 and max(shape) > 4 * shape[last]:
        order.insert(0, order.pop())
    places = tuple(order.index(axis) for axis in range(ndim))
    formula = formula.with_elements(lambda element: embed(element, places, ndim))

    if max(sum(step.times for step in chain.filters) for chain in formula.chains) > MAX_FUSED_FILTERS:
        return formula, tuple(order), False
    shape = tuple(shape[axis] for axis in order)
    lone = Formula(tuple(Chain((Filter(*step[:2]),)) for step in formula.filters) or formula.chains)
    tile = Box.of(tiling.tile_shape(shape, lone.margins(ndim), 1, 1))
    fused_pixels, lone_pixels = formula.needs(tile).size, lone.needs(tile).size
    return formula, tuple(order), fused_pixels <= max(MAX_FUSED_GROWTH * lone_pixels, 2**15)


def _stage_by_stage(
    chain: Chain, image: Array, border: Border, domain: Domain, apply: _FilterFunction
) -> Array:
    """The chain's values, each filter run over all the pixels that the next one needs."""
    whole = Box.of(image.shape)
    if not chain.filters:
        return _tiled(Chain(), image, whole, border, domain)
    if border.mode == "ignore":
        for step in chain.filters:
            for done in range(step.times):
                before, image = image, apply(step._replace(times=1), image, whole, border, domain)
                if done % 8 == 7 and np.array_equal(before, image, equal_nan=image.dtype.kind == "f"):
                    break
        return image
    steps, regions = list(chain.one_by_one()), [whole]
    for step in steps[:0:-1]:
        regions.insert(0, regions[0].plus(step.reach))
    for step, region, known in zip(steps, regions, [whole, *regions], strict=False):
        image = apply(step, image, region.seen_from(known.start), border, domain)
    return image


def _tiled_filter(step: Filter, image: Array, region: Box, border: Border, domain: Domain) -> Array:
    return _tiled(Chain((step,)), image, region, border, domain)


def _tiled(chain: Chain, image: Array, region: Box, border: Border, domain: Domain) -> Array:
    return run_tiled(Formula((chain,)), image, region, border, domain, np.empty(region.shape, domain.dtype))

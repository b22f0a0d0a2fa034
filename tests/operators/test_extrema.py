"""Peaks and pits near the ends of each dtype, against their definitions in Python's own numbers."""

import itertools

import dask.array as da
import numpy as np
import pytest

import morphkit as mk
from tests.samples import grid, same

WIDER = [pytest.param(dtype, marks=pytest.mark.slow) for dtype in ("i1", "u2", "i2", "u4", "i4", "u8")]


def suppressed(row, h):
    """Each pixel takes the best of the lowered pixels, limited by the lowest pass on the way there."""
    places = range(len(row))
    return [max(min(row[y] - h, *row[min(x, y) : max(x, y) + 1]) for y in places) for x in places]


def tops(row):
    runs = [(value, len(list(run))) for value, run in itertools.groupby(row)]
    peaks = [
        all(near <= value for near, _ in runs[max(n - 1, 0) : n + 2]) for n, (value, _) in enumerate(runs)
    ]
    return [peak for peak, (_, length) in zip(peaks, runs, strict=True) for _ in range(length)]


def definitions(row, h):
    below, negated = suppressed(row, h), suppressed([-value for value in row], h)
    return {
        "suppress_maxima": below,
        "suppress_minima": [-value for value in negated],
        "h_domes": [a - b for a, b in zip(row, below, strict=True)],
        "h_basins": [-b - a for a, b in zip(row, negated, strict=True)],
        "extended_maxima": tops(below),
        "extended_minima": tops(negated),
    }


def test_basins_saturate_once():
    same(mk.h_basins(grid("250 255 252 255 250"), 10), grid("10 5 8 5 10"))


@pytest.mark.parametrize("dtype", ["u1", "i8", *WIDER])
def test_both_ends_of_the_range(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    steps = np.random.default_rng(0).integers(0, 9, (12, 6)).tolist()
    rows = [[low + step for step in row] for row in steps[:4]]
    rows += [[high - step for step in row] for row in steps[4:8]]
    rows += [[(low + step, high - step, high // 2)[step % 3] for step in row] for row in steps[8:]]
    image = np.array(rows, dtype)
    for h in (0, 1, 5, 8, 20, high, high - low, high - low + 3, 2**70):
        expected = [definitions(row, h) for row in rows]
        for name in expected[0]:
            clipped = [[min(max(value, low), high) for value in row[name]] for row in expected]
            assert getattr(mk, name)(image, h, axes=1).tolist() == clipped, (name, h)
    same(mk.h_basins(da.from_array(image, (6, 3)), 20, axes=1).compute(), mk.h_basins(image, 20, axes=1))


def test_floats_at_their_limits():
    same(mk.h_basins(np.float16([65504, 65472, 65504]), 40), np.float16([8, 40, 8]))
    most, step = float(np.finfo("f4").max), 2.0**110
    row = np.float32([-most, step - most, -most])
    same(mk.h_domes(row, 3 * step), np.float32([2 * step, 3 * step, 2 * step]))
    same(mk.h_domes(da.from_array(row, 2), 3 * step).compute(), mk.h_domes(row, 3 * step))
    same(mk.h_domes(np.float32([-np.inf, 1, 5, 1, np.inf]), 2), np.float32([0, 0, 2, 0, 2]))

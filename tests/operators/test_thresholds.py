import tracemalloc

import dask.array as da
import numpy as np
import pytest
from skimage import filters

import morphkit as mk
from morphkit.calling.levels import METHODS
from tests.samples import grid, picture, same

COINS = picture("coins.png")
INTEGERS = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"]


@pytest.mark.parametrize(
    ("method", "values", "dtype", "expected"),
    [
        ("otsu", "0 1 2 3 1000 1000", "f4", "0 0 0 0 1 1"),
        ("li", "-20000 -19000 19000 20000", "i2", "0 0 1 1"),
        ("li", "0 1 2147483646 2147483647", "i4", "0 0 1 1"),
        ("triangle", "0 1 2147483646 2147483647", "i4", "0 0 1 1"),
    ],
)
def test_known_answers_in_little_memory(method, values, dtype, expected):
    image, step = np.array([values.split()]).astype(dtype), mk.Pipeline(f"threshold {method}")
    step(COINS[:9, :9])  # imports are not the method's memory
    tracemalloc.start()
    result, peak = step(image), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.astype(int).tolist() == [list(map(int, expected.split()))]
    assert peak < 4 * 2**20


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "image",
    [
        COINS,
        COINS / 255,
        COINS.astype("i2") * 99 - 9000,
        COINS + np.random.default_rng(0).random(COINS.shape),
    ],
    ids=["bytes", "fractions", "signed", "all different"],
)
def test_levels_are_scikit_images_or_the_top_of_its_bin(method, image):
    binned = image.dtype.kind == "f" or (method == "minimum" and np.ptp(image) > 255)
    level = getattr(filters, f"threshold_{method}")(image / 1 if binned else image)
    if binned and method not in ("mean", "li"):
        level += np.ptp(image) / 512 * (1 - 1e-9)
    same(mk.threshold(image, method), image > level)


@pytest.mark.parametrize("method", METHODS)
def test_integers_give_one_answer_anywhere_in_their_range(method):
    image = COINS[::4, ::4]
    expected = mk.threshold(image, method)
    for dtype in INTEGERS:
        for shift in (np.iinfo(dtype).min, np.iinfo(dtype).max - 255):
            same(mk.threshold((image.astype(object) + shift).astype(dtype), method), expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [*INTEGERS, "f2", "f4", "f8"])
def test_two_classes_that_span_the_whole_dtype(method, dtype):
    shares = [0, *[10] * 3, *[11] * 9, *[12] * 3, *[240] * 2, *[241] * 4, *[242] * 2, 255]
    if dtype[0] == "f":
        image = ((np.array(shares) / 127.5 - 1) * float(np.finfo(dtype).max)).astype(dtype)
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        image = np.array([low + (high - low) * share // 255 for share in shares], dtype)
    result = mk.threshold(image, method)
    if method == "yen":  # entropy may cut a class, but not at its ends
        assert (result[0], result[-1]) == (False, True)
    elif method == "triangle":  # the foot of the peak, which is narrower than its class
        assert result[16:].all()
        assert not result[:13].any()
    else:
        same(result, np.array(shares) > 127)
    same(mk.threshold(da.from_array(image, 7), method).compute(), result)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"minimum"}))
@pytest.mark.parametrize("low", [0.0, 1.0, -1e308, 1e-310])
def test_floats_that_differ_in_their_last_bit(method, low):
    high = np.nextafter(low, np.inf)
    result = mk.threshold([np.nan, -np.inf, low, low, low, high, np.inf], method)
    assert result.astype(int).tolist() == [0, 0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize("method", METHODS)
def test_chunks_and_slices(method):
    image = COINS + np.random.default_rng(0).random(COINS.shape)
    image[:160, :200] = np.nan  # a chunk with no number
    stack = np.stack([image, image * 8])
    result = mk.threshold(da.from_array(stack, (1, 160, 200)), method, axes=(1, 2)).compute()
    same(result, np.stack([mk.threshold(image, method)] * 2))


def test_isodata_sees_one_pixel_among_many():
    image = np.zeros(2**24 + 9, "u1")
    image[5] = 200
    assert np.flatnonzero(mk.threshold(image, "isodata")).tolist() == [5]


def test_hysteresis():
    expected = filters.apply_hysteresis_threshold(COINS, 110, 190)
    same(mk.hysteresis_threshold(COINS, 110, 190, connectivity=1), expected)
    same(mk.hysteresis_threshold(da.from_array(COINS, 200), 110, 190, connectivity=1).compute(), expected)
    otsu = filters.apply_hysteresis_threshold(COINS, filters.threshold_otsu(COINS), 220)
    same(mk.Pipeline("hysteresis_threshold otsu 220 connectivity=4")(COINS), otsu)
    same(mk.hysteresis_threshold(grid("9 nan 4 / 0 4 nan", "f4"), 2, 6), grid("1 0 1 / 0 1 0", bool))
    same(mk.hysteresis_threshold(COINS, 200, "mean"), COINS > 200)
    with pytest.raises(ValueError, match="swap them"):
        mk.hysteresis_threshold(COINS, 9, 3)

"""Textbook examples, and inputs that other libraries get wrong."""

import numpy as np
import pytest

import morphkit as mk
from tests.samples import grid, picture, random_image, same


def xy(text):
    """``"12 34"`` as the points (x, y) = (1, 2) and (3, 4), in NumPy's order."""
    return {(int(y), int(x)) for x, y in text.split()}


SQUARE, SIDES = [(0, 0), (0, 1), (1, 0), (1, 1)], [(0, -1), (0, 1)]
BLOB = xy("11 13 21 23 24 31 32 33 34 42 43 44")


# The inputs are from Pedrini and Schwartz, Análise de Imagens Digitais, chapter 9.
@pytest.mark.parametrize(
    ("operator", "points", "offsets", "expected"),
    [
        (mk.dilation, xy("11 12 13 23 24 34"), SQUARE[:2], xy("11 12 13 21 22 23 24 33 34 44")),
        (mk.erosion, xy("14 21 22 23 24 32 34"), SQUARE[:2], xy("14 22 24")),
        (mk.erosion, BLOB, SQUARE, xy("23 32 33")),
        (mk.dilation, BLOB, SQUARE, {(y, x) for y in range(1, 6) for x in range(1, 6)} - xy("15 51")),
        (mk.dilation, xy("21 22 23 24"), SIDES, xy("11 12 13 14 31 32 33 34")),
        (
            mk.erosion,
            xy("03 11 12 13 14 15 21 23 25 31 32 33 34 35 40 41 42 43 44 45 54"),
            SIDES,
            xy("13 21 22 23 24 25 31 33 35 44"),
        ),
    ],
)
def test_worked_examples(operator, points, offsets, expected):
    image = np.zeros((6, 6), bool)
    image[tuple(np.transpose(list(points)))] = True
    result = operator(image, mk.Element.from_offsets(offsets), mode="constant")
    assert set(map(tuple, np.argwhere(result).tolist())) == expected


def test_worked_grey_example():
    image = grid("27 33 37 / 18 16 21 / 25 23 24")
    element = mk.Element(np.ones((3, 3)), heights=grid("1 2 1 / 2 3 2 / 1 2 1"))
    assert (mk.dilation(image, element)[1, 1], mk.erosion(image, element)[1, 1]) == (38, 13)


PEAK = mk.Element([1, 1, 1], heights=[0, 10, 0])
AHEAD = mk.Element.from_offsets([2, 3, 4])


@pytest.mark.parametrize("method", ["auto", "naive"])
@pytest.mark.parametrize(
    ("operator", "dtype", "image", "options", "expected"),
    [
        (mk.opening, "u1", "0 0 7 7 0 0 0", {"element": [1, 1]}, "0 0 7 7 0 0 0"),
        (mk.dilation, "u1", "0 0 1 0 0", {"element": [0, 1, 1]}, "0 0 1 1 0"),
        (mk.white_tophat, "u1", "1 1 9 1 9", {"element": [1, 0, 1, 1, 0]}, "0 0 0 0 0"),
        (mk.closing, "?", "1 1 0 1 0 0 0 0", {}, "1 1 1 1 0 0 0 0"),
        (mk.closing, "?", "0 1 1 0 0 0 0", {}, "1 1 1 0 0 0 0"),
        (mk.closing, "?", "0 1 1 0 0 0 0", {"mode": "constant"}, "0 1 1 0 0 0 0"),
        (mk.dilation, "u1", "0 0 4 0 0", {"element": np.ones(3)}, "0 4 4 4 0"),
        (mk.dilation, "u1", "3 3 250 3 3", {"element": PEAK}, "13 250 255 250 13"),
        (mk.opening, "u1", "3 3 3", {"element": PEAK}, "3 3 3"),
        (mk.gradient, "i1", "-100 100 -100", {}, "127 127 127"),
        (mk.dilation, "f2", "1 2.5 1", {}, "2.5 2.5 2.5"),
        (mk.gradient, "?", "0 0 1 1 1 0 0", {}, "0 1 1 0 1 1 0"),
        (mk.dilation, "f8", "4 nan 1 2 3", {}, "nan nan nan 3 3"),
        (mk.dilation, "f8", "4 nan 1 2 3", {"nan_policy": "omit"}, "4 4 2 3 3"),
        (mk.dilation, ">u2", "1 1 256 1 1", {}, "1 256 256 256 1"),
        (mk.erosion, "?", "1 1 1 1 1 1", {"element": AHEAD, "mode": "constant"}, "1 1 0 0 0 0"),
    ],
)
def test_corners_of_the_definition(operator, dtype, image, options, expected, method):
    same(operator(grid(image, dtype), method=method, **options), grid(expected, dtype.lstrip(">")))


@pytest.mark.parametrize(
    ("dtype", "wide"), [("?", "i1"), ("u1", "i2"), ("i2", "i4"), ("u4", "i8"), ("u8", "i8"), ("f2", "f2")]
)
def test_laplacian_is_signed(dtype, wide):
    same(mk.laplacian(grid("0 1 0", dtype)), grid("1 -1 1", wide))
    same(mk.laplacian(grid("0 4 0")), grid("4 -4 4", "i2"))


def test_64_bits_stay_exact():
    same(mk.erosion(2**53 + np.int64([1, 3, 5])), 2**53 + np.int64([1, 1, 3]))
    same(mk.dilation(2**53 + np.int64([1, 3, 5]), PEAK), 2**53 + np.int64([11, 13, 15]))


def test_output_is_input():
    image = grid("2 2 8 2 2")
    mk.white_tophat(image, out=image)
    same(image, grid("0 0 6 0 0"))


def test_complement_and_translate():
    same(mk.complement(grid("-128 0 127", "i1")), grid("127 -1 -128", "i1"))
    same(mk.complement([1e-30, 0.25]), np.array([-1e-30, -0.25]))
    image = grid("1 2 3 / 4 5 6", "f4")
    same(mk.translate(image, (1, -1)), grid("0 0 0 / 2 3 0", "f4"))
    same(mk.translate(image, 10**9, axes=1, mode="wrap"), np.roll(image, 10**9, 1))


@pytest.mark.parametrize("first", ["opening", "closing"])
def test_alternating_sequential_filter(first):
    expected = image = picture("gravel.png")[:90, :80]
    for radius in (1, 2, 3):
        for operator in (mk.opening, mk.closing)[:: 1 if first == "opening" else -1]:
            expected = operator(expected, mk.diamond(radius))
    same(mk.alternating_sequential_filter(image, 3, mk.diamond, first), expected)


def test_granulometry_finds_the_grains():
    image = np.zeros((60, 60), bool)
    image[5:14, 5:14], image[30:51, 30:51] = mk.disk(4).mask, mk.disk(10).mask
    sizes = mk.granulometry(image, range(14, 0, -1))
    assert sizes.radii.tolist() == list(range(1, 15))
    assert dict(zip(sizes.radii[sizes.spectrum > 0], sizes.spectrum[sizes.spectrum > 0], strict=True)) == {
        5: mk.disk(4).mask.sum(),
        11: mk.disk(10).mask.sum(),
    }


@pytest.mark.parametrize("dtype", ["u1", "i8", "u8", "f2"])
def test_granulometry_of_grey_images(dtype):
    image = random_image(np.random.default_rng(5), (40, 40), dtype)
    sizes = mk.granulometry(image, [0, 1, 2, 3])
    openings = [mk.opening(image, mk.disk(radius)) for radius in range(4)]
    assert sizes.volume.tolist() == [sum(np.max(openings[r:], axis=0).ravel().tolist()) for r in range(4)]
    assert (sizes.spectrum >= 0).all()


def test_granulometry_omits_nan_and_plots():
    from matplotlib.figure import Figure

    sizes = mk.granulometry(grid("1 nan 1 5 1 / 1 1 1 1 1", "f4"), [1], nan_policy="omit")
    assert (sizes.volume.tolist(), sizes.spectrum.tolist()) == ([9], [4])
    assert [bar.get_height() for bar in sizes.plot(Figure().subplots()).patches] == [4]

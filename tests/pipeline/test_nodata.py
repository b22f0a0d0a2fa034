"""No-data takes no part in any step, and stays no-data."""

import dask.array as da
import numpy as np
import pytest

import morphkit as mk
from morphkit.io import Picture
from morphkit.pipeline.steps import step_table
from tests.calls import inputs
from tests.samples import MODES, grid, same

STEPS = [name for name in step_table() if name in vars(mk)]
SHAPE = (11, 12)


def example(name):
    entry = step_table()[name].example
    return f"{name} {entry.arguments if entry.small is None else entry.small}"


def run(text, image, second, **fields):
    return mk.Pipeline(text, load=lambda _: second)(Picture(image, **fields))


def scene(name, seed, dtype="u1"):
    """Patches of a few values, since masks and labels of noise have nothing to show."""
    image, second = inputs(np.random.default_rng(seed), SHAPE, dtype)
    if step_table()[name].takes != "grey":
        image[2:, 2:] = np.kron(image[2:5, 2:5], np.ones((4, 4), dtype))[:9, :10]
    return image, second


def scattered_gaps():
    gaps = np.random.default_rng(1).random(SHAPE) < 0.1
    gaps[4:7, 5:8], gaps[:2, :2] = True, False
    return gaps


@pytest.mark.parametrize("name", STEPS)
def test_the_stored_value_changes_no_valid_pixel(name):
    (image, second), gaps = scene(name, 0), scattered_gaps()
    low, high = (
        run(example(name), np.where(gaps, value, image + (image > 1) * np.uint8(9)), second, nodata=value)
        for value in (5, 255)
    )
    same(low.array[~gaps], high.array[~gaps])
    assert low.array.dtype == run(example(name), image, second).array.dtype
    same(high.missing, gaps)
    assert (high.array[gaps] == (high.nodata or 0)).all()
    assert high.nodata == (None if step_table()[name].gives in ("mask", "labels") else 255)


def check_as_the_border(text, image, second):
    """Beyond no-data below and on the right lie pixels that would change everything."""
    wide, other = (np.pad(array, (0, 3), constant_values=3) for array in (image, second))
    gaps = np.pad(np.zeros(SHAPE, bool), (0, 3), constant_values=True)
    same(run(text, wide, other, missing=gaps).array[: SHAPE[0], : SHAPE[1]], run(text, image, second).array)


@pytest.mark.parametrize("name", [name for name in STEPS if step_table()[name].nodata != "background"])
def test_it_is_as_if_the_image_ended_there(name):
    """If this fails for a new operator, its declaration needs another `nodata=`."""
    for seed in range(4):
        check_as_the_border(example(name), *scene(name, seed))


@pytest.mark.parametrize("name", ["signed_distance", "local_thickness", "ultimate_erosion"])
def test_distances_with_a_spacing(name):
    for seed in range(4):
        check_as_the_border(f"{name} spacing=2,0.7", *scene(name, seed))


@pytest.mark.parametrize("dtype", ["?", "i2", "u8", "f4"])
@pytest.mark.parametrize(
    "text",
    [
        "closing 110/011/010@3,0",
        "white_tophat box:1,4",
        "laplacian",
        "dilation iterations=99",
        "threshold mean",
        "threshold li",
        "gradient heights:1,4.5/.,2",
    ],
)
def test_every_dtype(text, dtype):
    image, second = scene("erosion", 0, dtype)
    if dtype == "?" and "heights" in text:
        with pytest.raises(ValueError, match="need a grey image"):
            run(text, image, second, missing=scattered_gaps())
    else:
        check_as_the_border(text, image, second)


@pytest.mark.parametrize("mode", MODES)
def test_border_modes_hold_beside_no_data(mode):
    image = np.random.default_rng(0).integers(1, 99, (20, 20), "u1")
    text, image[10, 10] = f"opening 110/011/010 mode={mode} cval=7", 0
    far = ~mk.dilation(image == 0, mk.square(5))
    same(run(text, image, None, nodata=0).array[far], run(text, image, None).array[far])


def test_nothing_crosses_a_wall_of_no_data():
    assert run("closing 111", grid("9 0 1 0 9")[None], None, nodata=0).array.tolist() == [[9, 0, 1, 0, 9]]
    assert run("dilation iterations=4", grid("9 0 1")[None], None, nodata=0).array.tolist() == [[9, 0, 1]]
    assert run("label", grid("1 7 1")[None], None, nodata=7).array.tolist() == [[1, 0, 2]]


def test_no_data_drains():
    terrain = np.full((5, 7), 50, "u1")
    terrain[2, 2:4] = 255, 20
    same(run("fill_holes", terrain, None, nodata=255).array, terrain)


def test_a_valid_result_that_equals_the_no_data_value_stays_valid():
    result = run("gradient | complement", grid("5 5 5 0")[None], None, nodata=0)
    assert (result.array.tolist(), result.missing.tolist()) == ([[255, 255, 255, 0]], [[0, 0, 0, 1]])


def test_each_channel_has_its_own_level_and_gaps():
    image = np.stack([grid("1 2 200 255"), grid("255 100 101 110")])[:, None]
    result = run("threshold otsu", image, None, axes="CYX", nodata=255)
    assert result.array.astype(int).tolist() == [[[0, 0, 1, 0]], [[0, 0, 0, 1]]]
    colour = run("grey", np.uint8([[[9, 9, 9], [9, 255, 9]]]), None, nodata=255)
    assert (colour.array.tolist(), colour.missing.tolist()) == ([[9, 255]], [[False, True]])


def test_a_gap_clears_a_label_in_its_own_frame_only():
    film = np.zeros((2, 5, 5), "u1")
    film[:, 2, 2], film[0, 2, 3] = 7, 255
    assert run("clear_border_labels", film, None, axes="TYX", nodata=255).array[:, 2, 2].tolist() == [0, 7]


CHUNKED = [name for name in STEPS if step_table()[name].chunks != "whole"]
_ONE_OF_EACH = ("opening", "threshold", "fill_holes", "closing_by_reconstruction", "erode_labels")


@pytest.mark.parametrize(
    "name", [name if name in _ONE_OF_EACH else pytest.param(name, marks=pytest.mark.slow) for name in CHUNKED]
)
def test_chunks_change_nothing(name):
    image, second = scene(name, 0)
    image[scattered_gaps()] = 99
    text = example(name) + " iterations=2" * (name in ("thin", "thicken"))  # else they need the whole image
    lazy = run(text, da.from_array(image, (6, 7)), second, nodata=99)
    assert isinstance(lazy.array, da.Array)
    same(lazy.array.compute(scheduler="sync"), run(text, image, second, nodata=99).array)


@pytest.mark.slow
@pytest.mark.parametrize("name", STEPS)
def test_floats_with_nan_as_no_data(name):
    image, second = scene(name, 0, "f4" if step_table()[name].takes != "labels" else "i4")
    gaps = scattered_gaps()
    nodata = np.nan if image.dtype.kind == "f" else -9999
    one, other = (
        run(example(name), np.where(gaps, v, image).astype(image.dtype), second, nodata=v)
        for v in (nodata, -7)
    )
    same(one.array[~gaps], other.array[~gaps])
    assert not np.isnan(one.array[~gaps]).any()

"""Component trees and attribute filters, against thresholding at every level, and against scikit-image."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import ndimage
from skimage import morphology

import morphkit as mk
from tests.definitions import value_range
from tests.samples import DTYPES, generators, picture, random_image, random_shape, same

ATTRIBUTES = ["area", "volume", "height", "diameter", "elongation"]


def components(image, connectivity, dark):
    """Each different component as its level, its parent's level and its mask; parents first."""
    structure, found = ndimage.generate_binary_structure(image.ndim, connectivity), []
    for level in sorted(set(image.ravel().tolist()), reverse=dark):
        labels, _ = ndimage.label(image <= level if dark else image >= level, structure)
        for label in np.unique(labels[image == level]):
            mask = labels == label
            around = [other for other, _, holder in found if holder[mask].all()]
            found.append((level, around[-1] if around else level, mask))
    return found


def measured(image, base, mask, spacing):
    rises, places = [abs(value - base) for value in image[mask].tolist()], np.argwhere(mask)
    spread = np.atleast_2d(np.cov((places * spacing).T, bias=True)) + np.diag(spacing**2 / 12)
    variances = np.linalg.eigvalsh(spread)
    return {
        "area": mask.sum() * spacing.prod(),
        "volume": float(sum(rises)) * spacing.prod(),
        "height": float(max(rises)),
        "diameter": ((np.ptp(places, axis=0) + 1) * spacing).max(),
        "elongation": np.sqrt(variances[-1] / variances[0]),
    }


@pytest.mark.parametrize("dtype", DTYPES)
@given(generators)
@settings(max_examples=8)
def test_the_definition(dtype, rng):
    image = random_image(rng, random_shape(rng, most=(30, 8, 4, 3)), dtype)
    connectivity, dark = int(rng.integers(image.ndim)) + 1, bool(rng.integers(2))
    spacing = rng.choice([0.5, 1, 3], image.ndim)
    tree = (mk.min_tree if dark else mk.max_tree)(image, connectivity=connectivity)
    expected = components(image, connectivity, dark)
    nodes = [tree.component[mask & (image == level)][0] for level, _, mask in expected]
    assert sorted(nodes) == list(range(len(tree)))
    assert tree.parent[0] == 0
    assert (tree.parent[1:] < np.arange(1, len(tree))).all()
    same(tree.level[tree.component], image)
    assert tree.level[tree.parent[nodes]].tolist() == [base for _, base, _ in expected]
    sizes = [measured(image, base, mask, spacing) for _, base, mask in expected]
    for name in ATTRIBUTES:
        values = [size[name] for size in sizes]
        np.testing.assert_allclose(tree.attribute(name, spacing=spacing)[nodes], values, rtol=1e-12)
        minimum = rng.choice(values) * rng.choice([0.99, 1.01])
        floor = value_range(dtype)[dark] if name in ("area", "diameter") else expected[0][0]
        filtered = np.full(image.shape, floor, dtype)
        for (level, _, mask), value in zip(expected, values, strict=True):
            filtered[mask & (value >= minimum)] = level
        operator = mk.attribute_closing if dark else mk.attribute_opening
        same(operator(image, name, minimum, connectivity=connectivity, spacing=spacing), filtered)


@pytest.mark.parametrize("connectivity", [1, 2])
def test_scikit_image_agrees(connectivity):
    image, near = picture("gravel.png")[:90, :120], {"connectivity": connectivity}
    same(mk.attribute_opening(image, "diameter", 12, **near), morphology.diameter_opening(image, 12, **near))
    same(mk.attribute_closing(image, "diameter", 12, **near), morphology.diameter_closing(image, 12, **near))
    same(mk.attribute_opening(image, "area", 40, **near), morphology.area_opening(image, 40, **near))


@pytest.mark.slow
def test_more_levels_than_one_coarse_word_holds():
    image = np.random.default_rng(0).permutation(600 * 900).reshape(600, 900).astype("u4")
    same(mk.attribute_opening(image, "area", 30), mk.area_opening(image, 30))


def test_rectangles_far_from_the_origin_have_their_own_elongation():
    image = np.zeros((9, 30_000), bool)
    image[1:3, -7:-1] = image[5:8, -9:-1] = True
    expected = image.copy()
    expected[5:] = False
    same(mk.attribute_opening(image, "elongation", 3), expected)
    assert not mk.attribute_opening(image, "elongation", 3, spacing=(2, 1)).any()


def test_a_size_is_reached_whatever_the_rounding():
    assert mk.attribute_opening([0, 1, 1, 1], "diameter", 2.1, spacing=0.7).tolist() == [0, 1, 1, 1]


def test_infinities():
    tree = mk.max_tree([-np.inf, 1, np.inf, np.inf, 1, 3])
    assert tree.attribute("height")[tree.component].tolist() == [np.inf] * 5 + [2]
    assert mk.min_tree([np.inf, np.inf]).attribute("volume").tolist() == [0]


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_empty_images_and_stacks(name):
    assert mk.attribute_opening(np.zeros((0, 4)), name, 2).shape == (0, 4)
    stack = picture("coins.png")[40:70, :60].reshape(3, 10, 60)
    expected = [mk.attribute_closing(plane, name, 4, spacing=(1, 2)) for plane in stack]
    same(mk.attribute_closing(stack, name, 4, spacing=(2, 1), axes=(2, 1)), np.array(expected))


@pytest.mark.parametrize("name", ["area", "diameter"])
def test_chunks(name):
    image = picture("gravel.png")[:40, :50]
    lazy = mk.attribute_opening(da.from_array(image, 13), name, 4, spacing=(0.5, 2))
    same(lazy.compute(scheduler="sync"), mk.attribute_opening(image, name, 4, spacing=(0.5, 2)))
    with pytest.raises(TypeError, match="cannot work in chunks"):
        mk.attribute_opening(da.from_array(image, 13), "height", 4)


@pytest.mark.parametrize("step", ["attribute_opening", "attribute_closing"])
@pytest.mark.parametrize("name", ATTRIBUTES)
@pytest.mark.parametrize("minimum", [2, 30, 10**6])
def test_regions_parted_by_no_data_are_images_of_their_own(step, name, minimum):
    image, gaps = picture("gravel.png")[:12, :25], np.zeros((12, 25), bool)
    gaps[:, 12] = True
    result = mk.Pipeline(f"{step} {name} {minimum}")(mk.io.Picture(image, missing=gaps)).array
    for side in (np.s_[:, :12], np.s_[:, 13:]):
        same(result[side], getattr(mk, step)(image[side], name, minimum))


def test_a_tree_keeps_to_itself():
    image = np.uint8([1, 3, 3, 8, 1, 5])
    tree = pickle.loads(pickle.dumps(mk.max_tree(image)))
    tree.attribute("area")[:] = 0
    assert tree.filter(tree.attribute("area") > 1).tolist() == [1, 3, 3, 3, 1, 1]
    assert tree.filter([False] * 4).tolist() == [1] * 6
    with pytest.raises(ValueError, match="read-only"):
        tree.parent[1] = 99


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: mk.max_tree([1, np.nan]), ValueError, "image has NaN"),
        (lambda: mk.max_tree([1, 2]).attribute("size"), ValueError, "must be one of 'area'"),
        (lambda: mk.max_tree([1, 2]).filter([True]), ValueError, "each of the 2 components"),
        (lambda: mk.max_tree([1, 2]).filter([0, 1]), TypeError, "keep must hold bools"),
        (lambda: mk.attribute_opening([1, 2], "area", -1), ValueError, "minimum must be 0 or more"),
    ],
)
def test_errors(call, error, words):
    with pytest.raises(error, match=words):
        call()

"""The drop-in against SciPy, with random arguments and bad ones. tests/upstream runs SciPy's own tests."""

import inspect
import sys

import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given, settings

from morphkit import ndimage
from morphkit.ndimage import binary
from tests.drop_ins import compare, pick
from tests.samples import generators, grid, random_shape, same

OWN = [name for name in ndimage.__all__ if getattr(ndimage, name) is not getattr(scipy.ndimage, name)]
BINARY = [name for name in OWN if name.startswith("binary")]
RANKS = ["median_filter", "percentile_filter", "rank_filter"]
GREY = [name for name in OWN if name.startswith(("grey", "morph")) or name.endswith(("tophat", "mum_filter"))]
MODES = ["reflect", "constant", "nearest", "mirror", "wrap", "grid-mirror", "grid-wrap", "grid-constant"]


def agree(name, image, **options):
    return compare(getattr(ndimage, name), getattr(scipy.ndimage, name), image, **options)


def geometry(rng):
    shape = np.add(random_shape(rng, rng.integers(1, 4)), 4)
    axes = pick(
        rng,
        None,
        None,
        (rng.permutation(len(shape))[: rng.integers(1, len(shape) + 1)] - pick(rng, 0, len(shape))).tolist(),
    )
    sides = rng.integers(1, 6, len(shape) if axes is None else len(axes))
    footprint = rng.random(sides) < pick(rng, 0.4, 0.8, 1)
    footprint.flat[rng.integers(footprint.size)] = True
    least = sides.min() if axes else sides  # SciPy pairs origins with reordered axes in its own way
    origin = pick(rng, 0, rng.integers(-((least - 1) // 2), (least - 1) // 2 + 1, len(sides)).tolist())
    if not axes:
        origin = pick(rng, origin, rng.integers(-(sides // 2), (sides - 1) // 2 + 1).tolist())
    return tuple(shape), axes, footprint, origin


def test_names_and_signatures():
    assert len(OWN) == 28
    assert sorted(ndimage.__all__) == sorted(scipy.ndimage.__all__) == dir(ndimage)
    for name in OWN:
        ours, theirs = (
            inspect.signature(getattr(m, name)).parameters.values() for m in (ndimage, scipy.ndimage)
        )
        assert [(p.name, p.kind, p.default) for p in ours] == [(p.name, p.kind, p.default) for p in theirs]


@pytest.mark.parametrize("name", BINARY)
@given(generators)
@settings(max_examples=300)
def test_binary(name, rng):
    shape, axes, structure, origin = geometry(rng)
    image = ((rng.random(shape) < pick(rng, 0.05, 0.5, 0.95)) * 3).astype(pick(rng, "?", "u1", "i8", "f4"))
    if axes and not all(side % 2 for side in structure.shape):  # in another order, these can crash SciPy
        axes = sorted(axis % len(shape) for axis in axes)
    iterations = pick(rng, 1, 1, 2, 3, 7, 0, -1)
    if iterations < 1 or name in ("binary_propagation", "binary_fill_holes"):
        # Without its origin in the structure, SciPy may never finish.
        structure, origin = pick(rng, np.ones(np.array(structure.shape) | 1), structure), 0
        structure[tuple(side // 2 for side in structure.shape)] = True
        axes = axes and sorted(axis % len(shape) for axis in axes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(binary, "MAX_MASKED_SWEEPS", pick(rng, 1, 40))
        agree(
            name,
            image,
            structure=pick(rng, structure, structure, None if origin == 0 else structure),
            structure1=structure,
            structure2=pick(rng, None, rng.random(structure.shape) < 0.2),
            iterations=iterations,
            mask=pick(rng, None, rng.random(shape) < 0.7),
            output=pick(rng, None, np.float32, np.ones(shape, bool), np.ones(shape, "i2")),
            border_value=pick(rng, 0, 1),
            origin=origin,
            origin1=origin,
            origin2=pick(rng, None, 0),
            brute_force=True,  # SciPy's other way corrupts memory when the structure is larger than the image
            axes=axes,
        )


@pytest.mark.parametrize("name", GREY)
@pytest.mark.parametrize("examples", [80, pytest.param(400, marks=pytest.mark.slow)])
def test_grey(name, examples):
    settings(max_examples=examples)(given(generators)(lambda rng: check_grey(name, rng)))()


def check_grey(name, rng):
    shape, axes, footprint, origin = geometry(rng)
    # Values from which no result wraps.
    signed = name.startswith("morph") or name.endswith("tophat")
    dtype = pick(rng, "?", "i1", "i2", "i4", "i8", "f4", "f8", *([] if signed else ["u1", "u2", "u8"]))
    image = (
        (rng.random(shape) * 2 if dtype == "?" else rng.random(shape) * 20 + 20)
        .astype(dtype if dtype != "?" else "u1")
        .astype(dtype)
    )
    kind = pick(rng, "size", "footprint", "structure", "both")
    options = {"size": pick(rng, footprint.shape, 5)} if kind == "size" else {"footprint": footprint}
    if kind in ("structure", "both") and "filter" not in name:
        heights = pick(rng, np.round, np.asarray)(rng.random(footprint.shape) * 8 - 4)
        options = {"structure": heights} | (options if kind == "both" else {})
    output = pick(
        rng,
        None,
        None,
        None,
        *([] if dtype == "?" and "structure" in options else [np.float64, "f4", np.ones(shape, "i4")]),
    )
    agree(
        name,
        image,
        **options,
        output=output,
        mode=pick(rng, *MODES, "constant", rng.choice(MODES, footprint.ndim).tolist()),
        cval=pick(rng, 0, 1) if dtype == "?" else pick(rng, 15, 30.7, 45),
        origin=origin,
        axes=axes,
    )


@given(generators)
def test_structures_and_distances(rng):
    shape, _, structure, origin = geometry(rng)
    rank, connectivity, times = rng.integers(0, 4, 3).tolist()
    agree("generate_binary_structure", rank, connectivity=connectivity)
    agree("iterate_structure", structure, iterations=times)
    assert (
        ndimage.iterate_structure(structure, 2, origin)[1]
        == scipy.ndimage.iterate_structure(structure, 2, origin)[1]
    )
    image = rng.random(shape) < pick(rng, 0.5, 0.9, 1)
    agree("distance_transform_edt", image, sampling=pick(rng, None, 2, rng.choice([0.5, 1, 3], len(shape))))


def filter_options(rng, shape, dtype):
    return {
        "output": pick(rng, None, None, np.float64, "f4", np.ones(shape, "i4")),
        "mode": pick(rng, *MODES, "constant"),
        "cval": pick(rng, 0, 1) if dtype == "?" else pick(rng, 15, 30.7, 45),
    }


def grey_image(rng, shape, dtype):
    return rng.random(shape) < 0.5 if dtype == "?" else (rng.random(shape) * 20 + 20).astype(dtype)


@pytest.mark.parametrize("name", RANKS)
@pytest.mark.parametrize("dtypes", ["? u1 i1", pytest.param("i2 u2 i4 u8 f4 f8", marks=pytest.mark.slow)])
@given(generators)
@settings(max_examples=60)
def test_ranks(name, dtypes, rng):
    shape, axes, footprint, origin = geometry(rng)
    dtype = pick(rng, *dtypes.split())
    footprint |= len(shape) == 1  # there SciPy overlooks the holes
    options = filter_options(rng, shape, dtype) | pick(
        rng, {"size": footprint.shape}, {"footprint": footprint}
    )
    if len(shape) == 1:  # and takes any output for one of the input's dtype
        options["output"] = pick(rng, None, np.ones(shape, dtype))
    if rng.random() < 0.1:
        options["mode"] = rng.choice(MODES, footprint.ndim).tolist()
    count = int(footprint.sum())
    agree(
        name,
        grey_image(rng, shape, dtype),
        rank=int(rng.integers(-count - 1, count + 1)),
        percentile=pick(rng, 0, 100, -100, rng.uniform(-110, 110), rng.uniform(0, 100)),
        origin=origin,
        axes=axes,
        **options,
    )


@pytest.mark.parametrize("name", ["minimum_filter1d", "maximum_filter1d"])
@given(generators)
def test_lines(name, rng):
    shape, dtype, size = (
        geometry(rng)[0],
        pick(rng, "?", "u1", "i2", "i8", "f4", "f8"),
        int(rng.integers(0, 12)),
    )
    axis, origin = int(rng.integers(-len(shape), len(shape))), int(rng.integers(-2, 3))
    options = filter_options(rng, shape, dtype)
    agree(name, grey_image(rng, shape, dtype), size=size, axis=axis, origin=origin, **options)


@given(generators)
@settings(max_examples=150)
def test_label(rng):
    shape = random_shape(rng, most=(200, 70, 9, 5))
    image = ((rng.random(shape) < pick(rng, 0.2, 0.5, 0.9)) * 3).astype(pick(rng, "?", "u1", "i4", "f4"))
    cells = rng.random((3,) * len(shape)) < 0.3
    structure = pick(rng, None, cells | np.flip(cells), np.ones(cells.shape))
    output = pick(rng, None, "u1", np.float32, np.ones(shape, "i4"), np.ones(shape, "i8", order="F"))
    agree("label", pick(rng, image, np.asfortranarray(image)), structure=structure, output=output)


@given(generators)
def test_find_objects(rng):
    shape = random_shape(rng, most=(200, 70, 9, 5))
    labels = rng.integers(-2, pick(rng, 3, 120), shape) * (rng.random(shape) < pick(rng, 0.05, 1))
    labels = np.sort(labels) if rng.random() < 0.5 else labels
    labels = labels.astype(pick(rng, "i1", "u1", "i4", ">i4", "f4"), order=pick(rng, "C", "F"))
    agree("find_objects", labels, max_label=pick(rng, 0, -1, 2, 300))


@pytest.mark.parametrize("name", ["distance_transform_edt", "distance_transform_cdt"])
@given(generators)
@settings(max_examples=200)
def test_distances_and_indices(name, rng):
    shape = random_shape(rng, most=(40, 20, 8, 4))
    cells = rng.random((3,) * len(shape)) < 0.6
    agree(
        name,
        rng.random(shape) < pick(rng, 0.5, 0.9, 0.98, 1),
        sampling=pick(rng, None, 2, rng.choice([0.5, 1, 3], len(shape))),
        metric=pick(rng, "chessboard", "taxicab", "manhattan", cells, cells.astype(int)),
        return_distances=rng.random() < 0.8,
        return_indices=rng.random() < 0.8,
        distances=pick(rng, None, None, np.ones(shape, "f8" if name.endswith("edt") else "i4")),
        indices=pick(rng, None, None, np.indices(shape, "i4")),
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("binary_erosion", {"iterations": 1.0}),
        ("binary_erosion", {"structure": [1, 1]}),
        ("binary_erosion", {"structure": [[]]}),
        ("binary_erosion", {"mask": [1]}),
        ("binary_erosion", {"origin": 2}),
        ("binary_dilation", {"origin": -2}),
        ("binary_dilation", {"origin": [0]}),
        ("binary_dilation", {"border_value": 0.5}),
        ("binary_opening", {"axes": (0, 0)}),
        ("binary_closing", {"axes": (2,)}),
        ("binary_fill_holes", {"output": np.zeros(3)}),
        ("binary_erosion", {"output": np.zeros((4, 5), complex)}),
        ("grey_erosion", {}),
        ("minimum_filter", {}),
        ("grey_erosion", {"size": (3, 3, 3)}),
        ("grey_dilation", {"size": 3, "origin": 2}),
        ("grey_dilation", {"footprint": np.eye(3), "origin": -2}),
        ("grey_opening", {"footprint": np.zeros((3, 3))}),
        ("grey_erosion", {"footprint": [1, 0, 1]}),
        ("white_tophat", {"size": 3, "mode": "ignore"}),
        ("white_tophat", {"size": 3, "output": np.int32}),
        ("maximum_filter", {"footprint": np.eye(3), "mode": ["wrap", "wrap"]}),
        ("maximum_filter", {"size": 3, "axes": 1.5}),
        ("maximum_filter", {"size": 3, "output": np.float16}),
        ("distance_transform_edt", {"return_distances": False}),
        ("distance_transform_edt", {"distances": np.zeros((4, 5), "f4")}),
        ("distance_transform_edt", {"sampling": [1]}),
        ("distance_transform_edt", {"return_indices": True, "indices": np.zeros((2, 4, 5), "i8")}),
        ("distance_transform_cdt", {"metric": "euclidean"}),
        ("distance_transform_cdt", {"metric": np.ones((5, 5), bool)}),
        ("distance_transform_cdt", {"distances": np.zeros((4, 5))}),
        ("label", {"structure": [1, 1, 1]}),
        ("label", {"structure": np.ones((5, 5))}),
        ("label", {"structure": np.tri(3)}),
        ("label", {"output": np.zeros(3, int)}),
        ("find_objects", {}),
        ("median_filter", {}),
        ("median_filter", {"size": 0}),
        ("median_filter", {"size": 3, "origin": 2}),
        ("median_filter", {"size": 3, "mode": "ignore"}),
        ("median_filter", {"footprint": np.zeros((3, 3))}),
        ("median_filter", {"footprint": np.ones(3)}),
        ("rank_filter", {"rank": 1.0, "size": 3}),
        ("minimum_filter1d", {"size": 3, "axis": 2}),
        ("minimum_filter1d", {"size": 3.0}),
        ("maximum_filter1d", {"size": 1, "mode": "ignore"}),
    ],
)
def test_error_types(name, options):
    assert isinstance(agree(name, np.eye(4, 5), **options), type)


@pytest.mark.parametrize(
    "name",
    [*BINARY, *GREY, "median_filter", "minimum_filter1d", "find_objects"],
)
@pytest.mark.parametrize(
    "image",
    [
        np.array(3),
        np.zeros((0, 4)),
        np.ones((3, 3), "f2"),
        np.ones(3, complex),
        np.eye(4, dtype=">i2"),
        [[1, 2]],
    ],
    ids=["0-D", "empty", "float16", "complex", "big-endian", "list"],
)
def test_odd_inputs(name, image):
    agree(name, image, size=3)


@pytest.mark.parametrize("image", [np.array(3), np.zeros((0, 4)), np.ones(3, complex), [[1, 0, 2]]])
def test_label_of_odd_inputs(image):
    agree("label", image)


def test_where_scipy_is_wrong():
    same(ndimage.morphological_gradient(grid("-100 100", "i1"), 3), grid("127 127", "i1"))
    same(ndimage.morphological_laplace(grid("0 4 0"), 3), grid("4 0 4"))
    same(ndimage.grey_dilation(grid("3 250 3"), structure=[0, 10, 0]), grid("250 255 250"))
    same(ndimage.grey_opening(grid("3 3 3"), structure=[0, 10, 0]), grid("3 3 3"))
    same(ndimage.minimum_filter(2**53 + np.int64([1, 3, 5]), 3), 2**53 + np.int64([1, 1, 3]))
    same(ndimage.maximum_filter([4, np.nan, 1, 2], 3), np.array([np.nan, np.nan, np.nan, 2]))
    same(ndimage.median_filter(grid("1 9 2 8 3"), footprint=[1, 0, 1, 0, 1]), grid("2 8 2 8 3"))
    indices = np.zeros((1, 3), np.int32)
    ndimage.distance_transform_cdt([1, 1, 0], return_indices=True, indices=indices)
    same(indices, np.int32([[2, 2, 2]]))
    for dtype in ("f2", ">i2"):
        same(ndimage.label(np.eye(2, dtype=dtype))[0], np.int32([[1, 0], [0, 2]]))
    image = grid("2 2 8 2 2")
    same(ndimage.white_tophat(image, 3, output=image), grid("0 0 6 0 0"))
    with pytest.raises(RuntimeError, match="cycle for ever"):
        ndimage.binary_dilation([0, 1, 0], [1, 0, 1], iterations=0)


def test_scipys_kernels_are_not_used(monkeypatch):
    for kernel in (
        "binary_erosion",
        "min_or_max_filter",
        "min_or_max_filter1d",
        "euclidean_feature_transform",
        "distance_transform_op",
        "find_objects",
        "rank_filter",
    ):
        monkeypatch.delattr(scipy.ndimage._nd_image, kernel)
    monkeypatch.delattr(scipy.ndimage._ni_label, "_label")
    assert ndimage.find_objects(ndimage.label(np.eye(2))[0]) == [np.s_[0:1, 0:1], np.s_[1:2, 1:2]]
    assert ndimage.distance_transform_edt([1, 0], return_indices=True)[1].tolist() == [[1, 1]]
    assert ndimage.median_filter(np.eye(3, dtype="u1"), 3).tolist() == [[1, 0, 0], [0, 0, 0], [0, 0, 1]]
    for name in [*BINARY, *GREY, "distance_transform_edt", "distance_transform_cdt"]:
        assert getattr(ndimage, name)(np.eye(5), **({"size": 3} if name in GREY else {})).shape == (5, 5)


def test_importing_leaves_scipy_alone():
    table = getattr(sys.modules["scipy._lib._array_api"], "xp_capabilities_table", {})
    assert not [function for function in table if getattr(function, "__module__", "").startswith("morphkit")]

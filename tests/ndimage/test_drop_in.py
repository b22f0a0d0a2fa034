"""The drop-in against SciPy: random arguments, bad ones, and SciPy's own tests."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given, settings

from morphkit import ndimage
from morphkit.ndimage import binary
from tests.samples import ROOT, generators, grid, random_shape, same

OWN = [name for name in ndimage.__all__ if getattr(ndimage, name) is not getattr(scipy.ndimage, name)]
BINARY = [name for name in OWN if name.startswith("binary")]
GREY = [name for name in OWN if name.startswith(("grey", "morph")) or name.endswith(("tophat", "filter"))]
MODES = ["reflect", "constant", "nearest", "mirror", "wrap", "grid-mirror", "grid-wrap", "grid-constant"]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def outcome(module, name, image, options):
    options = {
        key: value.copy() if key == "output" and isinstance(value, np.ndarray) else value
        for key, value in options.items()
    }
    try:
        result = getattr(module, name)(image, **options)
    except (TypeError, ValueError, RuntimeError, IndexError) as error:
        return next(
            kind for kind in (TypeError, ValueError, RuntimeError, IndexError) if isinstance(error, kind)
        ), None
    given_array = isinstance(options.get("output"), np.ndarray)
    return (result is None, result is options.get("output")), options["output"] if given_array else result


def agree(name, image, **options):
    parameters = inspect.signature(getattr(scipy.ndimage, name)).parameters
    options = {key: value for key, value in options.items() if key in parameters}
    (ours, result), (theirs, expected) = (outcome(m, name, image, options) for m in (ndimage, scipy.ndimage))
    assert ours == theirs, options
    np.testing.assert_array_equal(result, expected, str(options), strict=True)
    return ours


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
    assert len(OWN) == 20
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
@given(generators)
@settings(max_examples=400)
def test_grey(name, rng):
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
    agree("distance_transform_edt", image, return_distances=False, return_indices=True)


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
    ],
)
def test_error_types(name, options):
    assert isinstance(agree(name, np.eye(4, 5), **options), type)


@pytest.mark.parametrize("name", BINARY + GREY)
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


def test_where_scipy_is_wrong():
    same(ndimage.morphological_gradient(grid("-100 100", "i1"), 3), grid("127 127", "i1"))
    same(ndimage.morphological_laplace(grid("0 4 0"), 3), grid("4 0 4"))
    same(ndimage.grey_dilation(grid("3 250 3"), structure=[0, 10, 0]), grid("250 255 250"))
    same(ndimage.grey_opening(grid("3 3 3"), structure=[0, 10, 0]), grid("3 3 3"))
    same(ndimage.minimum_filter(2**53 + np.int64([1, 3, 5]), 3), 2**53 + np.int64([1, 1, 3]))
    same(ndimage.maximum_filter([4, np.nan, 1, 2], 3), np.array([np.nan, np.nan, np.nan, 2]))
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
    ):
        monkeypatch.delattr(scipy.ndimage._nd_image, kernel)
    for name in [*BINARY, *GREY, "distance_transform_edt"]:
        assert getattr(ndimage, name)(np.eye(5), **({"size": 3} if name in GREY else {})).shape == (5, 5)


def test_importing_leaves_scipy_alone():
    table = getattr(sys.modules["scipy._lib._array_api"], "xp_capabilities_table", {})
    assert not [function for function in table if getattr(function, "__module__", "").startswith("morphkit")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "chosen"), [("test_morphology.py", ""), ("test_filters.py", "minimum or maximum or minmax")]
)
def test_scipys_own_tests(tmp_path, file, chosen):
    """They are taken from the installed SciPy, with the one import changed."""
    tests = Path(scipy.ndimage.__file__).parent / "tests"
    if not (tests / file).exists():
        pytest.skip("this SciPy was installed without its tests")
    source = (tests / file).read_text("utf-8").replace("from . import", "from scipy.ndimage.tests import")
    assert "from scipy import ndimage\n" in source
    (tmp_path / file).write_text(
        source.replace("from scipy import ndimage\n", "from morphkit import ndimage\n"), "utf-8"
    )
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "scipy.conftest",
        "-p",
        "tests.ndimage.scipy_plugin",
        "-o",
        f"pythonpath={ROOT}",
        "-k",
        chosen,
        file,
    ]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-2000:]

"""Hit-or-miss, thinning, skeletons, pruning and hulls."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, optimize
from skimage import measure, morphology

import morphkit as mk
from morphkit.loops import matching
from tests.samples import blobs, generators, picture, random_element, random_shape, same

THINNING = ["000/.1./111", ".00/110/.1.", "1.0/110/1.0", ".1./110/.00"]
THINNING += ["111/.1./000", ".1./011/00.", "0.1/011/0.1", "00./011/.1."]
ENDS = [turn for text in (".00/110/.00", "100/010/000") for turn in mk.Pattern.from_text(text).rotations()]


def drawn(text):
    return np.array(mk.Element.from_text(text).mask)


def random_pattern(rng, ndim):
    cells = rng.choice(3, random_shape(rng, ndim, (6, 4, 3)), p=[0.2, 0.2, 0.6])
    cells.flat[rng.integers(cells.size)] = rng.integers(2)
    return mk.Pattern(cells == 1, cells == 0, [int(rng.integers(-1, side + 1)) for side in cells.shape])


def matches(image, pattern):
    padded, found = np.pad(image, 8), np.ones(image.shape, bool)
    for cell in np.argwhere(pattern.hit | pattern.miss):
        window = tuple(
            slice(at, at + side) for at, side in zip(8 + cell - pattern.origin, image.shape, strict=True)
        )
        found &= padded[window] == pattern.hit[tuple(cell)]
    return found


def iterated(image, patterns, adds, rounds=None):
    for _ in itertools.islice(itertools.count(), rounds):
        before = image
        for pattern in patterns:
            image = image | matches(image, pattern) if adds else image & ~matches(image, pattern)
        if np.array_equal(image, before):
            break
    return image


def topology(mask):
    """Components, holes or cavities, and the Euler number."""
    padded = np.pad(mask, 1)
    components = ndimage.label(padded, np.ones((3,) * mask.ndim))[1]
    return components, ndimage.label(~padded)[1], measure.euler_number(padded, mask.ndim)


@st.composite
def masks(draw, ndim):
    """Noise or blobs, which touch the border."""
    rng, shape = draw(generators), {2: (45, 70), 3: (13, 14, 15)}[ndim]
    if draw(st.booleans()):
        return rng.random(shape) < rng.uniform(0.1, 0.95)
    return blobs(rng, shape, rng.uniform(1, 4))


@given(generators, st.integers(1, 3))
def test_hit_or_miss(every_route, rng, ndim):
    image = rng.random((12,) * ndim) < 0.6
    first, second = random_pattern(rng, ndim), random_pattern(rng, ndim)
    for result in every_route(lambda: mk.hit_or_miss(image, [first, second])).values():
        same(result, matches(image, first) | matches(image, second))
    if first.hit.any() and first.miss.any():
        expected = ndimage.binary_hit_or_miss(image, first.hit, first.miss)
        same(mk.hit_or_miss(image, mk.Pattern(first.hit, first.miss)), expected)


def test_corners():
    same(mk.corners(drawn("1110/1110/1111/1111")), drawn("1010/0000/0001/1001"))


@given(masks(2), st.sampled_from([None, 0, 1, 3]), st.sampled_from([1, 16]))
@settings(max_examples=40)
def test_default_thinning_and_thickening(image, rounds, block):
    patterns = [mk.Pattern.from_text(text) for text in THINNING]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matching, "BLOCK_WORDS", block)
        same(mk.thin(image, iterations=rounds), iterated(image, patterns, False, rounds))
        swapped = [mk.Pattern(pattern.miss, pattern.hit) for pattern in patterns]
        same(mk.thicken(image, iterations=rounds), iterated(image, swapped, True, rounds))
    inner = np.s_[9:-9, 9:-9]
    same(mk.thicken(image, iterations=1)[inner], ~mk.thin(~image, iterations=1)[inner])


@given(generators, st.integers(1, 3), st.booleans(), st.sampled_from([1, 16]))
@settings(max_examples=300)
def test_random_pattern_sequences(rng, ndim, adds, block):
    image = blobs(rng, random_shape(rng, ndim, (700, 70, 14)), rng.choice([0, 3]))
    patterns = [random_pattern(rng, ndim) for _ in range(rng.integers(1, 4))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matching, "BLOCK_WORDS", block)
        same((mk.thicken if adds else mk.thin)(image, patterns), iterated(image, patterns, adds))


@given(masks(2) | masks(3), st.integers(0, 12))
@settings(max_examples=150)
def test_topology_is_kept(image, length):
    skeleton = mk.skeletonize(image)
    pruned = mk.remove_branches(skeleton, length)
    results = [
        skeleton,
        pruned,
        mk.remove_branches(image, length),
        *([mk.thin(image)] if image.ndim == 2 else []),
    ]
    for result in results:
        assert topology(result) == topology(image)
        assert (result <= image).all()
    same(mk.skeletonize(skeleton), skeleton)
    same(mk.remove_branches(pruned, length), pruned)
    assert (mk.end_points(pruned) <= mk.end_points(skeleton)).all() or image.ndim == 3


@given(masks(2) | masks(3))
@settings(max_examples=12)
def test_a_skeleton_is_one_pixel_thin(image):
    """Every pixel is a tip, or its removal changes the topology of its neighbourhood."""
    skeleton = np.pad(mk.skeletonize(image), 1)
    for x in np.argwhere(skeleton)[:300]:
        around = skeleton[tuple(slice(at - 1, at + 2) for at in x)].copy()
        before = topology(around)
        around.flat[around.size // 2] = False
        assert around.sum() == 1 or topology(around) != before


def test_no_box_vanishes():
    for sides in [*itertools.product(range(1, 7), repeat=3), (2, 2, 7), (4, 4, 9)]:
        skeleton = mk.skeletonize(np.pad(np.ones(sides), 1))
        assert topology(skeleton) == topology(mk.remove_branches(skeleton, 9)) == (1, 1, 1)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
def test_strokes_keep_their_length(turns, mirrored):
    stroke = np.rot90(np.eye(12, 13, dtype=bool) | np.eye(12, 13, 1, dtype=bool), turns)
    stroke = stroke[:, ::-1] if mirrored else stroke
    assert (stroke <= mk.dilation(mk.skeletonize(stroke))).all()


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("section", ["11/11", "10/01", "01/10", "11", "100/010/001"])
def test_bars_and_ribbons_keep_their_length(section, order):
    bar = np.broadcast_to(drawn(section), (20, *drawn(section).shape))
    skeleton = mk.skeletonize(bar.transpose(order)).transpose(np.argsort(order))
    assert skeleton[2:-2].sum(axis=(1, 2)).tolist() == [1] * 16


@pytest.mark.parametrize(
    "heading", [(0, 1), (1, 1), (1, -2), (5, 2), (0, 0, 1), (1, 1, 0), (1, 2, 3), (1, -1, 1)]
)
def test_a_skeleton_is_centred(heading):
    heading = np.array(heading) / np.linalg.norm(heading)
    points = np.moveaxis(np.indices((71,) * len(heading)), 0, -1) - 35
    along = points @ heading
    aside = np.linalg.norm(points - along[..., None] * heading, axis=-1)
    skeleton = mk.skeletonize(np.hypot(aside, np.maximum(abs(along) - 27, 0)) <= 5.5)
    assert aside[skeleton & (abs(along) < 20)].max() <= 1.3
    assert along[skeleton].min() < -22
    assert along[skeleton].max() > 22


def test_tips_and_junctions():
    image = drawn("0010001/0010000/1111100/0010000/0011100")
    same(mk.end_points(image), drawn("0010000/0000000/1000100/0000000/0000100"))
    same(mk.branch_points(image), drawn("0000000/0000000/0010000/0000000/0000000"))
    star = mk.minkowski_sum(mk.ball(1), mk.box((1, 1, 1))).mask
    assert (mk.end_points(star).sum(), mk.branch_points(star).sum()) == (6, 1)


@pytest.mark.parametrize(
    ("image", "length", "expected"),
    [
        ("000010000/000010000/111111111", 1, "000010000/000010000/111111111"),
        ("000010000/000010000/111111111", 2, "000000000/000000000/111111111"),
        ("000010000/000010000/111111111", 99, "000000000/000000000/111111111"),
        ("0000010/1111100/0000010/0000001", 5, "0000000/1111100/0000010/0000001"),
        ("01000/10111/01000", 2, "01000/10100/01000"),
        ("11001/00000/01000", 9, "11001/00000/01000"),
        ("000101000/000010000/000010000/111111111", 3, "000000000/000000000/000000000/111111111"),
    ],
)
def test_remove_branches(image, length, expected):
    same(mk.remove_branches(drawn(image), length), drawn(expected))
    same(mk.remove_branches(drawn(image)[:, None], length)[:, 0], drawn(expected))


def test_the_horse_keeps_its_legs():
    skeleton = mk.skeletonize(picture("horse.png") < 128)
    pruned = mk.remove_branches(skeleton, 25)
    assert mk.end_points(pruned).sum() < mk.end_points(skeleton).sum()
    assert mk.end_points(pruned)[280:].sum() >= 3
    same(mk.skeletonize(pruned), pruned)


@given(masks(2), st.integers(0, 4))
@settings(max_examples=30)
def test_prune_equals_the_definition(image, length):
    image = mk.thin(image)
    trunk = iterated(image, ENDS, False, length)
    grown = np.any([matches(trunk, pattern) for pattern in ENDS], axis=0)
    for _ in range(length):
        grown = ndimage.binary_dilation(grown, np.ones((3, 3))) & image
    same(mk.prune(image, length), trunk | grown)


@given(generators, st.integers(1, 3))
def test_skeleton_subsets(rng, ndim):
    image = blobs(rng, random_shape(rng, ndim, (80, 30, 12)), 3)
    b = random_element(rng, ndim, with_origin=True) | mk.Element.from_offsets([rng.choice([-1, 1], ndim)])
    expected, eroded, k = np.zeros(image.shape, "i4"), image, 0
    while eroded.any():
        k += 1
        expected[eroded & ~mk.opening(eroded, b, mode="constant")] = k
        eroded = mk.erosion(eroded, b, mode="constant")
    same(mk.skeleton_subsets(image, b), expected)
    same(mk.from_skeleton_subsets(expected, b), image)


@given(generators)
def test_any_subsets_dilate_as_defined(rng):
    subsets = rng.integers(1, 6, (20, 20)) * (rng.random((20, 20)) < 0.03)
    expected = np.any([mk.dilation(subsets == k + 1, mk.cross(), iterations=k) for k in range(5)], axis=0)
    same(mk.from_skeleton_subsets(subsets, mk.cross()), expected)


@given(masks(2), generators)
def test_exact_hull_against_scikit_image(image, rng):
    image = image & (rng.random(image.shape) < 0.02)
    image[9, 9] = image[9, 12] = image[14, 10] = True
    same(mk.convex_hull(image), morphology.convex_hull_image(image, offset_coordinates=False))


@given(generators, st.integers(1, 5))
@settings(max_examples=25)
def test_exact_hull_of_few_points_in_3d(rng, count):
    """A pixel is inside if it is a weighted mean of the points. Few points are often flat or in line."""
    points, image = 2 * rng.integers(0, [3, 2, 3], (count, 3)), np.zeros((5, 3, 5), bool)
    image[tuple(points.T)] = True
    weights = np.vstack([points.T, np.ones(count)])
    inside = [optimize.linprog([0] * count, A_eq=weights, b_eq=[*x, 1]).success for x in np.ndindex(5, 3, 5)]
    same(mk.convex_hull(image), np.reshape(inside, image.shape))


@pytest.mark.parametrize("method", ["exact", "hit_or_miss"])
@pytest.mark.parametrize("image", ["000/000", "000/010/000", "1", "0000/0110/0000", "100/010/001"])
def test_hulls_of_degenerate_input(image, method):
    same(mk.convex_hull(drawn(image), method), drawn(image))


def test_hulls_of_collinear_points():
    same(mk.convex_hull(drawn("10000/00000/00001")), drawn("10000/00100/00001"))
    same(mk.convex_hull([0, 1, 0, 1, 0]), drawn("01110")[0])


@given(masks(2))
@settings(max_examples=15)
def test_hit_or_miss_hull_equals_the_definition(image):
    parts = [iterated(image, [turn], True) for turn in mk.Pattern.from_text("1../10./1..").rotations()]
    same(mk.convex_hull(image, "hit_or_miss"), np.any(parts, axis=0))

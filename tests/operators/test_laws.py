"""The algebra of morphology."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import morphkit as mk
from tests.samples import DTYPES, generators, random_element, random_image, random_shape, same

plus, minus = mk.minkowski_sum, mk.minkowski_difference


@st.composite
def images_and_elements(draw, dtypes=DTYPES, heights=True):
    rng, dtype = draw(generators), draw(st.sampled_from(dtypes))
    image = random_image(rng, random_shape(rng), dtype)
    return image, random_element(rng, image.ndim, not heights or dtype == "?" or draw(st.booleans())), rng


def points(element):
    return set(map(tuple, element.offsets.tolist()))


@given(generators, st.integers(1, 3))
def test_elements_on_the_endless_grid(rng, ndim):
    b, c, d = (random_element(rng, ndim) for _ in range(3))
    a = plus(b, d) | plus(c, d) | random_element(rng, ndim)
    p = rng.integers(-9, 9, ndim)
    assert points(plus(b, c)) == {tuple(np.add(m, n).tolist()) for m in points(b) for n in points(c)}
    assert plus(a, b) == plus(b, a)
    assert plus(plus(a, b), c) == plus(a, plus(b, c))
    assert plus(a, mk.box((1,) * ndim)) == a
    assert plus(a, b.translate(p)) == plus(a, b).translate(p)
    assert minus(a, b.translate(p)) == minus(a, b).translate(-p)
    assert points(d) <= points(minus(a, b))
    assert minus(minus(a, b), c) == minus(a, plus(b, c))
    assert points(plus(minus(a, b), c)) <= points(minus(plus(a, c), b))
    assert plus(a, b | c) == plus(a, b) | plus(a, c)
    assert minus(a, b | c) == minus(a, b) & minus(a, c)
    assert minus(a & b, c) == minus(a, c) & minus(b, c)


@given(generators)
def test_heights_add_in_a_minkowski_sum(rng):
    image, b, c = (
        random_image(rng, (9, 9), "f8"),
        random_element(rng, 2, False),
        random_element(rng, 2, False),
    )
    twice = mk.dilation(mk.dilation(image, b, mode="wrap"), c, mode="wrap")
    same(mk.dilation(image, plus(b, c), mode="wrap"), twice)
    assert plus(minus(plus(b, c), c), c) == plus(b, c)


@given(images_and_elements(heights=False) | images_and_elements(["f4", "f8"]))
def test_adjunction(case):
    f, b, rng = case
    for g in (random_image(rng, f.shape, f.dtype), mk.dilation(f, b)):
        assert (mk.dilation(f, b) <= g).all() == (f <= mk.erosion(g, b)).all()


@given(images_and_elements())
def test_duality(case):
    f, b, _ = case
    same(mk.complement(mk.dilation(f, b)), mk.erosion(mk.complement(f), b.reflect()))
    same(mk.complement(mk.closing(f, b)), mk.opening(mk.complement(f), b.reflect()))


@given(images_and_elements())
def test_opening_and_closing_are_filters(case):
    f, b, rng = case
    larger = np.maximum(f, random_image(rng, f.shape, f.dtype))
    assert (mk.opening(f, b) <= f).all()
    assert (mk.closing(f, b) >= f).all()
    for operator in (mk.opening, mk.closing):
        assert (operator(f, b) <= operator(larger, b)).all()
        same(operator(operator(f, b), b), operator(f, b))


@given(images_and_elements(heights=False), st.sampled_from([mk.erosion, mk.dilation, mk.opening, mk.denoise]))
def test_flat_operators_commute_with_thresholds(case, operator):
    f, b, _ = case
    for level in np.unique(f)[1:4]:
        same(operator(f, b) >= level, operator(f >= level, b))

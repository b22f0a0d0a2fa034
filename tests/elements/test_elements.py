import functools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import morphkit as mk
from morphkit.elements.element import one_line
from tests.samples import generators, random_element, same


def points(element):
    return set(map(tuple, element.offsets.tolist()))


@given(generators, st.integers(1, 4), st.booleans())
def test_round_trips(rng, ndim, flat):
    element = random_element(rng, ndim, flat)
    for text in (str(element), one_line(element), "\ufeff" + str(element).upper().replace("\n", " \r\n")):
        again = mk.Element.from_text(text)
        assert (again, again.shape, again.origin) == (element, element.shape, element.origin)
    assert pickle.loads(pickle.dumps(element)) == element
    assert eval(repr(element), {"Element": mk.Element}) == element
    heights = None if element.heights is None else element.heights[element.mask]
    assert {mk.Element.from_offsets(element.offsets, heights), element} == {element}
    same(np.asarray(element), element.mask)


@given(generators, st.integers(1, 3))
def test_an_element_is_a_point_set(rng, ndim):
    a, b = random_element(rng, ndim), random_element(rng, ndim)
    assert points(a | b) == points(a) | points(b)
    assert points(a & b) == points(a) & points(b)
    assert points(a - b) == points(a) - points(b)
    assert (a == b) == (points(a) == points(b))
    assert points(a.reflect()) == set(map(tuple, (-a.offsets).tolist()))
    same(a.translate((3,) * ndim).offsets, a.offsets + 3)


def test_an_element_cannot_change():
    source = np.ones((3, 3), bool)
    element = mk.Element(source, heights=np.eye(3))
    source[0] = False
    assert element.mask.all()
    for array in (element.mask, element.heights, np.asarray(element)):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True
    with pytest.raises(AttributeError):
        element.origin = (0, 0)


def test_a_changed_array_is_a_new_element():
    mask = np.array([1, 1, 1])
    assert mk.dilation([0, 1, 0], mask).tolist() == [1, 1, 1]
    mask[0] = 0
    assert mk.dilation([0, 1, 0], mask).tolist() == [0, 1, 1]


@given(st.floats(0, 20))
def test_round_shapes_are_symmetric(radius):
    for element in (mk.disk(radius), mk.ball(radius / 2), mk.hemisphere(radius), mk.octagon(int(radius))):
        assert element == element.reflect()
        assert element == mk.Element(
            element.mask.T, heights=None if element.heights is None else element.heights.T
        )


@given(st.integers(1, 60), st.floats(-720, 720) | st.sampled_from([26.565051177077994, 45, 135]))
def test_lines(length, angle):
    line = mk.line(length, angle)
    assert line.mask.sum() == length
    assert (0, 0) in points(line)
    assert length % 2 == 0 or line == line.reflect()
    across = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    assert np.abs(line.offsets @ across).max() <= 0.5 + 1e-6


def test_particular_shapes():
    assert mk.disk(1.5) == mk.square(3)
    assert mk.disk(0.3, spacing=0.1) == mk.disk(3)
    assert mk.ball(2, spacing=(2, 1, 0.5)) == mk.ellipsoid((1, 2, 4))
    assert mk.ellipsoid((0, 2)) == mk.line(5) == mk.box((1, 5))
    assert (mk.line(4, 90), mk.line(4, 180)) == (mk.box((4, 1)), mk.box((1, 4)))
    assert points(mk.line(3, 45)) == {(1, -1), (0, 0), (-1, 1)}
    assert mk.cross(2) == mk.line(5) | mk.line(5, 90)
    assert mk.hemisphere(4, 10).heights[4, [0, 4]].tolist() == [0, 10]


def test_patterns():
    corner = mk.Pattern.from_text(". 0 0\n1 1 0\n. 1 .")
    assert [repr(turn)[19:-2] for turn in corner.rotations()] == [
        ".00/110/.1.",
        ".1./110/.00",
        ".1./011/00.",
        "00./011/.1.",
    ]
    off_centre = mk.Pattern.from_text("10@0,0")
    assert off_centre.rotations()[1] == mk.Pattern.from_text("1/0@0,0")
    assert off_centre.rotations()[2] == mk.Pattern.from_text("01")
    assert {pickle.loads(pickle.dumps(off_centre)), mk.Pattern.from_text(str(off_centre))} == {off_centre}


@pytest.mark.parametrize(
    ("element", "most"),
    [
        (mk.square(3), 4),
        (mk.square(201), 16),
        (mk.disk(25).mask, 32),
        (mk.disk(50), 66),
        (mk.diamond(25), 13),
        (mk.octagon(25), 18),
        (mk.line(101, 33), 20),
        (mk.ball(5), 45),
        (mk.hemisphere(7), 110),
        (mk.Element([[0, 1]], origin=(4, 4)), 0),
    ],
)
def test_plans_are_short_and_their_factors_multiply_back(element, most):
    plan = pickle.loads(pickle.dumps(mk.plan(element)))
    assert plan.passes <= min(most, plan.naive_passes)
    assert functools.reduce(mk.minkowski_sum, plan.factors) == mk.Element(element)

"""Masks to test on, and the definitions that the tests of masks share."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy import ndimage
from skimage import measure

import morphkit as mk
from tests.samples import blobs, generators


def drawn(text):
    return np.array(mk.Element.from_text(text).mask)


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

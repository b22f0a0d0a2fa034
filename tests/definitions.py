"""The neighbourhood operators in plain Python, a pixel at a time. Shares no code with morphkit."""

import functools
import math

import numpy as np

DEFINITIONS = {
    "dilation": lambda f, ero, dil: dil(f),
    "erosion": lambda f, ero, dil: ero(f),
    "opening": lambda f, ero, dil: dil(ero(f)),
    "closing": lambda f, ero, dil: ero(dil(f)),
    "denoise": lambda f, ero, dil: ero(dil(dil(ero(f)))),
    "gradient": lambda f, ero, dil: mix(lambda d, e: d - e, dil(f), ero(f)),
    "internal_gradient": lambda f, ero, dil: mix(lambda v, e: v - e, f, ero(f)),
    "external_gradient": lambda f, ero, dil: mix(lambda d, v: d - v, dil(f), f),
    "laplacian": lambda f, ero, dil: mix(lambda v, d, e: d + e - 2 * v, f, dil(f), ero(f)),
    "white_tophat": lambda f, ero, dil: mix(lambda v, o: v - o, f, dil(ero(f))),
    "black_tophat": lambda f, ero, dil: mix(lambda c, v: c - v, ero(dil(f)), f),
    "enhance_contrast": lambda f, ero, dil: mix(lambda v, o, c: 3 * v - o - c, f, dil(ero(f)), ero(dil(f))),
    "toggle_contrast": lambda f, ero, dil: mix(lambda v, d, e: e if v - e < d - v else d, f, dil(f), ero(f)),
}


def mix(rule, *images):
    return lambda x: rule(*(image(x) for image in images))


def value_range(dtype):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return -math.inf, math.inf
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def folded(position, size, mode):
    """Walk a position back into the image, one bounce at a time."""
    while not 0 <= position < size:
        if mode == "wrap":
            position %= size
        elif mode == "nearest" or size == 1:
            position = 0 if position < 0 else size - 1
        elif mode == "reflect":
            position = -1 - position if position < 0 else 2 * size - 1 - position
        else:
            position = -position if position < 0 else 2 * size - 2 - position
    return position


def by_definition(definition, image, element, mode="ignore", cval=0, omit_nan=False, dtype=None):
    """Images are functions of a position here, so the extended one really is endless."""
    definition = DEFINITIONS.get(definition, definition)
    is_float = image.dtype.kind == "f"
    members = []
    for cell in np.ndindex(element.mask.shape):
        if element.mask[cell]:
            height = 0 if element.heights is None else float(element.heights[cell])
            offset = [at - origin for at, origin in zip(cell, element.origin, strict=True)]
            members.append((offset, height if is_float else round(height)))
    low, high = (-math.inf, math.inf) if any(h for _, h in members) else value_range(image.dtype)

    def inside(x):
        return all(0 <= at < size for at, size in zip(x, image.shape, strict=True))

    def extended(x):
        if mode == "constant" and not inside(x):
            return cval
        return image[tuple(folded(at, size, mode) for at, size in zip(x, image.shape, strict=True))].item()

    def extremum(best, sign, nothing, f):
        @functools.cache
        def result(x):
            places = [(tuple(a + sign * b for a, b in zip(x, m, strict=True)), h) for m, h in members]
            seen = [f(y) - sign * h for y, h in places if mode != "ignore" or inside(y)]
            numbers = [value for value in seen if value == value]
            if omit_nan and is_float:
                return best(numbers, default=math.nan)
            return best(numbers, default=nothing) if len(numbers) == len(seen) else math.nan

        return result

    erode, dilate = functools.partial(extremum, min, 1, high), functools.partial(extremum, max, -1, low)
    function = definition(extended, erode, dilate)
    result = np.empty(image.shape, dtype or image.dtype)
    least, most = value_range(result.dtype)
    for x in np.ndindex(image.shape):
        result[x] = function(x) if is_float else min(max(function(x), least), most)
    return result

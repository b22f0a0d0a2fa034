"""Calling an adapter and its original alike, and comparing all that a caller can see."""

import inspect

import numpy as np

ERRORS = (TypeError, ValueError, NotImplementedError, RuntimeError, IndexError, AssertionError)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def compare(adapter, original, *arguments, **options):
    """Options that the original lacks are dropped. Gives the type of the error, if both raise it."""
    parameters = inspect.signature(original).parameters
    options = {key: value for key, value in options.items() if key in parameters}
    ours, theirs = (_outcome(function, arguments, options) for function in (adapter, original))
    _assert_alike(ours, theirs, f"{original.__name__} with {options} on {arguments}")
    return ours if isinstance(ours, type) else None


def _outcome(function, arguments, options):
    """The result, which of the arguments it is, and the arrays among those afterwards."""
    arguments = [_copy(value) for value in arguments]
    options = {key: _copy(value) for key, value in options.items()}
    try:
        result = function(*arguments, **options)
    except ERRORS as error:
        return next(kind for kind in ERRORS if isinstance(error, kind))
    arrays = [value for value in (*arguments, *options.values()) if isinstance(value, np.ndarray)]
    return result, [result is array for array in arrays], arrays


def _copy(value):
    return value.copy("K") if isinstance(value, np.ndarray) else value


def _assert_alike(ours, theirs, call):
    if isinstance(theirs, np.ndarray | np.generic):
        np.testing.assert_array_equal(ours, theirs, call, strict=True)
    elif isinstance(theirs, tuple | list):
        assert (type(ours), len(ours) if isinstance(ours, tuple | list) else ours) == (
            type(theirs),
            len(theirs),
        ), call
        for pair in zip(ours, theirs, strict=True):
            _assert_alike(*pair, call)
    else:
        assert (type(ours), ours) == (type(theirs), theirs), call

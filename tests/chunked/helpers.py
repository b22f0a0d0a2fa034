"""What the tests of chunked images share."""

import dask.array as da
import numpy as np
from click.testing import CliRunner

from morphkit.cli import commands


def cut_up(rng, image, most=4):
    """Uneven chunks, down to one pixel."""
    cuts = [np.unique([0, side, *rng.integers(0, side, rng.integers(most))]) for side in image.shape]
    return da.from_array(image, tuple(tuple(np.diff(at).tolist()) for at in cuts))


def computed(lazy):
    assert isinstance(lazy, da.Array)
    result = lazy.compute(scheduler="sync")
    assert (lazy.dtype, lazy.shape) == (result.dtype, result.shape)
    return result


def morphkit(*words, status=0):
    result = CliRunner().invoke(commands, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result

"""``morphkit verify`` on the adapters."""

import numpy as np
import pytest
from click.testing import CliRunner

from morphkit import ndimage
from morphkit.cli import commands
from morphkit.skimage import segmentation
from tests.samples import random_image
from tests.upstream import swap

SLOW = [pytest.param(dtype, marks=pytest.mark.slow) for dtype in ("?", "i1", "u2", "i4", "f2", "f4")]


def verify(folder, dtype, element, shape=(20, 30)):
    np.save(folder / "in.npy", random_image(np.random.default_rng(0), shape, dtype))
    result = CliRunner().invoke(commands, ["verify", str(folder / "in.npy"), "--element", element])
    rows = [line.split() for line in result.stdout.splitlines()]
    return result, {row[0]: int(row[2]) for row in rows if "." in row[0]}


@pytest.mark.parametrize("element", ["disk:2", "110/011@-1,0"])
@pytest.mark.parametrize("dtype", ["u1", *SLOW])
def test_every_adapter_of_scikit_image_is_checked(tmp_path, dtype, element):
    result, differing = verify(tmp_path, dtype, element)
    assert result.exit_code == 0, result.output
    checked = {name.split(".")[1] for name in differing}
    assert checked > {original.__name__ for original in swap.pairs(swap.SKIMAGE)}
    assert {"ndimage.label", "ndimage.find_objects", "ndimage.median_filter"} < set(differing)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "element"), [((6, 7, 8), "ball:1"), ((2, 9), "disk:4"), ((30,), "box:3")])
def test_other_shapes(tmp_path, shape, element):
    result, _ = verify(tmp_path, "u1", element, shape)
    assert result.exit_code == 0, result.output


def test_a_wrong_pixel_and_a_lost_object_are_caught(tmp_path, monkeypatch):
    find_boundaries, find_objects = segmentation.find_boundaries, ndimage.find_objects

    def faulty(labels):
        result = find_boundaries(labels)
        result[0, 0] ^= True
        return result

    monkeypatch.setattr(segmentation, "find_boundaries", faulty)
    monkeypatch.setattr(ndimage, "find_objects", lambda labels: find_objects(labels)[1:])
    result, differing = verify(tmp_path, "u1", "disk:1")
    assert result.exit_code == 1
    assert [name for name in differing if differing[name]] == [
        "ndimage.find_objects",
        "segmentation.find_boundaries",
    ]
    assert differing["segmentation.find_boundaries"] == 1

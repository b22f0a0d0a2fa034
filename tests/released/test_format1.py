"""What users stored with the first release still opens. It wrote format1/, which never changes."""

import importlib
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import morphkit as mk
from tests.samples import ROOT, same

STORED = Path(__file__).with_name("format1")
TEXTS = json.loads((STORED / "texts.json").read_text("utf-8"))
with np.load(STORED / "results.npz") as archive:
    RESULTS = dict(archive)
IMAGE = RESULTS["image"]
STACK = np.stack([IMAGE[:6, :7], IMAGE[6:12, :7]])


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("number", range(len(TEXTS["pipelines"])))
def test_pipelines(number):
    for pipeline in (mk.Pipeline(TEXTS["pipelines"][number]), unpickled("pipelines")[number]):
        same(pipeline(IMAGE), RESULTS[f"arr_{number}"])


def test_elements():
    for (text, expected), stored in zip(TEXTS["elements"].items(), unpickled("elements"), strict=True):
        for element in (mk.Element.from_text(text), stored):
            heights = None if element.heights is None else element.heights[element.mask].tolist()
            assert [element.offsets.tolist(), heights] == expected, text


def test_other_objects():
    pattern, plan, picture, sizes = unpickled("others").values()
    assert pattern == mk.Pattern.from_text(".00/110/.1.")
    assert (plan.element, plan.passes) == (mk.square(3), 4)
    assert (picture.axes, picture.spacing, picture.unit) == ("YX", (2, 0.5), "µm")
    same(mk.Pipeline("complement")(picture).alpha, IMAGE[:2, :3])
    same(sizes.spectrum, mk.granulometry(IMAGE, [1, 3]).spectrum)


def test_functions_and_classes():
    for package, members in unpickled("functions").items():
        for name, member in members.items():
            assert member is getattr(importlib.import_module(package), name)


@pytest.mark.parametrize("name", ["others", "functions"])
def test_a_pickle_may_be_what_imports_morphkit(name):
    code = f"import pickle; pickle.load(open({str(STORED / name)!r} + '.pickle', 'rb'))"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("name", "array", "axes", "spacing", "unit"),
    [
        ("imagej.tif", STACK, "ZYX", (2, 0.5, 0.25), "µm"),
        ("floats.tif", STACK / 2, "ZYX", (2, 0.5, 0.25), "nm"),
        ("mask.tif", STACK > 100, "TYX", (0.5, 0.25), "mm"),
        ("plain.tif", STACK.astype("i4"), "ZYX", None, None),
        ("plane.png", STACK[0], "YX", (0.1, 0.2), "mm"),
    ],
)
def test_images(name, array, axes, spacing, unit):
    picture = mk.io.read(STORED / name)
    same(picture.array, array)
    assert (picture.axes, picture.spacing, picture.unit) == (axes, spacing and pytest.approx(spacing), unit)

"""The MATLAB tables of docs/migrating.md, run as written there, in Octave and here."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import io, ndimage

import morphkit as mk
from tests.samples import ROOT, blobs, picture

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("octave")]

SECTION = (ROOT / "docs" / "migrating.md").read_text("utf-8").split("\n## MATLAB\n")[1].split("\n## ")[0]
PLAIN, BWMORPH, OTHERS = (
    [
        (theirs, ours.replace("\\|", "|"))
        for theirs, ours in re.findall(r"^\| `(.+?)` \| `(.+?)` \|", part, re.M)
    ]
    for part in SECTION.split("\n### ")[1:]
)
CALLS = [theirs for theirs, _ in PLAIN + BWMORPH + OTHERS]


def inputs():
    """Smooth shapes; then noise, whose mask has each of the 512 neighbourhoods."""
    rng, gravel = np.random.default_rng(0), picture("gravel.png")
    b = np.array([[1, 1, 0, 0, 0], [0, 1, 1, 0, 1], [0, 0, 1, 0, 0]], bool)
    shape = 90, 110
    smooth = {"f": gravel[:90, :110], "g": gravel[-90:, -110:], "m": blobs(rng, shape, 3)}
    noise = {key: rng.integers(0, 256, shape, np.uint8) for key in "fg"} | {"m": rng.random(shape) < 0.5}
    assert len(np.unique(ndimage.correlate(noise["m"].astype(int), 2 ** np.arange(9).reshape(3, 3)))) == 512
    s = mk.area_opening(mk.skeletonize(smooth["m"]), 2)
    return [case | {"b": b, "s": s, "k": rng.random(shape) < 0.002} for case in (smooth, noise)]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """For each input: the names for our side, and Octave's answer to each call."""
    octave = ["octave", "--no-gui", "--no-window-system", "--norc", "--quiet", "--eval"]
    if not shutil.which("octave") or subprocess.run([*octave, "pkg load image"], check=False).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Octave; install Debian's octave-image")
    folder, found = tmp_path_factory.mktemp("octave"), []
    lines = [f"answer{n} = double({call});" for n, call in enumerate(CALLS)]
    script = "\n".join(["pkg load image; load given.mat;", *lines, "save -v7 answers.mat answer*"])
    for given in inputs():
        io.savemat(folder / "given.mat", given)
        subprocess.run([*octave, script], cwd=folder, check=True)
        answers, names = io.loadmat(folder / "answers.mat"), given | {"mk": mk, "np": np}
        exec(re.search(r"```python\n(.*?)```", SECTION, re.DOTALL)[1], names)
        found.append((names, {call: answers[f"answer{n}"] for n, call in enumerate(CALLS)}))
    return found


def test_no_row_is_passed_over():
    assert len(OTHERS) == 3  # each has its own test below
    assert len(PLAIN + BWMORPH + OTHERS) == SECTION.count("\n|") - 2 * SECTION.count("\n|---")


@pytest.mark.parametrize(("theirs", "ours"), PLAIN + BWMORPH)
def test_the_same_pixels(cases, theirs, ours):
    for names, answers in cases:
        expected = answers[theirs]
        if "bridge" in theirs:  # as the row's note says
            expected = expected + names["matches"](names["m"], "101/000/000")
        np.testing.assert_array_equal(eval(ours, names), expected)
    assert any(np.ptp(answers[theirs]) for _, answers in cases)


def both(case, start):
    names, answers = case
    ((theirs, ours),) = [row for row in OTHERS if row[0].startswith(start)]
    return eval(ours, names), answers[theirs]


def pair_off(ours, theirs):
    return (
        len(set(zip(ours.flat, theirs.flat, strict=True))) == len(np.unique(ours)) == len(np.unique(theirs))
    )


def test_the_same_objects(cases):
    assert all(pair_off(*both(case, "bwlabel")) for case in cases)


def test_the_same_basins(cases):
    (ours, theirs), minima = both(cases[0], "watershed"), mk.regional_minima(cases[0][0]["f"])
    assert pair_off(ours[minima], theirs[minima])
    assert ours.max() == theirs.max() == mk.label(minima).max()


def test_the_same_topology(cases):
    def objects_and_holes(mask):
        return ndimage.label(mask, np.ones((3, 3)))[1], ndimage.label(np.pad(mask, 1) == 0)[1] - 1

    ours, theirs = both(cases[0], "bwmorph")
    assert objects_and_holes(ours) == objects_and_holes(theirs)
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.25)

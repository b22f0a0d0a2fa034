"""No output destroys anything else; and what the commands make of folders."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from click.testing import CliRunner
from PIL import Image

import morphkit as mk
from morphkit.cli import commands
from morphkit.io import Picture, read, write
from tests.samples import names_in, same

STACK = np.random.default_rng(0).integers(0, 256, (3, 6, 7), "u1")


@pytest.fixture(autouse=True)
def _in_a_folder_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("slices").mkdir()
    for name, plane in zip(["s1", "s2", "s10"], STACK, strict=True):
        write(f"slices/{name}.png", plane)
    write("m.png", STACK[0] > 99)
    write("seeds.png", STACK[0] > 200)


def morphkit(*words, status=0):
    result = CliRunner().invoke(commands, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run erode image.zarr/0 -o image.zarr", "holds the input"),
        ("run erode image.zarr/0 -o linked.zarr", "holds the input"),
        ("run erode alone.zarr -o image.zarr", "a Zarr group"),
        ("run erode alone.zarr -o folder.zarr", "a folder"),
        ("run erode alone.zarr -o alone.zarr/inner.zarr", "part of the Zarr array"),
        ("run reconstruction_by_dilation_alone.zarr/seeds.png alone.zarr -o alone.zarr", "holds the input"),
        ("measure m.png --csv m.png", "is an input"),
        ("measure m.png --csv slices/../m.png", "is the input m.png"),
        ("measure m.png --csv soft.png", "is the input m.png"),
        ("measure soft.png --csv m.png", "is the input soft.png"),
        ("measure m.png --csv hard.png", "is the input m.png"),
        ("measure m.png --csv slices", "a folder"),
        ("measure m.png --csv image.zarr/zarr.json", "part of the Zarr group"),
        ("granulometry m.png --plot m.png", "is an input"),
        ("granulometry m.png --csv a.png --plot a.png", "two outputs"),
        ("run erode m.png -o a.png --preview soft.png", "is the input m.png"),
        ("run reconstruction_by_dilation_m.png seeds.png -o m.png", "is an input"),
        ("run reconstruction_by_dilation_m.png seeds.png -o a.png --preview hard.png", "is the input m.png"),
        ("run erode slices --stack -o slices/s2.png", "is an input"),
        ("run erode two.tif --series 0 -o two.tif", "is an input"),
    ],
)
def test_nothing_is_destroyed(words, message):
    group = zarr.create_group("image.zarr")
    for name in "01":
        group.create_array(name, data=STACK[0])
    zarr.create_array("alone.zarr", data=STACK[0])
    write("alone.zarr/seeds.png", STACK[0])
    Path("folder.zarr").mkdir()
    Path("folder.zarr/thesis.txt").write_text("precious")
    Path("linked.zarr").symlink_to("image.zarr")
    Path("soft.png").symlink_to("m.png")
    os.link("m.png", "hard.png")
    for plane in (STACK[0], STACK[1, 1:]):
        tifffile.imwrite("two.tif", plane, append=True)
    before = everything()
    arguments = [word.replace("dilation_", "dilation ") for word in words.split()]
    assert message in morphkit(*arguments, "--overwrite", status=1)
    assert everything() == before


def test_an_image_may_be_replaced_by_its_own_result():
    assert "--overwrite" in morphkit("run", "erode", "slices", "-o", "slices", status=1)
    morphkit("run", "erode", "slices", "-o", "slices", "--overwrite")
    same(read("slices").array, mk.erosion(STACK, axes=(1, 2)))


def test_litter_is_passed_over():
    for name in ("Thumbs.db", "notes.txt"):
        Path("slices", name).write_text("no image")
    said = morphkit("run", "erode", "slices", "-o", "out")
    assert names_in("out") == ["s1.png", "s10.png", "s2.png"]
    assert "notes.txt" in said
    assert "Thumbs" not in said


@pytest.mark.parametrize("inputs", [["slices"], ["slices/s10.png", "slices/s1.png", "slices/s2.png"]])
def test_a_stack_of_slices(inputs):
    morphkit("run", "erode", *inputs, "--stack", "-o", "volume.tif")
    same(read("volume.tif").array, mk.erosion(STACK))
    morphkit("run", "erode", *inputs, "--stack", "-o", "out/")
    assert names_in("out") == ["slices.tif"]


def test_volumes_keep_their_format_and_a_batch_gives_a_note_once():
    Path("in").mkdir()
    names = ["a.nii.gz", "b.ome.tif", "c.nrrd", "d.mrc"]
    for name in names:
        write(Path("in", name), Picture(STACK, "ZYX", 2, "nm"))
    assert "Note" not in morphkit("run", "erode", "in", "-o", "out")
    assert names_in("out") == names
    said = morphkit("run", "erode", "in", "-o", "plain", "--format", "npy")
    assert said.count("Note: A NumPy file cannot hold the spacing.") == 1
    assert names_in("plain") == ["a.npy", "b.npy", "c.npy", "d.npy"]


def test_plain_pages_are_a_volume_and_the_command_says_so():
    tifffile.imwrite("pages.tif", STACK, photometric="minisblack", metadata=None)
    assert "taken as a volume. To go page by page, give each step axes=yx" in morphkit(
        "run", "erode", "pages.tif", "-o", "a.tif"
    )
    same(read("a.tif").array, mk.erosion(STACK))
    assert "Note" not in morphkit("run", "erode axes=yx", "a.tif", "-o", "b.tif")
    same(read("b.tif").array, mk.erosion(mk.erosion(STACK), axes=(1, 2)))


def test_a_palette_gets_a_note():
    image = Image.fromarray(STACK[0] % 3).convert("P")
    image.putpalette([0, 0, 0, 255, 0, 0, 0, 255, 0])
    image.save("labels.png")
    said = morphkit("run", "dilate", "labels.png", "-o", "a.png")
    assert "colours" in said
    assert "--raw" in said
    assert morphkit("run", "dilate", "labels.png", "--raw", "-o", "b.png") == ""

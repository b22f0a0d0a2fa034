"""Reconstruction, area opening, hole filling, the watershed and the distance transform."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row


def reconstruction_row(name, marker, mask, target=None) -> Row:
    def with_itk(itk):
        result = itk.ReconstructionByDilation(
            itk.GetImageFromArray(marker), itk.GetImageFromArray(mask), True
        )
        return itk.GetArrayFromImage(result)

    peers = [
        Peer("SimpleITK", with_itk, target, agrees=np.allclose),  # it takes nearly equal floats as equal
        Peer("DIPlib", lambda dip: dip.MorphologicalReconstruction(marker, mask, mask.ndim), target),
    ]
    return Row(name, lambda: mk.reconstruction_by_dilation(marker, mask), peers)


def worst_case_row(name, run, usual) -> Row:
    """The usual input must take at least a tenth of the time of this one."""
    return Row(
        name, run, [Peer("morphkit", lambda _: usual(), 0.1, agrees=lambda *_: True, label="usual input")]
    )


def watershed_row(name, image, target=None) -> Row:
    markers = mk.label(np.random.default_rng(0).random(image.shape) < 1e-3, connectivity=1)
    # scikit-image starts markers of one level in no set order, so a few ties on plateaus go another way.
    peer = Peer(
        "scikit-image",
        lambda ski: ski.segmentation.watershed(image, markers),
        target,
        agrees=lambda ours, theirs: np.mean(ours == theirs) > 0.98,
    )
    return Row(name, lambda: mk.watershed(image, markers), [peer])


def mask_rows(suffix, grey, mask, aims) -> Iterator[Row]:
    area = Peer("DIPlib", lambda dip: dip.AreaOpening(grey, None, 100, grey.ndim), aims and 1.5)
    yield Row(f"area opening 100, {suffix}uint8", lambda: mk.area_opening(grey, 100), [area])
    holes = Peer("DIPlib", lambda dip: dip.FillHoles(mask, 1), aims and 1.5)
    yield Row(f"fill_holes, {suffix}bool", lambda: mk.fill_holes(mask), [holes])
    edt = Peer("edt", lambda edt: edt.edt(mask, parallel=2), aims and 1, agrees=np.allclose)
    yield Row(f"distance_transform, {suffix}bool", lambda: mk.distance_transform(mask), [edt])


def rows(side: int) -> Iterator[Row]:
    grey, floats, mask = images.texture(side), images.texture(side, "float32"), images.blobs((side, side), 8)
    usual = reconstruction_row("reconstruction of f − 40, uint8", np.maximum(grey, 40) - 40, grey, 3)
    usual_float = reconstruction_row("reconstruction of f − 40, float32", floats - 40, floats, 3)
    yield usual
    yield usual_float
    for image in (grey, floats):
        yield reconstruction_row(
            f"reconstruction of an erosion, {image.dtype}", mk.erosion(image, mk.disk(7)), image, 3
        )
    yield from mask_rows("", grey, mask, True)
    flooding = watershed_row("seeded watershed, uint8", grey, 5)
    yield flooding
    yield watershed_row("seeded watershed, float32", floats, 2)

    cube = f"{side // 8}³ "
    volume = images.smooth_noise((side // 8,) * 3, 3)
    yield reconstruction_row(f"reconstruction of f − 40, {cube}uint8", np.maximum(volume, 40) - 40, volume)
    yield from mask_rows(cube, volume, volume > np.median(volume), None)
    yield watershed_row(f"seeded watershed, {cube}uint8", volume)

    path, rebuild = images.spiral(side - 1), mk.reconstruction_by_dilation
    on_path, start = path > 0, path == 1
    yield worst_case_row("reconstruction, spiral mask", lambda: rebuild(start, on_path), usual.run)
    for dtype, compared in (("uint8", usual), ("float32", usual_float)):
        # Each value along the ramp overtakes all the lower ones, which is the worst case for a plain queue.
        ramp, ceiling = (path * 255 / path.max()).astype(dtype), (on_path * 255).astype(dtype)
        yield worst_case_row(
            f"reconstruction, grey spiral, {dtype}", lambda a=ramp, b=ceiling: rebuild(a, b), compared.run
        )
    flat, seeds = np.full((side, side), 100, np.uint8), np.pad([[1]], side // 2)[1:, 1:].astype(np.int32)
    centre = (seeds * 99).astype(np.uint8)
    yield worst_case_row("reconstruction, one plateau", lambda: rebuild(centre, flat), usual.run)
    yield worst_case_row(
        "area opening, one plateau", lambda: mk.area_opening(flat, 100), lambda: mk.area_opening(grey, 100)
    )
    yield worst_case_row("watershed, one plateau", lambda: mk.watershed(flat, seeds), flooding.run)

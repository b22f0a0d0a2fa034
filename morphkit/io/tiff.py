"""TIFF, with the ImageJ and OME conventions, through tifffile."""

import math
import re
from typing import Any, BinaryIO

import numpy as np
import tifffile

from morphkit.base.types import Array
from morphkit.base.units import converted
from morphkit.io.logs import captured
from morphkit.io.picture import Picture, pixels_per_centimetre, sample_count
from morphkit.io.stored import Refusal, Request, Stored, is_real_dpi

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7)
_PREMULTIPLIED, _STRAIGHT = 1, 2
# tifffile logs these, and carries on with fewer pages or with zeros.
_DAMAGE = re.compile(
    "corrupt|invalid page offset|invalid offset to first|missing|failed to read", re.IGNORECASE
)
_Calibration = tuple[dict[str, float], str | None]


def decode(file: BinaryIO, _: str, request: Request) -> Stored:
    with captured("tifffile") as complaints, tifffile.TiffFile(file, _multifile=False) as tiff:
        chosen = _chosen_series(tiff, request.series)
        first, page = chosen[0], chosen[0].keyframe
        if first.dtype.kind not in "biuf":
            raise Refusal(f"it holds {first.dtype}, not bool, integers or floats")
        # ImageJ's tables and inversions are only for display, and floats have no white.
        style = _MIN_IS_BLACK if tiff.is_imagej and page.photometric != _RGB else int(page.photometric)
        style = _RGB if style == _YCBCR and page.compression in _JPEG else style
        if style not in (_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK) and not request.raw:
            raise Refusal(f"its colour space (photometric {style}) is not supported; raw gives the samples")
        pages = [frame for series in chosen for frame in series if frame is not None]
        palette = None
        if style == _PALETTE and not request.raw:
            palette = _palettes([frame.aspage().colormap for frame in pages])
        request.check_size(
            (len(chosen), *first.shape), first.dtype.itemsize if palette is None else palette[0, 0].nbytes
        )
        if (
            max(np.add(frame.dataoffsets, frame.databytecounts).max() for frame in pages)
            > tiff.filehandle.size
        ):
            raise ValueError("pixels are missing")
        samples = first.asarray() if len(chosen) == 1 else np.stack([series.asarray() for series in chosen])
        if damage := [message for message in complaints if _DAMAGE.search(message)]:
            raise ValueError(damage[0])
        samples, axes = _samples_last(samples, "Q" * (len(chosen) > 1) + first.axes)
        sizes, unit = _calibration(tiff, page, request.series or 0)
        orientation = int(page.tags.valueof("Orientation", 1))

    extras = list(page.extrasamples)
    kind = next((extra for extra in extras if extra in (_PREMULTIPLIED, _STRAIGHT)), None)
    unsigned = samples.dtype.kind in "bu"
    return Stored(
        samples,
        axes,
        {_RGB: "rgb", _PALETTE: "rgb", _CMYK: "cmyk"}.get(style, "channels"),
        white=2**page.bitspersample - 1 if unsigned and isinstance(page.bitspersample, int) else None,
        inverted=style == _MIN_IS_WHITE and samples.dtype.kind != "f",
        palette=palette,
        alpha=None if kind is None else extras.index(kind) - len(extras),
        premultiplied=kind == _PREMULTIPLIED,
        orientation=orientation,
        spacing=tuple(sizes.get(axis, 1.0) for axis in axes if axis in "ZYX") if sizes else None,
        unit=unit,
    )


def _chosen_series(tiff: Any, wanted: int | None) -> list[Any]:
    """One series, or several alike, to be stacked. Thumbnails do not count."""
    found = [series for series in tiff.series if not series.keyframe.is_reduced] or tiff.series
    if not found:
        raise ValueError("it has no pages")
    shapes = ", ".join(f"{n}: {series.shape}" for n, series in enumerate(found[:8]))
    if wanted is not None:
        if wanted >= len(found):
            raise Refusal(f"it has no series {wanted}, only {shapes}")
        return [found[wanted]]
    if len({(series.shape, series.dtype, series.keyframe.photometric) for series in found}) > 1 or (
        tiff.is_ome and len(found) > 1
    ):
        raise Refusal(f"its pages do not make one array ({shapes}); choose with series=N, or --series N")
    return list(found)


def _samples_last(samples: Array, axes: str) -> tuple[Array, str]:
    if "Y" not in axes:
        samples, axes = np.expand_dims(samples, axes.index("X")), axes.replace("X", "YX")
    samples = np.moveaxis(samples, axes.index("S"), -1) if "S" in axes else samples[..., None]
    unused = (letter for letter in "ZT" if letter not in axes)
    named = [letter if letter in "TZCYX" else next(unused, "Q") for letter in reversed(axes.replace("S", ""))]
    return samples, "".join(reversed(named))


def _palettes(colormaps: list[Array]) -> Array:
    """Each page has its own, always in 16 bits. They are 8-bit where those 16 only spell out 8."""
    table = np.stack([colormap.T for colormap in colormaps])
    if table.max() < 256:
        return table.astype(np.uint8)
    return (table >> 8).astype(np.uint8) if ((table % 257 == 0) | (table % 256 == 0)).all() else table


def _calibration(tiff: Any, page: Any, series: int) -> _Calibration:
    sizes, unit = _described(tiff, series) or _from_resolution(tiff, page)
    return ({}, None) if not all(1e-100 < size < 1e100 for size in sizes.values()) else (sizes, unit)


def _described(tiff: Any, series: int) -> _Calibration | None:
    if tiff.is_ome:
        images = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]
        pixels = (images[series] if isinstance(images, list) else images)["Pixels"]
        units = {
            axis: pixels.get(f"PhysicalSize{axis}Unit", "µm")
            for axis in "ZYX"
            if f"PhysicalSize{axis}" in pixels
        }
        if "X" in units:
            sizes = {axis: float(pixels[f"PhysicalSize{axis}"]) for axis in units}
            return {axis: converted(size, units[axis], units["X"]) for axis, size in sizes.items()}, units[
                "X"
            ]
    elif tiff.is_shaped and isinstance(ours := (tiff.shaped_metadata or [{}])[0].get("pixel_spacing"), dict):
        return ours, tiff.shaped_metadata[0].get("unit")
    return None


def _from_resolution(tiff: Any, page: Any) -> _Calibration:
    ratios = (page.tags.valueof(name, (1, 1)) for name in ("XResolution", "YResolution"))
    across, down = (ratio[0] / ratio[1] if ratio[0] and ratio[1] else math.inf for ratio in ratios)
    sizes, imagej = {"Y": 1 / down, "X": 1 / across}, tiff.imagej_metadata or {}
    if "unit" in imagej or "spacing" in imagej:
        unit = str(imagej.get("unit", "pixel"))
        return sizes | {"Z": abs(float(imagej.get("spacing", 1)))}, None if unit.startswith("pixel") else unit
    unit, per_inch = {2: ("inch", 1), 3: ("cm", 2.54)}.get(page.tags.valueof("ResolutionUnit", 2), ("", 0))
    return (sizes, unit) if is_real_dpi(across * per_inch, down * per_inch) else ({}, None)


def encode(file: BinaryIO, _: str, samples: Array, picture: Picture) -> None:
    """As ImageJ's flavour where that can hold it, so that Fiji sees the axes and the spacing."""
    colours, has_alpha = sample_count(picture), picture.alpha is not None
    axes = re.sub("C$", "S", picture.axes)
    axes += "S" * (samples.ndim - len(axes))
    if colours == 1 and axes.endswith("S") and not has_alpha:
        samples, axes = samples[..., 0], axes[:-1]
    options: dict[str, Any] = {"photometric": "rgb" if colours == 3 else "minisblack", "compression": "zlib"}
    metadata: dict[str, Any] = {"axes": axes}
    if axes.endswith("S"):
        extras = [0] * (0 if colours == 3 else colours - 1)
        extras += [_PREMULTIPLIED if picture.premultiplied else _STRAIGHT] * has_alpha
        options |= {"planarconfig": "contig", "extrasamples": extras or None}
    sizes = dict(zip((axis for axis in axes if axis in "ZYX"), picture.spacing or (), strict=False))
    large = samples.nbytes > 2**32 - 2**28

    suits_imagej = (
        re.fullmatch("T?Z?C?YXS?", axes)
        and (
            samples.dtype == np.uint8 and colours == 3 if "S" in axes else samples.dtype in ("u1", "u2", "f4")
        )
        and not (has_alpha or large)
        and re.fullmatch("[A-Za-zµ]+", picture.unit or "pixel")
        and all(1e-6 < size < 1e6 for size in sizes.values())
    )
    if suits_imagej and (sizes or not axes.startswith("Y")):
        options["imagej"] = True
        if sizes:
            options["resolution"] = (1 / sizes["X"], 1 / sizes["Y"])
            metadata["unit"] = (picture.unit or "pixel").replace("µ", "u")
            metadata |= {"spacing": sizes["Z"]} if "Z" in sizes else {}
    elif sizes:
        metadata |= {"pixel_spacing": sizes, "unit": picture.unit}
        if (density := pixels_per_centimetre(picture)) and max(density) < 2**31:
            options |= {"resolution": density, "resolutionunit": "centimeter"}
    tifffile.imwrite(file, samples, metadata=metadata, bigtiff=large, **options)

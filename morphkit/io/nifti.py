"""NIfTI-1 and NIfTI-2, through nibabel."""

import math
from typing import Any, BinaryIO

import nibabel
import numpy as np

from morphkit.base.types import Array
from morphkit.base.units import conversion, is_length, is_time
from morphkit.io import record
from morphkit.io.affine import affine_of
from morphkit.io.logs import captured
from morphkit.io.picture import Picture, known_sizes
from morphkit.io.stored import Refusal, Request, Stored

_IMAGES: dict[int, Any] = {348: nibabel.Nifti1Image, 540: nibabel.Nifti2Image}  # by the header's length
_AXES, _COMMENT = "XYZTCQQ", 6
_LENGTHS, _TIMES = {1: "m", 2: "mm", 3: "µm"}, {8: "s", 16: "ms", 24: "µs"}


def decode(file: BinaryIO, _: str, request: Request) -> Stored:
    head = file.read(540)
    file.seek(0)
    kind = _IMAGES[348 if head[344:348] == b"n+1\0" else 540]
    given = kind.header_class(head[: kind.header_class.sizeof_hdr], check=False)  # before nibabel mends it
    with captured("nibabel.global"):
        image = kind.from_stream(file)
    header, proxy = image.header, image.dataobj
    if proxy.dtype.kind not in "biufV" or proxy.dtype.itemsize > 8:
        raise Refusal(f"it holds {proxy.dtype}, not bool, integers or floats")
    scaled = (proxy.slope, proxy.inter) != (1, 0) and not proxy.dtype.names
    request.check_size(proxy.shape, 8 if scaled and not request.raw else proxy.dtype.itemsize)
    array = np.asarray(proxy if scaled and not request.raw else proxy.get_unscaled())
    file.read(1)  # a gzip stream checks itself at its end
    array = array.reshape(array.shape + (1,) * (2 - array.ndim))
    axes = _AXES[: array.ndim]
    if array.ndim > 4:  # the format has a fixed place for each axis, so these may be only padding
        kept = [n for n, axis in enumerate(axes) if axis in "XYZ" or array.shape[n] > 1]
        array, axes = array.reshape([array.shape[n] for n in kept], order="F"), "".join(axes[n] for n in kept)
    colours = array.dtype.names
    samples = np.stack([array.T[name] for name in colours], -1) if colours else array.T[..., None]
    stored = Stored(samples, axes[::-1], "channels", alpha=3 if samples.shape[-1] == 4 else None)

    steps, units = [abs(_short(step)) for step in given["pixdim"][1:5]], int(header["xyzt_units"])
    stored.unit, placed = _LENGTHS.get(units & 7), header["sform_code"] or header["qform_code"]
    if stored.unit or placed or set(steps[: min(3, array.ndim)]) != {1}:
        stored.sizes = dict(zip("XYZ", steps, strict=False))
    if "T" in axes and units & 56 in _TIMES:
        stored.frame_interval, stored.time_unit = steps[3], _TIMES[units & 56]
    if placed:
        stored.metadata["affine"] = image.affine.tolist()
    stored.metadata["nifti"] = header.binaryblock
    if scaled and request.raw:
        stored.value_metadata = {"scale_factor": float(proxy.slope), "add_offset": float(proxy.inter)}
    for extension in header.extensions:
        if extension.get_code() == _COMMENT and (ours := record.from_text(extension.content).get(record.KEY)):
            stored.record = record.from_text(ours)
    if stored.record.get("made_affine"):
        stored.metadata.pop("affine", None)
        stored.origin = dict(zip("XYZ", image.affine[:3, 3].tolist(), strict=True))
        stored.sizes = stored.sizes if "spacing" in stored.record else {}
    return stored


def encode(file: BinaryIO, _: str, samples: Array, picture: Picture, ours: record.Record) -> None:
    axes = picture.axes
    others = [n for n, axis in enumerate(axes) if axis not in "TZYX"]
    order = others + [axes.index(axis) for axis in "TZYX" if axis in axes]
    if len(others) > 3:
        raise Refusal(f"NIfTI cannot hold the axes {axes}; write a .tif file instead")
    padded = "TZYX" if others or "T" in axes else "ZYX" if "Z" in axes else "YX"
    shape = [samples.shape[n] for n in others] + [
        samples.shape[axes.index(a)] if a in axes else 1 for a in padded
    ]
    array = samples.transpose(order).reshape(shape).T

    block = picture.metadata.get("nifti")
    kind = _IMAGES[540 if max(shape) >= 2**15 else len(block) if block else 348]
    header = kind.header_class()
    if block:
        header = kind.header_class.from_header(_IMAGES[len(block)].header_class(block), check=False)
        header["sizeof_hdr"] = kind.header_class.sizeof_hdr
        header.set_intent("none")
        header["cal_min"] = header["cal_max"] = header["vox_offset"] = 0
    header.set_data_dtype(array.dtype)
    header.set_data_shape(array.shape)
    if _place(header, picture, is_new=not block):
        ours = ours | {"made_affine": True}
    ours = ours | ({} if order == sorted(order) else {"order": order})
    header.extensions.append(
        nibabel.nifti1.Nifti1Extension(_COMMENT, record.as_text({record.KEY: ours}).encode())
    )
    with captured("nibabel.global"):
        image = kind(array, None, header)
        scale = picture.value_metadata
        image.header.set_slope_inter(scale.get("scale_factor", 1), scale.get("add_offset", 0))
        image.to_stream(file)


def _place(header: Any, picture: Picture, is_new: bool) -> bool:
    """Set the spacing, units and affine. True if that affine is only made up from spacing and origin."""
    unit = picture.unit
    if is_length(unit) and unit not in _LENGTHS.values():
        unit = "µm" if (conversion(unit, "µm") or 1) < 1 else "mm"
    factor, sizes = conversion(picture.unit, unit) or 1, known_sizes(picture)
    steps = [sizes[axis] * factor if axis in sizes else 1 for axis in "XYZ"]
    has_own = "affine" in picture.metadata
    # The header's two transforms stay exactly as they were, unless the spacing or the affine was changed.
    is_intact = not is_new and (
        not has_own or np.allclose(header.get_best_affine(), picture.metadata["affine"])
    )
    is_intact &= all(
        np.isclose(abs(header["pixdim"][1 + n]), steps[n]) for n in range(3) if "XYZ"[n] in sizes
    )
    if not is_intact:
        if has_own or picture.origin or sizes:
            matrix = np.diag([factor] * 3 + [1]) @ affine_of(picture)
            header.set_sform(matrix, int(header["sform_code"]) or "scanner")
            header.set_qform(matrix, int(header["qform_code"]) or "scanner")
        header["pixdim"][1:4] = steps
    codes: dict[str | None, int] = {name: code for code, name in (_LENGTHS | _TIMES).items()}
    time = picture.time_unit if picture.time_unit in codes else "s"
    timed = picture.frame_interval and is_time(picture.time_unit)
    if timed:
        header["pixdim"][4] = (picture.frame_interval or 0) * (conversion(picture.time_unit, time) or 1)
    others = codes[time] if timed else int(header["xyzt_units"]) & 56
    header["xyzt_units"] = (codes[unit] if unit in _LENGTHS.values() else 0) | others
    return not has_own and bool(header["sform_code"])


def _short(value: Any) -> float:
    """0.3 for the float32 that is nearest to it."""
    return float(str(value)) if math.isfinite(value) else math.nan

"""Samples as a file stores them, and the one way from there to the picture that a viewer shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morphkit.base.checks import nonzero
from morphkit.base.types import Array
from morphkit.io.picture import Picture

# Programs write these resolutions when they have none.
_SCREEN_DPI = (72, 96)


class Refusal(ValueError):
    """A sound file that is not read, for a reason that the message gives."""


class Request(NamedTuple):
    raw: bool
    series: int | None
    max_bytes: float

    def check_size(self, shape: Sequence[int], itemsize: int) -> None:
        if (size := math.prod(shape) * itemsize) > self.max_bytes:
            raise Refusal(
                f"it would decode to {_in_units(size)}, over the limit of {_in_units(self.max_bytes)}; "
                "raise that with --max-size, or max_bytes= in Python"
            )


def _in_units(size: float) -> str:
    power = sum(size >= 1000 * 1024**n for n in range(4))
    return f"{min(size, 10**300) / 1024**power:.3g} {('bytes', 'KiB', 'MiB', 'GiB', 'TiB')[power]}"


@dataclass
class Stored:
    samples: Array  # always with a last axis for the samples of a pixel
    axes: str  # of the other axes
    colours: str = "grey"  # or "rgb", "cmyk", "channels"
    white: int | None = None  # the greatest value of the bit depth, where that is not the dtype's
    scaled: bool = False  # the decoder has already stretched a lesser depth to 8 bits
    inverted: bool = False
    palette: Array | None = None  # by plane, index and colour
    alpha: int | None = None  # which sample
    premultiplied: bool = False
    orientation: int = 1
    spacing: tuple[float, ...] | None = None
    unit: str | None = None


def is_real_dpi(across: float, down: float) -> bool:
    return 1 < min(across, down) <= max(across, down) < math.inf and not (
        round(across) == round(down) in _SCREEN_DPI
    )


def as_stored(stored: Stored) -> Picture:
    samples = nonzero(stored.samples) if stored.samples.dtype == bool else stored.samples
    return _picture(samples, None, stored, 1)


def as_shown(stored: Stored) -> Picture:
    samples, alpha, white = stored.samples, None, stored.white
    if samples.dtype == bool:
        samples, white = nonzero(samples).view(np.uint8), 1
    if stored.palette is not None:
        samples = _looked_up(samples, stored.palette)
    elif white is not None and white < 255 and not stored.scaled:
        samples = np.rint(np.arange(256).clip(0, white) * 255 / white).astype(np.uint8)[samples]
    if stored.alpha is not None:
        alpha, samples = samples[..., stored.alpha], np.delete(samples, stored.alpha, axis=-1)
        if (alpha == opaque(alpha)).all():
            alpha = None
    if stored.inverted:
        samples = white - samples if white is not None and white > 255 else ~samples
    if stored.colours == "cmyk":
        full = opaque(samples)
        light = (full - samples[..., :3]) * ((full - samples[..., 3:4]) / np.float32(full))
        samples = (light if samples.dtype.kind == "f" else np.rint(light)).astype(samples.dtype)
    if stored.colours != "channels" and samples.shape[-1] == 3 and _all_equal(samples):
        samples = samples[..., :1]
    if white == 1 and samples.shape[-1] == 1 and ((samples == 0) | (samples == 255)).all():
        samples = samples != 0
    return _picture(samples, alpha, stored, stored.orientation)


def opaque(values: Array) -> float:
    return 1 if values.dtype.kind in "bf" else int(np.iinfo(values.dtype).max)


def _looked_up(samples: Array, palette: Array) -> Array:
    palette = palette[..., :1] if _all_equal(palette) else palette
    planes = zip(palette, samples[..., 0].reshape(len(palette), -1), strict=True)
    colours: Array = np.stack([table[plane] for table, plane in planes]).reshape(*samples.shape[:-1], -1)
    if samples.shape[-1] == 1:
        return colours
    others = samples[..., 1:].astype(colours.dtype) * (opaque(colours) // opaque(samples))
    return np.concatenate([colours, others], axis=-1)


def _all_equal(samples: Array) -> bool:
    return all(np.array_equal(samples[..., 0], samples[..., n]) for n in range(1, samples.shape[-1]))


def _picture(samples: Array, alpha: Array | None, stored: Stored, orientation: int) -> Picture:
    rows, columns = stored.axes.index("Y"), stored.axes.index("X")
    swapped = orientation in (5, 6, 7, 8)
    flips = [rows] * (orientation in (3, 4, 7, 8)) + [columns] * (orientation in (2, 3, 6, 7))

    def upright(array: Array) -> Array:
        array = np.flip(array.swapaxes(rows, columns) if swapped else array, tuple(flips))
        return np.asarray(np.require(array, array.dtype.newbyteorder("="), ["C", "W"]))

    spacing = stored.spacing
    if spacing and swapped:
        spacing = (*spacing[:-2], spacing[-1], spacing[-2])
    single = samples.shape[-1] == 1
    return Picture(
        upright(samples[..., 0] if single else samples),
        stored.axes + ("" if single else "S" if "C" in stored.axes else "C"),
        spacing,
        stored.unit if spacing else None,
        None if alpha is None else upright(alpha),
        stored.premultiplied and alpha is not None,
    )

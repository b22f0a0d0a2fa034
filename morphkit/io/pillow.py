"""PNG, JPEG, BMP and GIF, through Pillow; and through libpng, where Pillow would cut 16 bits to 8."""

import struct
import zlib
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import (
    BmpImagePlugin,
    ExifTags,
    GifImagePlugin,
    Image,
    ImageSequence,
    JpegImagePlugin,
    PngImagePlugin,
)

from morphkit.base.types import Array
from morphkit.io.logs import captured
from morphkit.io.picture import Picture, pixels_per_centimetre
from morphkit.io.stored import Refusal, Request, Stored, is_real_dpi

# Not Image.open: that has its own size limit, which only a global setting can lift.
_OPENERS: dict[str, Any] = {
    "PNG": PngImagePlugin.PngImageFile,
    "JPEG": JpegImagePlugin.JpegImageFile,
    "BMP": BmpImagePlugin.BmpImageFile,
    "GIF": GifImagePlugin.GifImageFile,
}
_PNG_HEADER_BYTES = 33


def decode(file: BinaryIO, kind: str, request: Request) -> Stored:
    head = file.read(_PNG_HEADER_BYTES)
    file.seek(0)
    image = _OPENERS[kind](file)
    depth = head[24] if kind == "PNG" else head[28] if kind == "BMP" else 8
    frames = getattr(image, "n_frames", 1)
    bands = 4 if frames > 1 else 3 if image.mode == "P" else len(image.getbands())
    request.check_size((frames, *image.size, bands), 2 if kind == "PNG" and depth == 16 else 1)

    if frames > 1:
        if depth > 8:
            raise Refusal(f"its {frames} frames would be cut to 8 bits; save them as a TIFF stack")
        # Frames are patches over each other, each with its own palette, so even raw gives their colours.
        stack = [np.asarray(frame.convert("RGBA")) for frame in ImageSequence.Iterator(image)]
        stored = Stored(np.stack(stack), "TYX", "rgb", alpha=3)
    elif kind == "PNG" and not (request.raw and image.mode == "P"):
        stored = _png(file, image, depth, request.raw)
    else:
        stored = _still(image, depth, request.raw)

    if "exif" in image.info:
        stored.orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
    if is_real_dpi(*(dpi := [float(n) for n in image.info.get("dpi", (0, 0))])):
        stored.spacing, stored.unit = (25.4 / dpi[1], 25.4 / dpi[0]), "mm"
    return stored


def _png(file: BinaryIO, image: Image.Image, depth: int, raw: bool) -> Stored:
    file.seek(0)
    with captured("imagecodecs"):
        samples = np.atleast_3d(imagecodecs.png_decode(file.read()))
    if raw:  # undo what libpng adds: alpha for a transparent colour, and the scaling to 8 bits
        samples = samples[..., :-1] if "transparency" in image.info else samples
        samples = samples != 0 if depth == 1 else samples // (255 // (2**depth - 1)) if depth < 8 else samples
    count = samples.shape[-1]
    alpha = count - 1 if count in (2, 4) else None
    return Stored(
        samples, "YX", "rgb" if count > 2 else "grey", 1 if depth == 1 else None, scaled=True, alpha=alpha
    )


def _still(image: Image.Image, depth: int, raw: bool) -> Stored:
    if image.mode == "P" and not raw:
        two_colours = depth == 1 or len(image.getpalette() or ()) == 6
        return Stored(
            np.asarray(image.convert("RGBA")), "YX", "rgb", 1 if two_colours else None, scaled=True, alpha=3
        )
    if "transparency" in image.info and not raw:
        image = image.convert("RGBA")
    colours = {"CMYK": "cmyk", "RGB": "rgb", "RGBA": "rgb"}.get(image.mode, "grey")
    return Stored(np.atleast_3d(np.asarray(image)), "YX", colours, alpha=3 if image.mode == "RGBA" else None)


def encode(file: BinaryIO, kind: str, samples: Array, picture: Picture) -> None:
    density = pixels_per_centimetre(picture)
    density = (
        density if density and 1 <= min(density) <= max(density) < (2e4 if kind == "JPEG" else 2e7) else None
    )
    if kind == "PNG" and samples.dtype == np.uint16:
        data = imagecodecs.png_encode(np.ascontiguousarray(samples))
        extra = b""
        if density:
            chunk = b"pHYs" + struct.pack(">IIB", *(round(100 * n) for n in density), 1)
            extra = struct.pack(">I", 9) + chunk + struct.pack(">I", zlib.crc32(chunk))
        file.write(data[:_PNG_HEADER_BYTES] + extra + data[_PNG_HEADER_BYTES:])
        return
    options: dict[str, Any] = {"quality": 95, "subsampling": 0} if kind == "JPEG" else {}
    if density:
        options["dpi"] = tuple(2.54 * n for n in density)
    Image.fromarray(samples).save(file, kind, **options)

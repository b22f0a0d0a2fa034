"""WebP, JPEG 2000 and the rarer formats, through imageio's Pillow plugin."""

import struct
from typing import BinaryIO

import imagecodecs
import imageio.v3 as iio
import numpy as np
from PIL import Image

from morphkit.io.stored import Refusal, Request, Stored, set_resolution

_CODESTREAM = b"\xff\x4f\xff\x51"  # JPEG 2000's start, and its segment of sizes


def decode(file: BinaryIO, kind: str, request: Request) -> Stored:
    data = file.read()
    if kind == "JPEG 2000" and (stored := _deep_jpeg_2000(data, request)):
        return stored
    if (kind == "SGI" and data[3] > 1) or (kind == "AVIF" and _is_deep_avif(data)):
        raise Refusal("its samples would be cut to 8 bits; save it as a PNG or TIFF")
    try:
        image = iio.imopen(data, "r", plugin="pillow")
    except OSError as error:
        if isinstance(error.__cause__, Image.DecompressionBombError):
            raise Refusal(
                f"it has more pixels than Pillow takes from a {kind} file; save it as a TIFF"
            ) from None
        raise ValueError("its header is not understood") from error
    with image:
        about, properties = image.metadata(index=0, exclude_applied=False), image.properties(index=...)
        frames = properties.shape[0] if kind in ("WebP", "AVIF") else 1
        request.check_size((frames, *properties.shape[1:]), properties.dtype.itemsize)
        mode = {"P": "P" if request.raw else "RGBA", "PA": "RGBA"}.get(about["mode"], about["mode"])
        if mode in ("YCbCr", "LAB", "HSV") and not request.raw:
            mode = "RGB"
        planes = [np.atleast_3d(image.read(index=n, mode=mode)) for n in range(frames)]
    stored = Stored(
        planes[0] if frames == 1 else np.stack(planes),
        "YX" if frames == 1 else "TYX",
        "cmyk" if mode == "CMYK" else "rgb",
        alpha=len(mode) - 1 if mode in ("LA", "RGBA") else None,
        orientation=about.get("Orientation", 1),
    )
    across, down = (float(n) for n in about.get("dpi", (0, 0)))
    set_resolution(stored, across, down, "inch", "mm")
    hints = {
        "icc_profile": about.get("icc_profile"),
        "from_palette": about["mode"] == "P" and not request.raw,
    }
    stored.metadata |= {key: value for key, value in hints.items() if value}
    return stored


def _deep_jpeg_2000(data: bytes, request: Request) -> Stored | None:
    """Pillow shifts or cuts every depth but 8 bits, so OpenJPEG is asked directly for the others."""
    start = data.index(_CODESTREAM)
    right, bottom, left, top = struct.unpack_from(">4I", data, start + 8)
    count, depth = struct.unpack_from(">HB", data, start + 40)
    bits, is_signed = (depth & 127) + 1, depth > 127
    request.check_size((bottom - top, right - left, count), 1 if bits <= 8 else 2 if bits <= 16 else 4)
    if bits == 8 and not is_signed and count <= 4:
        return None
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(data, planar=False))
    return Stored(samples, "YX", "channels", white=None if is_signed else 2**bits - 1)


def _is_deep_avif(data: bytes) -> bool:
    start = data.find(b"av1C")
    return start >= 0 and bool(data[start + 6] & 0x40)

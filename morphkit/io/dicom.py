"""DICOM, through imageio's pydicom plugin."""

import math
import warnings
from typing import Any, BinaryIO

import imagecodecs
import imageio.v3 as iio
import numpy as np
import pydicom
from pydicom.encaps import generate_frames

from morphkit.base.types import Array
from morphkit.io.affine import LEFT_BACK_TOP
from morphkit.io.stored import Refusal, Request, Stored

# The decoder for each compression is named too, so that others that are installed change nothing.
_SYNTAX = "1.2.840.10008.1.2"
_DECODERS = dict.fromkeys(("", ".1", ".1.99", ".2"), "") | {".5": "pydicom"}
_DECODERS |= dict.fromkeys((".4.50", ".4.90", ".4.91"), "pillow")
# Common in scanners, but beyond Pillow.
_CODECS = dict.fromkeys((".4.51", ".4.57", ".4.70"), "jpeg8_decode") | dict.fromkeys(
    (".4.80", ".4.81"), "jpegls_decode"
)


def decode(file: BinaryIO, _: str, request: Request) -> Stored:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about tags that break the standard, as many do
        return _decode(file, request)


def _decode(file: BinaryIO, request: Request) -> Stored:
    tags = pydicom.dcmread(file, stop_before_pixels=True)
    if "Rows" not in tags:
        raise Refusal("it is a DICOM file without an image")
    syntax = tags.file_meta.TransferSyntaxUID
    coding = syntax.removeprefix(_SYNTAX)
    if coding not in _DECODERS and not (coding in _CODECS and tags.SamplesPerPixel == 1):
        raise Refusal(
            f"its compression ({syntax.name}) is not supported; decompress it, as gdcmconv --raw does"
        )
    frames, style = int(tags.get("NumberOfFrames") or 1), tags.get("PhotometricInterpretation", "")
    is_grey = style.startswith("MONO")
    scale = _group(tags, "PixelValueTransformationSequence")
    slope, offset = float(scale.get("RescaleSlope") or 1), float(scale.get("RescaleIntercept") or 0)
    size = max(int(tags.BitsAllocated) // 8, 1) if (slope, offset) == (1, 0) else 8
    request.check_size((frames, tags.Rows, tags.Columns, 1 if is_grey else 3), size)
    file.seek(0)
    try:
        if coding in _CODECS:
            array = _grey_frames(pydicom.dcmread(file), frames, getattr(imagecodecs, _CODECS[coding]))
        else:  # not raw, the plugin would clip grey values to the window in which they were last shown
            raw = request.raw or is_grey
            array = iio.imread(file, plugin="pydicom", raw=raw, decoding_plugin=_DECODERS[coding])
    except RuntimeError as error:
        raise Refusal(
            f"its pixels ({syntax.name}) could not be decoded; decompress it, as gdcmconv --raw does"
        ) from error

    bits = int(tags.get("BitsStored") or 8 * array.itemsize)
    if is_grey and not request.raw:
        if style == "MONOCHROME1" and array.dtype.kind != "f":
            array = ~array if array.dtype.kind == "i" else (2**bits - 1) - array
        array = _rescaled(array, bits, slope, offset)
    measures = _group(tags, "PixelMeasuresSequence")
    between = abs(float(measures.get("SpacingBetweenSlices") or math.nan))
    across = "" if frames == 1 else "T" if tags.get("FrameTime") else "Z" if between > 0 else "Q"
    stored = Stored(array[..., None] if array.ndim == len(across) + 2 else array, across + "YX", unit="mm")
    if len(steps := list(measures.get("PixelSpacing") or ())) == 2:
        stored.sizes = {"Z": between, "Y": float(steps[0]), "X": float(steps[1])}
    if across == "T":
        stored.frame_interval, stored.time_unit = float(tags.FrameTime), "ms"
    if request.raw and (slope, offset) != (1, 0):
        stored.value_metadata = {"scale_factor": slope, "add_offset": offset}
    turn, place = tags.get("ImageOrientationPatient"), tags.get("ImagePositionPatient")
    if turn and place and stored.sizes and frames == 1:
        matrix, row, column = np.eye(4), np.array(turn[:3], float), np.array(turn[3:], float)
        steps = [row * stored.sizes["X"], column * stored.sizes["Y"], np.cross(row, column)]
        matrix[:3] = np.transpose([*steps, np.array(place, float)])
        stored.metadata["affine"] = (LEFT_BACK_TOP @ matrix).tolist()
    stored.metadata["dicom_series"] = str(tags.get("SeriesInstanceUID", ""))
    return stored


def _grey_frames(tags: Any, count: int, codec: Any) -> Array:
    stack = np.empty((count, tags.Rows, tags.Columns), f"u{tags.BitsAllocated // 8}")
    for plane, data in zip(stack, generate_frames(tags.PixelData, number_of_frames=count), strict=True):
        codec(data, out=plane)
    if tags.PixelRepresentation:  # the codecs know no sign
        spare = int(tags.BitsAllocated - tags.BitsStored)
        stack = (stack << spare).view(f"i{stack.itemsize}") >> spare
    return stack[0] if count == 1 else stack


def _group(tags: Any, name: str) -> Any:
    """Where a file of many frames keeps what they share; the file's own tags otherwise."""
    shared = tags.get("SharedFunctionalGroupsSequence")
    if shared and shared[0].get(name):
        return shared[0].get(name)[0]
    found = [
        frame.get(name)[0] for frame in tags.get("PerFrameFunctionalGroupsSequence", ()) if frame.get(name)
    ]
    if any(group != found[0] for group in found):
        raise Refusal("its frames differ in scale or spacing; convert it to NIfTI first, as dcm2niix does")
    return found[0] if found else tags


def _rescaled(array: Array, bits: int, slope: float, offset: float) -> Array:
    """Whole numbers stay so, in a type chosen from the header, which all slices of a scan then share."""
    if (slope, offset) == (1, 0):
        return array
    values: Array = array * np.float64(slope) + offset
    if array.dtype.kind == "f" or slope % 1 or offset % 1:
        return values
    most = 2**bits * abs(slope) + abs(offset)
    return values.astype(np.int16 if most < 2**15 else np.int32 if most < 2**31 else np.float64)

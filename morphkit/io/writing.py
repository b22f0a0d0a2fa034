"""Writing a picture in a format that can hold it."""

import contextlib
import importlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morphkit.base.checks import nonzero
from morphkit.base.types import Array
from morphkit.chunked.arrays import is_chunked
from morphkit.io.atomic import replacing
from morphkit.io.picture import Picture, sample_count
from morphkit.io.stored import opaque


class _Format(NamedTuple):
    name: str
    module: str
    bits: tuple[int, ...] = ()  # the integer depths of a format that holds one plane; empty for any array
    samples: tuple[int, ...] = (1, 3)


_TIFF, _JPEG = _Format("TIFF", "tiff"), _Format("JPEG", "pillow", (8,))
FORMATS = {
    ".png": _Format("PNG", "pillow", (1, 8, 16), (1, 2, 3, 4)),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".npy": _Format("NumPy", ""),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".bmp": _Format("BMP", "pillow", (1, 8)),
    ".pbm": _Format("PBM", "netpbm", (1,), (1,)),
    ".pgm": _Format("PGM", "netpbm", (8, 16), (1,)),
    ".ppm": _Format("PPM", "netpbm", (8, 16), (3,)),
    ".pnm": _Format("PNM", "netpbm", (1, 8, 16)),
}


def write(path: str | os.PathLike[str], picture: Picture | ArrayLike) -> None:
    """Write an image, replacing any file of that name in one step.

    Values are never rescaled or cut. A format that cannot hold them is refused, naming one that can.

    Parameters
    ----------
    path : str or path
        Its ending chooses the format: .png, .tif, .npy, .jpg, .bmp, .pbm, .pgm, .ppm or .pnm. TIFF holds
        everything, with the axes and the spacing.
    picture : Picture or array_like
        For a plain array, a last axis of 3 is RGB, and one of 4 is RGB with alpha.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "mask.png"
    >>> mk.io.write(path, [[True, False]])
    >>> mk.io.read(path).array.tolist()
    [[True, False]]
    """
    target = Path(path)
    chosen = format_for(target)
    if not isinstance(picture, Picture):
        picture = Picture(picture)  # type: ignore[arg-type]
        if sample_count(picture) == 4 and chosen.module:
            picture = Picture(picture.array[..., :3], picture.axes, alpha=picture.array[..., 3])
    if is_chunked(picture.array):
        raise TypeError("picture is a chunked array; store it with .to_zarr(), or pass np.asarray(picture)")
    with replacing(target) as file:
        encode(file, target, picture)


def encode(file: BinaryIO, name: Path, picture: Picture) -> None:
    chosen = format_for(name)
    samples = _fitted(picture, chosen, name)
    if chosen.module:
        importlib.import_module(f"morphkit.io.{chosen.module}").encode(file, chosen.name, samples, picture)
    else:
        np.save(file, samples)


def first_fitting(picture: Picture, names: Sequence[str]) -> str:
    """The first name whose format can hold the picture, or else the last."""
    for name in names[:-1]:
        with contextlib.suppress(ValueError):
            _fitted(picture, format_for(Path(name)), Path(name))
            return name
    return names[-1]


def format_for(path: Path) -> _Format:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path}: cannot tell which format to write; end the name in {', '.join(FORMATS)}")
    return FORMATS[path.suffix.lower()]


def _fitted(picture: Picture, chosen: _Format, path: Path) -> Array:
    """The samples to store: the same values, in a type that the format has."""

    def refuse(what: str, better: str = ".tif") -> ValueError:
        return ValueError(f"{path}: {chosen.name} cannot hold {what}; write a {better} file instead")

    array = picture.array
    array = nonzero(array) if array.dtype == bool else array.astype(array.dtype.newbyteorder("="), copy=False)
    if picture.alpha is not None and chosen.name not in ("PNG", "TIFF"):
        raise refuse("transparency", ".png or .tif")
    if not chosen.module:
        return array
    if array.size == 0 or not re.search("YX[CS]?$", picture.axes):
        raise refuse(f"an array of shape {array.shape} and axes {picture.axes}", ".npy")
    colours = sample_count(picture)
    if chosen.bits:
        if picture.axes not in ("YX", "YXC", "YXS"):
            raise refuse(f"a stack ({picture.axes}, {array.shape})")
        if colours not in (1, 3) or colours not in chosen.samples:
            raise refuse("a grey image" if colours == 1 else f"{colours} channels")
        if array.dtype.kind == "f":
            raise refuse(f"{array.dtype} values")
        if array.dtype == bool and chosen is _JPEG:
            raise refuse("a mask exactly", ".png")
        if array.dtype != bool:
            low, high = int(array.min()), int(array.max())
            depths = [bits for bits in chosen.bits if bits > 1 and 0 <= low <= high < 2**bits]
            if not depths:
                raise refuse(f"values from {low} to {high}")
            array = array.astype(
                f"u{(depths[-1] if array.dtype == np.uint16 else depths[0]) // 8}", copy=False
            )
        array = array.reshape(array.shape[:2]) if colours == 1 else array
    if picture.alpha is not None:
        return _with_alpha(array, picture.alpha, straighten=picture.premultiplied and chosen is not _TIFF)
    # No format has one-bit colour.
    as_bits = colours == 1 and (not chosen.bits or 1 in chosen.bits)
    return array * np.uint8(255) if array.dtype == bool and not as_bits else array


def _with_alpha(array: Array, alpha: Array, straighten: bool) -> Array:
    """One array of both. They must share a dtype, and alpha is a share of its range."""
    array = array if array.ndim > alpha.ndim else array[..., None]
    dtype = (
        np.result_type(array, alpha, np.uint8) if alpha.dtype.kind == array.dtype.kind == "u" else array.dtype
    )
    if array.dtype == bool:
        dtype = alpha.dtype if alpha.dtype.kind == "u" else np.dtype(np.uint8)
        array = array * np.array(np.iinfo(dtype).max, dtype)
    share, full = alpha[..., None] / opaque(alpha), opaque(np.empty(0, dtype))
    if straighten:
        array = np.rint(array / np.where(share > 0, share, 1)).clip(0, full)
    scaled = share if dtype.kind == "f" else np.rint(share * min(full, 2**62))
    return np.concatenate([array.astype(dtype), scaled.astype(dtype)], axis=-1)

"""Reading a file, whatever its name."""

import importlib
import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from morphkit.base.checks import integer
from morphkit.io.picture import Picture
from morphkit.io.stored import Refusal, Request, as_shown, as_stored

MAX_BYTES = 4 * 2**30

# A format's first bytes, its name, and the module that reads it.
_SIGNATURES = [
    ((b"\x89PNG\r\n\x1a\n",), "PNG", "pillow"),
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "TIFF", "tiff"),
    ((b"\xff\xd8\xff",), "JPEG", "pillow"),
    ((b"BM",), "BMP", "pillow"),
    ((b"GIF87a", b"GIF89a"), "GIF", "pillow"),
    (tuple(b"P" + bytes([kind]) for kind in b"1234567fF"), "Netpbm", "netpbm"),
    ((b"\x93NUMPY",), ".npy", ""),
]


def read(
    path: str | os.PathLike[str],
    raw: bool = False,
    *,
    series: int | None = None,
    max_bytes: float = MAX_BYTES,
) -> Picture:
    """Read an image as a viewer shows it.

    White is high, the orientation is applied, colour comes last, and nothing is cut to 8 bits.

    Parameters
    ----------
    path : str or path
        A PNG, TIFF, JPEG, BMP, GIF, Netpbm or .npy file. The content decides which, not the name.
    raw : bool
        Give the stored samples instead, such as the palette indices of a label image.
    series : int, optional
        Which image to read, from 0, of a TIFF that holds several of different sizes.
    max_bytes : int
        A file that would decode to more is refused from its header. 4 GiB by default.

    Returns
    -------
    Picture

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is empty, damaged, too large or not an image.

    Examples
    --------
    >>> picture = mk.io.read("data/coins.png")
    >>> picture.axes, picture.array.shape
    ('YX', (303, 384))
    """
    request = Request(raw, None if series is None else integer(series, "series", 0), max_bytes)
    with Path(path).open("rb") as file:
        return decode(file, os.fspath(path), request)


def decode(file: BinaryIO, name: str, request: Request) -> Picture:
    head = file.read(16)
    file.seek(0)
    if not head:
        raise ValueError(f"{name}: the file is empty")
    kind, module = next(
        ((kind, module) for starts, kind, module in _SIGNATURES if head.startswith(starts)), ("", "")
    )
    if not kind:
        raise ValueError(
            f"{name}: not an image that morphkit reads ({', '.join(row[1] for row in _SIGNATURES)})"
        )
    try:
        if request.series and kind != "TIFF":
            raise Refusal(f"a {kind} file has no series {request.series}; leave that option out")
        if not module:
            return _read_npy(file, request)
        stored = importlib.import_module(f"morphkit.io.{module}").decode(file, kind, request)
        return as_stored(stored) if request.raw else as_shown(stored)
    except Refusal as error:
        raise ValueError(f"{name}: {error}") from None
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # decoders raise anything at all on damaged data
        raise ValueError(f"{name}: the {kind} file is damaged or cut short ({error})") from error


def _read_npy(file: BinaryIO, request: Request) -> Picture:
    header = np.lib.format
    read_header = (
        header.read_array_header_1_0 if header.read_magic(file) == (1, 0) else header.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.kind not in "biuf" or dtype.itemsize > 8 or not shape:
        raise Refusal(f"it holds {dtype} in the shape {shape}, not an image of bool, integers or floats")
    request.check_size(shape, dtype.itemsize)
    file.seek(0)
    return Picture(np.load(file).astype(dtype.newbyteorder("="), copy=False))

"""MRC and CCP4 maps, through mrcfile."""

import warnings
from typing import Any, BinaryIO

import numpy as np
from mrcfile import utils
from mrcfile.mrcinterpreter import MrcInterpreter

from morphkit.base.types import Array
from morphkit.base.units import conversion
from morphkit.io import record
from morphkit.io.picture import Picture, known_sizes
from morphkit.io.stored import Refusal, Request, Stored

_IMOD_STAMP, _LABEL = 1146047817, 80
# With the cell, these say where the map lies.
_PLACE = ("nxstart", "nystart", "nzstart", "mx", "my", "mz", "mapc", "mapr", "maps", "ispg", "cella", "cellb")


class _Stream(MrcInterpreter):  # type: ignore[misc]
    """mrcfile's way to a stream that is open already. It writes only when asked to."""

    def close(self) -> None:
        pass


def decode(file: BinaryIO, _: str, request: Request) -> Stored:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # many sound files lack the map's mark or stamp
        header = _Stream(file, permissive=True, header_only=True).header
        if header.mode in (3, 4, 16, 101):
            raise Refusal(f"its mode is {header.mode}: complex, RGB or 4-bit values, which are not supported")
        shape = [int(n) for n in utils.data_shape_from_header(header)]
        request.check_size(shape, utils.data_dtype_from_header(header).itemsize)
        file.seek(0)
        array = _Stream(file, permissive=True).data
    if array is None or not array.size:
        raise ValueError("pixels are missing")
    file.read(1)  # a gzip stream checks itself at its end
    stamp, flags = np.frombuffer(header.extra2.tobytes(), header.mode.dtype, 2, 40)
    if array.dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1:
        array = array.view(np.uint8)  # IMOD's bytes have no sign, unless it says so

    # Space group 0 means a stack of separate images. Older programs wrote it for volumes too.
    is_stack = header.ispg == 0 and (
        header.mz != header.nz or (header.nversion >= 20140 and stamp != _IMOD_STAMP)
    )
    stored = Stored(
        array[..., None], "QYX" if is_stack and array.ndim == 3 else "QZYX"[-array.ndim :], unit="Å"
    )
    for axis, along in zip("XYZ", _cell_axes(header), strict=True):
        if (count := int(header[f"m{along}"])) > 0:
            stored.sizes[axis] = float(str(np.float32(float(header.cella[along]) / count)))
        stored.origin[axis] = float(str(np.float32(header.origin[along])))
    stored.metadata["mrc"] = {name: header[name].tolist() for name in _PLACE}
    stored.metadata["mrc"] |= {"shape": array.shape, "sizes": dict(stored.sizes)}
    text = b"".join(header.label[: max(header.nlabl, 0)])
    stored.record = record.from_text(text.partition(record.KEY.encode())[2])
    return stored


def encode(file: BinaryIO, _: str, samples: Array, picture: Picture, ours: record.Record) -> None:
    axes = picture.axes
    order = [n for n, axis in enumerate(axes) if axis not in "ZYX"] + [
        axes.index(a) for a in "ZYX" if a in axes
    ]
    if len(order) - sum(axis in "ZYX" for axis in axes) > 1:
        raise Refusal(f"MRC cannot hold the axes {axes}; write a .nrrd or .tif file instead")
    stream = _Stream()
    stream._create_default_attributes()
    header = stream.header
    if "Z" not in axes:
        header.ispg = 0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # about NaN in its statistics
        stream.set_data(samples.transpose(order))

    factor = conversion(picture.unit, "Å")
    sizes = {axis: size * factor for axis, size in known_sizes(picture).items()} if factor else {}
    own = picture.metadata.get("mrc", {})
    if tuple(own.get("shape", ())) == stream.data.shape:
        for name in _PLACE:
            header[name] = tuple(own[name]) if name.startswith("cell") else own[name]
    places = dict(zip("XYZ", (picture.origin or ())[::-1], strict=False))
    for axis, along in zip("XYZ", _cell_axes(header), strict=True):
        if axis in sizes and (not header.cella[along] or sizes[axis] != own.get("sizes", {}).get(axis)):
            header.cella[along] = sizes[axis] * header[f"m{along}"]
        header.origin[along] = places.get(axis, 0) * (factor or 1)

    text = record.KEY + record.as_text(ours | ({} if order == sorted(order) else {"order": order}))
    text = text.replace(" ", "\\u0020")
    if len(text) <= 9 * _LABEL:
        for start in range(0, len(text), _LABEL):
            stream.add_label(text[start : start + _LABEL])
    for part in (header, stream.data):
        file.write(part)


def _cell_axes(header: Any) -> list[str]:
    """The cell's axis along the file's columns, rows and sections."""
    numbers = [int(header[name]) for name in ("mapc", "mapr", "maps")]
    return ["xyz"[n - 1] for n in (numbers if sorted(numbers) == [1, 2, 3] else (1, 2, 3))]

"""An array, and what its axes mean."""

from dataclasses import dataclass

from morphkit.base.checks import numeric_array, pixel_spacing, shown
from morphkit.base.types import Array, Index
from morphkit.chunked.arrays import is_chunked

_UNITS = {"um": "µm", "micron": "µm", "microns": "µm", "\\u00B5m": "µm", "μm": "µm", "in": "inch"}
_CENTIMETRES = {"nm": 1e-7, "µm": 1e-4, "mm": 0.1, "cm": 1.0, "inch": 2.54, "m": 100.0}


@dataclass(frozen=True, eq=False)
class Picture:
    """An image with its axes and calibration.

    Attributes
    ----------
    array : ndarray
        The pixels.
    axes : str
        A letter for each axis: Z, Y and X for space, C for colour or channels, T for time; S for colour
        beside channels, and Q for anything else. If not given, a last axis of 3 or 4 is taken as colour.
    spacing : tuple of float or None
        The size of a pixel along the spatial axes, in their order. None if the file is not calibrated.
    unit : str or None
        The unit of `spacing`, such as "µm".
    alpha : ndarray or None
        The opacity, in the array's shape less its colour axis.
    premultiplied : bool
        Whether the array is already multiplied by `alpha`, as in some TIFF files.

    Examples
    --------
    >>> mk.io.Picture(np.zeros((40, 60, 3))).axes
    'YXC'
    """

    array: Array
    axes: str = ""
    spacing: tuple[float, ...] | None = None
    unit: str | None = None
    alpha: Array | None = None
    premultiplied: bool = False

    def __post_init__(self) -> None:
        array = self.array if is_chunked(self.array) else numeric_array(self.array, "array")
        axes = self.axes or _usual_axes(array.shape)
        named = axes.replace("Q", "")
        if len(axes) != array.ndim or len(set(named) & set("TZCYXS")) != len(named):
            raise ValueError(
                f"axes must be {array.ndim} different letters of TZCYXS, or Q; got {shown(axes)}"
            )
        fields = {"array": array, "axes": axes, "unit": _UNITS.get(self.unit or "", self.unit)}
        if self.spacing is not None:
            fields["spacing"] = pixel_spacing(self.spacing, sum(axis in "ZYX" for axis in axes))
        if self.alpha is not None:
            fields["alpha"] = alpha = numeric_array(self.alpha, "alpha")
            if alpha.shape != (shape := array.shape[:-1] if axes[-1] in "CS" else array.shape):
                raise ValueError(f"alpha must have the shape {shape}, got {alpha.shape}")
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def axes_named(picture: Picture, letters: str) -> Index:
    return tuple(axis for axis, letter in enumerate(picture.axes) if letter in letters)


def sample_count(picture: Picture) -> int:
    """The values that a pixel has along a last colour axis; 1 without one."""
    return picture.array.shape[-1] if picture.axes[-1] in "CS" else 1


def conversion(unit: str, to: str) -> float:
    """How many of `to` make one `unit`; 1 if either is unknown."""
    own, other = (_CENTIMETRES.get(_UNITS.get(name, name)) for name in (unit, to))
    return own / other if own and other else 1.0


def pixels_per_centimetre(picture: Picture) -> tuple[float, float] | None:
    """Across and down, if the unit is a known one."""
    if picture.spacing is None or picture.unit not in _CENTIMETRES:
        return None
    down, across = (1 / (step * _CENTIMETRES[picture.unit]) for step in picture.spacing[-2:])
    return across, down


def _usual_axes(shape: Index) -> str:
    if len(shape) >= 3 and shape[-1] in (3, 4):
        return "TZYXC"[-len(shape) :].rjust(len(shape), "Q")
    return "ZYX"[-len(shape) :] if len(shape) <= 3 else "TZCYX"[-len(shape) :].rjust(len(shape), "Q")

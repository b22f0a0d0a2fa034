"""The benchmarks' inputs."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage


def texture(side: int, dtype: str = "uint8") -> np.ndarray:
    """data/gravel.png, mirrored out to a square. Floats get a fraction, so that they have no plateaus."""
    gravel = np.array(Image.open(Path(__file__).parents[1] / "data" / "gravel.png"))
    image = np.pad(gravel, (0, max(side - len(gravel), 0)), "symmetric")[:side, :side].astype(dtype)
    if image.dtype.kind == "f":
        image += np.random.default_rng(0).random(image.shape, np.float32)
    return image


def smooth_noise(shape: tuple[int, ...], size: float, dtype: str = "uint8") -> np.ndarray:
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(shape, np.float32), size)
    return ((noise - noise.min()) / np.ptp(noise) * (255 if dtype == "uint8" else 4095)).astype(dtype)


def blobs(shape: tuple[int, ...], size: float) -> np.ndarray:
    """A mask that is half object."""
    noise = smooth_noise(shape, size, "float32")
    return noise > np.median(noise)


def spiral(side: int) -> np.ndarray:
    """A one-pixel path that winds inwards, numbered from 1, on zeros."""
    path, (row, column), (down, right), count = np.zeros((side, side), np.int64), (0, 0), (0, 1), 1
    for length in [side - 1, *np.repeat(np.arange(side - 1, 0, -2), 2).tolist()]:
        steps = np.arange(length + 1)
        path[row + down * steps, column + right * steps] = count + steps
        row, column, count = row + down * length, column + right * length, count + length
        down, right = right, -down
    return path

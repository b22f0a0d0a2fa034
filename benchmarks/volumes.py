"""Large stores that cost little to make, and commands that are timed in a process of their own."""

import functools
import importlib.util
import itertools
import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from benchmarks.harness import duration, timed

SKIPPED = "Skipped: this needs Linux and the `dask` extra."
LEVEL = 175  # 7% of a volume is brighter, in separate grains

# The child reports on itself: a parent's figure for it starts from the parent's own peak.
_REPORTING = """
import atexit, pathlib
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]))
"""
_COMMAND = "from morphkit.cli import main; main()"


def can_run() -> bool:
    return importlib.util.find_spec("zarr") is not None and sys.platform == "linux"


def peak_bytes() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def gib(size: float) -> str:
    return f"{size / 2**30:.3g} GiB"


class Cost(NamedTuple):
    seconds: float
    peak: int

    @property
    def cells(self) -> list[str]:
        return [duration(self.seconds), gib(self.peak)]


def cost_of(*words: object, script: str = _COMMAND) -> Cost:
    """Of a morphkit command, or of a script with these arguments."""
    command = [sys.executable, "-c", _REPORTING + script, *map(str, words)]
    seconds, done = timed(lambda: subprocess.run(command, capture_output=True, text=True))
    if done.returncode:
        raise SystemExit(f"{words} failed: {done.stderr}")
    return Cost(seconds, 1024 * int(done.stdout.split()[-1]))


def check(holds: Any, what: str) -> None:
    if not holds:
        raise SystemExit(f"wrong result: {what}")


class Grains:
    """A cube of smooth uint8 noise that repeats without a seam. At full size its side is 256."""

    def __init__(self, side: int) -> None:
        self.is_quick = side < 2048
        period = 64 if self.is_quick else 256
        noise = np.random.default_rng(0).standard_normal((period,) * 3, np.float32)
        smooth = ndimage.gaussian_filter(noise, period / 64, mode="wrap")
        self.cube = (128 + 32 * smooth / smooth.std()).clip(0, 255).astype(np.uint8)

    def repeats(self, *at_full_size: int) -> tuple[int, ...]:
        return tuple(max(n // 4, 1) for n in at_full_size) if self.is_quick else at_full_size

    def stored(self, path: Path, repeats: tuple[int, ...], as_mask: bool = False) -> Any:
        """Eight chunks are encoded, and the others are links to those. Each must still be decoded."""
        import zarr

        cube = self.cube > LEVEL if as_mask else self.cube
        side = len(cube)
        volume = zarr.create_array(
            path,
            shape=[n * side for n in repeats],
            dtype=cube.dtype,
            chunks=(side // 2,) * 3,
            dimension_names=list("zyx"),
        )
        volume[:side, :side, :side] = cube
        for place in np.ndindex(volume.cdata_shape):
            if max(place) > 1:
                chunk = path.joinpath("c", *map(str, place))
                chunk.parent.mkdir(parents=True, exist_ok=True)
                os.link(path.joinpath("c", *(str(n % 2) for n in place)), chunk)
        return volume

    def count(self, repeats: tuple[int, ...]) -> int:
        """The grains, by SciPy. They are smaller than the cube, so their number is linear in each repeat."""
        return sum(
            count * math.prod(n - 1 if one == 2 else 2 - n for one, n in zip(few, repeats, strict=True))
            for few, count in self._counts.items()
        )

    @functools.cached_property
    def _counts(self) -> dict[tuple[int, ...], int]:
        return {
            few: ndimage.label(np.tile(self.cube > LEVEL, few), np.ones((3, 3, 3)))[1]
            for few in itertools.product((1, 2), repeat=3)
        }

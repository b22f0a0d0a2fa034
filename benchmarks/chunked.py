"""The peak memory of ``morphkit run`` on a Zarr volume far larger than that."""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import duration, markdown, timed

# The child reports on itself: a parent's figure for it starts from the parent's own peak.
_CHILD = """
import atexit, pathlib
from morphkit.cli import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]))
main()
"""


def report(side: int) -> str:
    if importlib.util.find_spec("zarr") is None or sys.platform != "linux":
        return "Skipped: this needs Linux and the `dask` extra."
    import zarr

    block = images.smooth_noise((side // 8,) * 3, 4)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "in.zarr", Path(folder) / "out.zarr"
        volume = zarr.create_array(source, shape=(side,) * 3, dtype="u1", chunks=(side // 16,) * 3)
        for corner in np.ndindex(8, 8, 8):
            volume[tuple(slice(n * len(block), (n + 1) * len(block)) for n in corner)] = block
        command = [sys.executable, "-c", _CHILD, "run", "opening ball:3", source, "-o", target]
        seconds, printed = timed(lambda: subprocess.check_output(command))

        # The middle is where eight tasks meet.
        around, inner = (slice(side // 2 - 40, side // 2 + 40),) * 3, (slice(6, -6),) * 3
        if not np.array_equal(
            zarr.open(target)[around][inner], mk.opening(volume[around], mk.ball(3))[inner]
        ):
            raise SystemExit("the streamed opening differs from the one in memory")
    job = f"`opening ball:3` of {side}³ uint8 ({side**3 / 2**30:.3g} GiB), in chunks of {side // 16}³"
    line = [job, duration(seconds), f"{int(printed) / 2**20:.2f} GiB", "1.5 GiB"]
    return markdown(["Job", "Time", "Peak resident memory", "Limit aimed at"], [line])

"""Threshold, label and measure at 1 and 10 GiB, on threads and on a cluster of two processes."""

import contextlib
import math
import tempfile
from pathlib import Path

import numpy as np

import morphkit as mk
from benchmarks.harness import duration, markdown
from benchmarks.volumes import LEVEL, SKIPPED, Grains, can_run, check, cost_of, gib, peak_bytes


def report(side: int) -> str:
    if not can_run():
        return SKIPPED
    grains, lines = Grains(side), []
    mk.measure(mk.label(grains.cube[:9] > LEVEL), grains.cube[:9])  # fills Numba's cache
    for repeats in (grains.repeats(4, 4, 4), grains.repeats(10, 8, 8)):
        with tempfile.TemporaryDirectory() as folder:
            size = gib(grains.stored(Path(folder) / "in.zarr", repeats).nbytes)
            for place in ("threads", "two processes"):
                lines.append([size, place, *_job(Path(folder), grains, repeats, place != "threads")])
                print(*lines[-1], sep="   ", flush=True)
    return markdown(
        ["Volume", "On", "Objects", "Time", "Peak memory", "A worker's peak", "A GiB takes"], lines
    )


def _job(folder: Path, grains: Grains, repeats: tuple[int, ...], on_cluster: bool) -> list[str]:
    from distributed import Client, LocalCluster

    table, where = folder / "objects.csv", []
    with contextlib.ExitStack() as stack:
        if on_cluster:
            cluster = LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
            where = ["--scheduler", client.scheduler.address]
        steps = ["--pipeline", f"threshold {LEVEL}"]  # `measure` labels a mask itself
        cost = cost_of("measure", folder / "in.zarr", *steps, "--csv", table, "--overwrite", *where)
        workers = gib(max(client.run(peak_bytes).values())) if on_cluster else ""
    pixels, copies = np.loadtxt(table, int, delimiter=",", skiprows=1, usecols=1), math.prod(repeats)
    check(len(pixels) == grains.count(repeats), "the number of objects")
    check(pixels.sum() == copies * np.count_nonzero(grains.cube > LEVEL), "their pixels")
    rate = cost.seconds * 2**30 / (copies * grains.cube.nbytes)
    return [f"{len(pixels):,}", *cost.cells, workers, duration(rate)]

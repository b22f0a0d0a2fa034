"""``morphkit run`` on a Zarr array: where the chunks are computed, and how progress shows."""

import contextlib
from pathlib import Path
from typing import Any

from morphkit.base import threads
from morphkit.chunked.arrays import require
from morphkit.cli.messages import note, plain, progress
from morphkit.pipeline.pipeline import Pipeline
from morphkit.pipeline.streaming import stream


def run_on_zarr(pipeline: Pipeline, source: Path, target: Path, scheduler: str | None) -> None:
    dask = require("dask")
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(progress())
        task = bar.add_task("starting", total=None)
        if scheduler:
            client = stack.enter_context(_connected(scheduler))
        else:
            stack.enter_context(dask.config.set(scheduler="threads", num_workers=threads.available()))
            counted = require("dask.callbacks").Callback(
                start_state=lambda _, state: bar.reset(
                    task, total=len(state["waiting"]) + len(state["ready"])
                ),
                posttask=lambda *_: bar.advance(task),
            )
            stack.enter_context(counted)

        def compute(title: str, work: Any) -> None:
            bar.update(task, description=plain(title))
            if scheduler:
                futures = client.futures_of(client.persist(work))
                bar.reset(task, total=len(futures))
                for future in require("distributed").as_completed(futures):
                    future.result()
                    bar.advance(task)
            else:
                dask.compute(work)
            note(f"{title}: done")

        try:
            stream(pipeline, source, target, compute)
        except RuntimeError as error:  # how Zarr's codecs report a damaged chunk
            raise ValueError(f"{source}: a chunk could not be processed ({error})") from error


def _connected(address: str) -> Any:
    try:
        return require("distributed").Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address} ({error}); check the address") from error

import contextlib
import math

import pytest

import morphkit as mk
from morphkit.engine import evaluate
from morphkit.engine.tiled import jobs, tiling

# Settings that send a small image down the routes that large ones take.
_MANY_TILES = [(tiling, "TILE_LIMITS", ((96, math.inf), (math.inf, 1.5)))]
_THREADS = [(tiling, "THREAD_BYTES", 1), (tiling, "THREAD_WORK", 1)]
_PACKED = [(jobs, "PACK_FROM_PASSES", 0), (jobs, "PACK_FROM_PIXELS", 0)]
ROUTES = {
    "default": [],
    "many tiles": _MANY_TILES,
    "threads": _MANY_TILES + _THREADS,
    "long rows": [(jobs, "LONG_ROW_BYTES", 0), *_MANY_TILES],
    "packed": _PACKED,
    "packed threads": [(jobs, "LONG_ROW_BYTES", 0), *_MANY_TILES, *_THREADS, *_PACKED],
    "stage by stage": [(evaluate, "MAX_FUSED_FILTERS", 0), *_MANY_TILES],
}


@pytest.fixture(scope="session")
def every_route():
    """A function that runs a computation down each route, and returns the results by name."""

    def forget():
        jobs.job_for.cache_clear()
        evaluate.arrange.cache_clear()

    @contextlib.contextmanager
    def route(settings):
        with pytest.MonkeyPatch.context() as patch, mk.set_workers(3):
            for setting in settings:
                patch.setattr(*setting)
            forget()
            try:
                yield
            finally:
                forget()

    def run(compute):
        results = {}
        for name, settings in ROUTES.items():
            with route(settings):
                results[name] = compute()
        return results

    return run

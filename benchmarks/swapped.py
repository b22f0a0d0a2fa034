"""A pytest plugin that puts the adapters into another package from outside, and checks and times each call.

The package and its tests get the adapters' results. The original is also called, on copies of the arguments.
"""

import copy
import functools
import importlib
import json
import time
from collections import Counter
from pathlib import Path
from types import ModuleType

import numpy as np

from benchmarks.harness import timed
from tests.upstream import swap

LIBRARIES = swap.SCIPY | swap.SKIMAGE


class Swapped:
    def __init__(self, package: str, report: Path) -> None:
        self.package, self.report = package, report
        self.seconds, self.calls, self.differing = Counter(), Counter(), Counter()
        self.passed, self.failed = [], []

    def pytest_collection_finish(self, session):
        replacements = {old: self._checked(new, old) for old, new in swap.pairs(LIBRARIES).items()}
        for name in LIBRARIES:
            library, stand_in = importlib.import_module(name), ModuleType(name)
            stand_in.__getattr__ = functools.partial(_swapped_name, library, replacements)
            replacements[library] = stand_in
        swap.replace(replacements, {self.package, *(item.module.__name__ for item in session.items)})

    def _checked(self, adapter, original):
        @functools.wraps(original)
        def call(*arguments, **options):
            start, name = time.perf_counter(), original.__name__
            theirs, expected = timed(_on_copies(original, arguments, options))
            _on_copies(adapter, arguments, options)()  # the first call may compile
            ours, result = timed(functools.partial(adapter, *arguments, **options))
            self.calls[name] += 1
            self.differing[name] += not _equal(result, expected)
            self.seconds.update(theirs=theirs, ours=ours, calls=time.perf_counter() - start)
            return result

        return call

    def pytest_runtest_logreport(self, report):
        self.seconds["tests"] += report.duration
        if report.failed or (report.passed and report.when == "call"):
            (self.failed if report.failed else self.passed).append(report.nodeid)

    def pytest_sessionfinish(self):
        names = ("seconds", "calls", "differing", "passed", "failed")
        self.report.write_text(json.dumps({name: getattr(self, name) for name in names}), "utf-8")


def _swapped_name(library, replacements, name):
    value = getattr(library, name)
    return replacements.get(value, value) if callable(value) else value


def _on_copies(function, arguments, options):
    arguments, options = copy.deepcopy((arguments, options))
    return functools.partial(function, *arguments, **options)


def _equal(ours, theirs) -> bool:
    if isinstance(theirs, tuple | list):
        return len(ours) == len(theirs) and all(map(_equal, ours, theirs))
    if isinstance(theirs, np.ndarray):
        return ours.dtype == theirs.dtype and np.array_equal(ours, theirs, equal_nan=True)
    return ours == theirs


def pytest_addoption(parser):
    parser.addoption("--swap-into", required=True)
    parser.addoption("--swap-report", type=Path, required=True)


def pytest_configure(config):
    config.pluginmanager.register(Swapped(config.getoption("--swap-into"), config.getoption("--swap-report")))

"""A pytest plugin that runs SciPy's or scikit-image's own tests against the adapters.

Only the tests that call an adapter are worth anything, so it counts those, and fails the run if an adapter is
never called or mostly hands its work back to the original.
"""

import functools
import sys
from collections import Counter, defaultdict

import pytest

from tests.upstream import swap

# The tests of deprecation warnings, which the adapters do not give, by the start of their names.
LEFT_OUT = ("test_deprecat", "test_remove_small_objects_deprecated", "test_remove_small_holes_deprecated")


class Swapped:
    def __init__(self, library: str) -> None:
        self.adapters = swap.pairs(swap.SCIPY if library == "scipy" else swap.SKIMAGE)
        self.calls, self.handed_back, self.tests = Counter(), Counter(), defaultdict(set)
        self.running, self.passed = None, set()
        counted = {old: self._counted(new, old, self.calls) for old, new in self.adapters.items()}
        swap.replace({old: self._counted(old, old, self.handed_back) for old in counted}, ["morphkit"])
        swap.replace(counted, ["scipy.ndimage" if library == "scipy" else "skimage"])
        # SciPy's tests look each function up in a private table before they call it.
        table = getattr(sys.modules.get("scipy._lib._array_api"), "xp_capabilities_table", {})
        table.update({new: table[old] for old, new in counted.items() if old in table})

    def _counted(self, function, original, counter):
        @functools.wraps(original)
        def call(*arguments, **options):
            counter[original.__name__] += 1
            self.tests[original.__name__].add(self.running)
            return function(*arguments, **options)

        return call

    def pytest_collection_modifyitems(self, config, items):
        config.hook.pytest_deselected(items=[item for item in items if item.name.startswith(LEFT_OUT)])
        items[:] = [item for item in items if not item.name.startswith(LEFT_OUT)]

    def pytest_runtest_logstart(self, nodeid):
        self.running = nodeid

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.passed.add(report.nodeid)

    def unproven(self) -> list[str]:
        names = sorted(original.__name__ for original in self.adapters)
        return [name for name in names if self.calls[name] < max(2 * self.handed_back[name], 1)]

    def pytest_sessionfinish(self, session):
        if self.unproven() and not session.exitstatus:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        write = terminalreporter.write_line
        write(f"{'adapter':28}{'tests':>7}{'calls':>8}{'handed back':>13}")
        for name, calls in sorted(self.calls.items()):
            write(f"{name:28}{len(self.tests[name] & self.passed):7}{calls:8}{self.handed_back[name]:13}")
        write(f"{len(set().union(*self.tests.values()) & self.passed)} tests that passed called an adapter")
        if self.unproven():
            write(f"Never called, or mostly left to the original: {', '.join(self.unproven())}", red=True)


def pytest_addoption(parser):
    parser.addoption("--swap", choices=["scipy", "skimage"], required=True)


def pytest_configure(config):
    sys.modules["pooch"] = None  # then tests of data that is not in the wheel skip, and download nothing
    config.pluginmanager.register(Swapped(config.getoption("--swap")))

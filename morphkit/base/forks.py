"""A child of `fork` has only the forking thread, so a lock that another thread held would never be released.

A fork therefore waits until no other thread is importing or compiling a loop.
"""

import importlib
import os
import sys
import threading
from typing import Any

_held = threading.local()


def guard() -> None:
    if hasattr(os, "register_at_fork"):
        # Later hooks run first, and this must come before logging takes its lock, which Numba needs.
        importlib.import_module("logging")
        os.register_at_fork(before=_hold, after_in_parent=_release, after_in_child=_release)


def _hold() -> None:
    awaited: set[str] = set()  # those that this thread itself is importing never finish
    while True:
        _held.lock = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
        if _held.lock is not None:
            _held.lock.acquire()
        if not (names := _being_imported() - awaited):
            return
        _release()  # the import may need it
        for name in names:
            importlib.import_module(name)
        awaited |= names


def _release() -> None:
    lock: Any = vars(_held).pop("lock", None)
    if lock is not None:
        lock.release()


def _being_imported() -> set[str]:
    return {
        name
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in ("morphkit", "numba", "llvmlite", "numpy")
        and getattr(getattr(module, "__spec__", None), "_initializing", False)
    }

"""How many cores the process is meant to use."""

import contextlib
import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def allowed() -> int:
    """The least of the cores that it may run on, its container's quota, and OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()  # a list is for nested levels
    return min(cores, _quota() or cores, (asked.isdecimal() and int(asked)) or cores)


@cache
def _quota() -> int | None:
    return min(_quotas(), default=None)


def _quotas() -> Iterator[int]:
    """Those of the process's control groups and of the groups above them, in either version."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except (OSError, ValueError):
        return
    for *_, controllers, name in memberships:
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # no such group in this container, or "max"
                text = " ".join((_GROUPS / controllers / level / file).read_text() for file in files)
                time, period = map(int, text.split())
                if time > 0:
                    yield math.ceil(time / period)

"""The thread pool that the engine and the loops share."""

import contextlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from morphkit.base import cores, forks
from morphkit.base.checks import integer

T = TypeVar("T")

_MAX_THREADS = 256
# NumPy copies rows shorter than its buffer before it works on them, which doubles the time for a tile's rows.
_UFUNC_BUFFER = 512
_limit: ContextVar[int | None] = ContextVar("morphkit_workers", default=None)
_idle: "deque[_Helper]" = deque()


def set_workers(count: int) -> contextlib.AbstractContextManager[None]:
    """Limit the threads that morphkit uses, inside a ``with`` block.

    Without it, large images use every core that the process may run on, up to its container's quota and to
    ``OMP_NUM_THREADS``. The limit holds for the calling thread or task alone, and never changes a result.

    Parameters
    ----------
    count : int
        The most threads for one call; 1 runs everything in the caller.

    Examples
    --------
    >>> with mk.set_workers(1):
    ...     mk.dilation([0, 0, 7, 0]).tolist()
    [0, 7, 7, 7]
    """
    return _limited(min(integer(count, "count", 1), _MAX_THREADS))


def available() -> int:
    """The threads that the current call may use."""
    return _limit.get() or min(cores.allowed(), _MAX_THREADS)


def run_all(task: Callable[[T], object], items: Sequence[T], workers: int) -> None:
    """Call `task` on each item, in the caller and up to ``workers − 1`` other threads."""
    queue = deque(items)

    def drain() -> None:
        try:
            with np.errstate(all="ignore"):  # inf − inf is NaN, and margins hold any bits at all
                np.setbufsize(_UFUNC_BUFFER)  # errstate restores it
                while True:
                    try:
                        item = queue.popleft()
                    except IndexError:
                        return
                    task(item)
        finally:
            queue.clear()  # after an error or Ctrl-C, the others stop too

    helpers = []
    try:
        for _ in range(0 if sys.is_finalizing() else min(workers, len(items)) - 1):
            with contextlib.suppress(RuntimeError):  # no thread can start, as at exit: the caller does it all
                helpers.append(_Helper.started_on(drain))
        drain()
    finally:
        queue.clear()
        errors = [helper.finish() for helper in helpers]
    for error in errors:
        if error is not None:
            raise error


@contextlib.contextmanager
def _limited(count: int) -> Iterator[None]:
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


class _Helper:
    """A thread that sleeps on a lock. A `ThreadPoolExecutor` would add a tenth to a large 3×3 erosion."""

    def __init__(self) -> None:
        self._go, self._done = threading.Lock(), threading.Lock()
        self._go.acquire()
        self._done.acquire()
        self._jobs: list[Callable[[], None]] = []
        self._errors: list[BaseException] = []
        threading.Thread(target=self._serve, name="morphkit", daemon=True).start()

    @classmethod
    def started_on(cls, job: Callable[[], None]) -> "_Helper":
        try:
            helper = _idle.pop()
        except IndexError:
            helper = cls()
        helper._jobs.append(job)
        helper._go.release()
        return helper

    def finish(self) -> BaseException | None:
        """Wait for the job, and give what it raised."""
        self._done.acquire()
        error = self._errors.pop() if self._errors else None
        _idle.append(self)
        return error

    def _serve(self) -> None:
        while self._go.acquire():
            try:
                self._jobs.pop()()
            except BaseException as error:
                self._errors.append(error)
            self._done.release()


forks.guard()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # the parent's threads do not exist in a child

"""Work off the UI thread, where only the latest request counts."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

_POLL_MS = 25


class Latest(QObject):
    """One job runs at a time. A newer one drops the one that waits, and the result of the one that runs."""

    done = Signal(object)  # on the UI thread, with the job's Future

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, "morphkit-preview")
        self._future: Future[Any] | None = None
        self._stale = threading.Event()
        # Polled, since a signal from the thread could outlive the widget.
        self._timer = QTimer(self, interval=_POLL_MS, timeout=self._deliver)

    @property
    def is_busy(self) -> bool:
        return self._future is not None

    def request(self, job: Callable[[threading.Event], Any]) -> None:
        """The job's argument is set once its result is no longer wanted."""
        self.drop()
        self._stale = threading.Event()
        self._future = self._thread.submit(job, self._stale)
        self._timer.start()

    def drop(self) -> None:
        self._stale.set()
        if self._future is not None:
            self._future.cancel()
        self._future = None
        self._timer.stop()

    def _deliver(self) -> None:
        if (future := self._future) is not None and future.done():
            self.drop()
            self.done.emit(future)

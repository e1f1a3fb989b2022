"""Slow work, such as opening a file or a device, done without freezing the window."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer

from rtmonitor_drivers import InputError

POLL_MS = 30
T = TypeVar("T")


class Background(QObject):
    """Runs one job at a time on a thread. A new job makes the results of earlier ones void."""

    def __init__(self, owner: QObject) -> None:
        """Results are dropped once `owner` has been deleted."""
        super().__init__(owner)
        self._thread: threading.Thread | None = None
        self._waiting: Callable[[], None] | None = None
        self._result: list[Callable[[], object]] = []
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        """Whether a job is running or waiting."""
        return self._timer.isActive()

    def run(
        self, job: Callable[[], T], done: Callable[[T], object], failed: Callable[[str], object]
    ) -> None:
        """Call `job`, and then on the GUI thread `done` with its result or `failed` with why."""
        result: list[Callable[[], Any]] = []

        def work() -> None:
            try:
                value = job()
                result.append(lambda: done(value))
            except Exception as error:  # a fault of ours too, or the window would wait for ever
                message = str(error) if isinstance(error, InputError | OSError) else repr(error)
                result.append(lambda: failed(message))

        self._waiting, self._result = work, result
        self._timer.start()
        self._poll()

    def cancel(self) -> None:
        """Drop the result of the job that is running, and any job that waits."""
        self._waiting, self._result = None, []

    def _poll(self) -> None:
        if self._thread and self._thread.is_alive():
            return
        if self._waiting:
            self._thread = threading.Thread(target=self._waiting, name="window's job", daemon=True)
            self._waiting = None
            self._thread.start()
            return
        self._timer.stop()
        if self._result:
            self._result.pop()()

"""Notices an analysis thread that has died or hangs."""

import threading
import time
from collections.abc import Callable

PERIOD_S = 0.25
HUNG_S = 2.5

_watched: set["Watchdog"] = set()
_lock = threading.Lock()
_thread: threading.Thread | None = None


class Watchdog:
    """Calls `on_stall` while `progress` stands still. One thread serves all watchdogs."""

    def __init__(self, on_stall: Callable[[], None]) -> None:
        self.progress = 0
        self._on_stall = on_stall
        self._seen = 0
        self._missed = 0

    def start(self) -> None:
        global _thread
        with _lock:
            _watched.add(self)
            if _thread is None:
                _thread = threading.Thread(target=_check_all, name="watchdog", daemon=True)
                _thread.start()

    def stop(self) -> None:
        with _lock:
            _watched.discard(self)

    def check(self) -> None:
        # Checks are counted, not timed, so a process that was suspended does not look hung.
        self._missed = self._missed + 1 if self.progress == self._seen else 0
        self._seen = self.progress
        if self._missed * PERIOD_S >= HUNG_S:
            self._on_stall()


def _check_all() -> None:
    global _thread
    while True:
        time.sleep(PERIOD_S)
        with _lock:
            if not (watched := list(_watched)):
                _thread = None
                return
        for watchdog in watched:
            watchdog.check()

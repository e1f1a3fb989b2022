"""Where a bed's signal and events go, and how they get there without the bed waiting."""

import math
import queue
import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Event
from rtmonitor_drivers import SignalInfo

SLOW_S = 2.0  # a write that is done later would put more than the promised second at risk
FAULT_HOLD_S = 3.0  # a failed write stays a fault until every bed has had time to look
BACKLOG = 20_000  # waiting writes: about an hour of one bed
BEHIND = 200  # waiting writes at which a replay at full speed lets the disk catch up
UNWRITTEN_BYTES = 4_000_000
CLOSE_S = 5.0

_Job = Callable[[], object]


class Output:
    """Takes what one bed produces. No method may block or raise."""

    @property
    def fault(self) -> str:
        """What is going wrong, if anything. It raises the alarm `recording_failed`."""
        return ""

    @property
    def behind(self) -> bool:
        """Whether a replay at full speed should wait for it."""
        return False

    def begin(self, info: SignalInfo, origin: float) -> None:
        """A new stretch of signal begins at `origin` seconds."""

    def samples(self, block: NDArray[np.float32]) -> None:
        """The next samples, exactly as the monitor gets them."""

    def event(self, event: Event) -> None:
        """The next event."""

    def close(self) -> None:
        """The bed has stopped. This alone may wait for the disk."""


class Appender:
    """Appends to an unbuffered file. What a full disk refuses is tried again with the next."""

    def __init__(self, write: Callable[[bytes], int | None]) -> None:
        self._write = write
        self._unwritten = b""

    def append(self, data: bytes) -> None:
        if len(self._unwritten) < UNWRITTEN_BYTES:
            self._unwritten += data
        while self._unwritten:
            self._unwritten = self._unwritten[self._write(self._unwritten) or 0 :]


class BackgroundWriter:
    """A thread that does slow writes in order.

    With `may_lag`, slowness is no fault: a replay at full speed waits for the disk instead.
    """

    def __init__(self, subject: str, *, may_lag: bool = False) -> None:
        self._subject, self._may_lag = subject, may_lag
        self._jobs: queue.SimpleQueue[tuple[float, _Job] | None] = queue.SimpleQueue()
        self._asked_at = self._begun_at = math.inf  # of the write in hand
        self._error, self._error_until = "", 0.0
        self._thread = threading.Thread(target=self._run, name=f"write {subject}", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str:
        # Timed from the request, because writes that are each quick can still pile up.
        if self._overdue(self._asked_at + SLOW_S):
            return f"writing {self._subject} is too slow"
        return self._error if time.monotonic() < self._error_until else ""

    @property
    def behind(self) -> bool:
        return self._jobs.qsize() > BEHIND

    def submit(self, job: _Job) -> bool:
        """Queue a write. False means that there was no room for it."""
        if self._jobs.qsize() > BACKLOG:
            return False
        self._jobs.put((time.monotonic(), job))
        return True

    def close(self) -> None:
        """Finish what is queued, unless the disk has stopped answering."""
        self._jobs.put(None)
        while self._thread.is_alive() and not self._overdue(self._begun_at + CLOSE_S):
            self._thread.join(0.1)

    def _overdue(self, deadline: float) -> bool:
        return not self._may_lag and time.monotonic() > deadline

    def _run(self) -> None:
        while (request := self._jobs.get()) is not None:
            (self._asked_at, job), self._begun_at = request, time.monotonic()
            try:
                job()
                self._error_until = min(self._error_until, self._begun_at + FAULT_HOLD_S)
            except Exception as error:
                reason = getattr(error, "strerror", None) or repr(error)
                self._error, self._error_until = f"cannot write {self._subject}: {reason}", math.inf
            self._asked_at = self._begun_at = math.inf

"""Where a bed's signal and events go, and how they get there without the bed waiting."""

import queue
import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Event
from rtmonitor_drivers import SignalInfo

SLOW_S = 2.0  # a write that takes longer would put more than the promised second at risk
BACKLOG = 20_000  # waiting writes: about an hour of one bed
BEHIND = 200  # waiting writes at which a replay at full speed lets the disk catch up
UNWRITTEN_BYTES = 4_000_000
CLOSE_S = 5.0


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


class Scribe:
    """A thread that does slow writes in order.

    A `patient` one serves a replay at full speed, which waits for it: slowness is no fault.
    """

    def __init__(self, subject: str, *, patient: bool = False) -> None:
        self._subject, self._patient = subject, patient
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self._error = ""
        self._thread = threading.Thread(target=self._run, name=f"write {subject}", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str:
        if self._stuck_for(SLOW_S):
            return f"writing {self._subject} is too slow"
        return self._error

    @property
    def behind(self) -> bool:
        return self._jobs.qsize() > BEHIND

    def submit(self, job: Callable[[], object]) -> bool:
        """Queue a write. False means that there was no room for it."""
        if self._jobs.qsize() > BACKLOG:
            return False
        self._jobs.put(job)
        return True

    def close(self) -> None:
        """Finish what is queued, unless the disk has stopped answering."""
        self._jobs.put(None)
        while self._thread.is_alive() and not self._stuck_for(CLOSE_S):
            self._thread.join(0.1)

    def _stuck_for(self, seconds: float) -> bool:
        since = self._busy_since
        return not self._patient and since is not None and time.monotonic() - since > seconds

    def _run(self) -> None:
        while (job := self._jobs.get()) is not None:
            self._busy_since = time.monotonic()
            try:
                job()
                self._error = ""
            except Exception as error:
                reason = getattr(error, "strerror", None) or repr(error)
                self._error = f"cannot write {self._subject}: {reason}"
            self._busy_since = None

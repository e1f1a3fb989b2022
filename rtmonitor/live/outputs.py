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
BACKLOG = 50_000  # waiting writes: a minute or more of any device, and some tens of megabytes
PATIENT_BACKLOG = 100
CLOSE_S = 5.0


class Output:
    """Takes what one bed produces. No method may block or raise."""

    @property
    def fault(self) -> str:
        """What is going wrong, if anything. It raises the alarm `recording_failed`."""
        return ""

    def begin(self, info: SignalInfo, origin: float) -> None:
        """A new stretch of signal begins at `origin` seconds."""

    def samples(self, block: NDArray[np.float32]) -> None:
        """The next samples, exactly as the monitor gets them."""

    def event(self, event: Event) -> None:
        """The next event."""

    def close(self) -> None:
        """The bed has stopped. This alone may wait for the disk."""


class Scribe:
    """A thread that does slow writes in order.

    A `patient` one makes its caller wait when it falls behind, which suits a replay. Any other
    refuses work once its backlog is full.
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
        since = self._busy_since
        if since is not None and time.monotonic() - since > SLOW_S:
            return f"writing {self._subject} is too slow"
        return self._error

    def submit(self, job: Callable[[], object]) -> bool:
        """Queue a write. False means that there was no room for it."""
        while self._patient and self._jobs.qsize() > PATIENT_BACKLOG and not self.fault:
            time.sleep(0.002)
        if self._jobs.qsize() > BACKLOG:
            return False
        self._jobs.put(job)
        return True

    def close(self) -> None:
        """Finish what is queued, unless the disk has stopped answering."""
        self._jobs.put(None)
        while self._thread.is_alive():
            since = self._busy_since
            if since is not None and time.monotonic() - since > CLOSE_S:
                return
            self._thread.join(0.1)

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

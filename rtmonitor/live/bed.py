"""One patient: source -> ring -> monitor -> outputs, on two threads that no display can hold up."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Status
from rtmonitor.live.acquisition import Acquisition, Playback, Segment
from rtmonitor.live.alarm_manager import AlarmManager
from rtmonitor.live.analysis import TICK_S, Analysis
from rtmonitor.live.history import TRACE_FS, EventBatch
from rtmonitor.live.inside import InsideView, inside_view
from rtmonitor.live.outputs import Output
from rtmonitor.live.publisher import Publisher
from rtmonitor.live.watchdog import Watchdog
from rtmonitor.settings import Settings
from rtmonitor_drivers import SignalInfo, Source
from rtmonitor_replay.player import Player

_log = logging.getLogger(__name__)

LOCK_WAIT_S = 0.05  # a display waits no longer than this for the monitor, then shows what it had
STOP_S = 2.0  # for a device to be stopped and closed; one that is being searched for is left
DRAIN_S = 10.0
RECOVER_S = 1.0  # between attempts to restart a failing analysis


class Bed:
    """Monitors one source. Once it has started, any thread may use any method.

    Times are seconds of the input: of the recording in a replay, else since monitoring began.
    """

    def __init__(
        self,
        source: Source,
        name: str,
        *,
        settings: Settings | None = None,
        model: Path | None = None,
        duration: float | None = None,
        outputs: Sequence[Output] = (),
    ) -> None:
        self.name = name
        self.player = source if isinstance(source, Player) else None
        """In a replay: the recording, and the controls for pause, speed and seek."""
        self._work_signal = threading.Lock()  # unlocked while there is work; cheaper than an Event
        self._stopping = threading.Event()
        self.publisher = Publisher(settings or Settings(), outputs)
        self.acquisition = (
            Playback(self.player, self._wake, outputs)
            if self.player
            else Acquisition(source, self._wake)
        )
        self.analysis = Analysis(self.acquisition, self.publisher, model, duration)
        self._threads: list[threading.Thread] = []
        self._watchdog = Watchdog(self._analysis_stopped)

    def open(self, *, wait: bool = True) -> None:
        """Connect and prepare the monitor, or raise `InputError`.

        Without `wait`, a device is left for the running bed to connect, and is a gap until then.
        """
        if wait or self.player:
            self.acquisition.connect()
        else:
            info = SignalInfo("not connected yet", TRACE_FS, ("ECG",))
            self.acquisition.segments.append(Segment(info, placeholder=True))
        try:
            self.analysis.begin(self.acquisition.segments.popleft())
        except BaseException:
            self.acquisition.disconnect()
            raise
        self._status = self.analysis.monitor.status

    def start(self) -> "Bed":
        """Begin monitoring, after opening if need be."""
        if not hasattr(self, "_status"):
            self.open()
        for work in (self._acquire, self._analyse):
            thread = threading.Thread(target=work, name=f"{self.name}{work.__name__}", daemon=True)
            self._threads.append(thread)
            thread.start()
        self._watchdog.start()
        return self

    def ask_to_stop(self) -> None:
        """Begin stopping, so that many beds can stop side by side."""
        self._watchdog.stop()
        if not self._stopping.is_set():
            self._stop_asked = time.monotonic()
        self._stopping.set()
        self._wake()

    def stop(self) -> None:
        """Analyse what has arrived, end the alarms, and close the source and the outputs."""
        self.ask_to_stop()
        for thread, patience in zip(self._threads, (STOP_S, DRAIN_S), strict=False):
            thread.join(max(self._stop_asked + patience - time.monotonic(), 0))
        if not self._threads:
            self.acquisition.disconnect()
        self.publisher.end_alarms(self.time)
        for output in self.publisher.outputs:
            output.close()

    @property
    def info(self) -> SignalInfo:
        """Description, rate and lead names. A device that reconnects may change them."""
        return self.analysis.segment.info

    @property
    def simulated(self) -> bool:
        return self.player is not None and self.player.recording.simulated

    @property
    def problem(self) -> str:
        """Why the device is not connected, with the remedy; empty while it is."""
        return self.acquisition.problem

    @property
    def ended(self) -> bool:
        """The input or the duration is over, and every event is out. A seek starts it again."""
        return self.analysis.ended

    @property
    def error(self) -> Exception | None:
        """What ended a replay early."""
        return self.acquisition.error

    @property
    def time(self) -> float:
        return self.analysis.time

    @property
    def status(self) -> Status:
        with self._try_lock() as free:
            if free:
                self._status = replace(self.analysis.monitor.status, time=self.time)
        if self.publisher.is_on("monitor_fault"):
            return replace(self._status, rate=None, st=(None,) * len(self._status.st))
        return self._status

    @property
    def epoch(self) -> int:
        """Rises at each seek, which forgets the trace and the events."""
        return self.publisher.history.epoch

    @property
    def trace_end(self) -> int:
        """One past the newest index of the trace. Reading it brings the trace up to date."""
        with self._try_lock() as free:
            if free:
                self.analysis.collect_trace()
        return self.publisher.history.trace_end

    def trace(self, start: int, stop: int) -> NDArray[np.float32]:
        """The conditioned signal, shaped (n, leads); index i is at i / 360 s.

        It is NaN in gaps, and outside the ten minutes up to `trace_end`.
        """
        return self.publisher.history.trace(start, stop)

    def events_since(self, cursor: int = 0) -> EventBatch:
        """New events, in order. Pass the cursor of the last answer."""
        return self.publisher.history.events_since(cursor)

    @contextmanager
    def alarms(self) -> Iterator[AlarmManager]:
        """Lend the alarm manager, whose clock is `time.monotonic`. Hand it back at once."""
        with self.publisher.lock:
            yield self.publisher.manager

    def inside_view(self) -> InsideView | None:
        """The engine's inner state, or None if it is busy. Its times start at `origin`."""
        with self._try_lock() as free:
            return inside_view(self.analysis.monitor) if free else None

    @property
    def origin(self) -> float:
        """When the present Monitor began: at the start, a seek, or a change of device."""
        return self.analysis.origin

    @property
    def settings(self) -> Settings:
        return self.publisher.manager.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.publisher.manager.settings = settings
        self.analysis.requests.append(lambda monitor: setattr(monitor, "settings", settings))
        self._wake()

    def relearn(self) -> None:
        """Forget the patient's templates and reference levels."""
        self.analysis.requests.append(lambda monitor: monitor.relearn())
        self._wake()

    @contextmanager
    def _try_lock(self) -> Iterator[bool]:
        free = self.analysis.lock.acquire(timeout=LOCK_WAIT_S)
        try:
            yield free
        finally:
            if free:
                self.analysis.lock.release()

    def _wake(self) -> None:
        try:
            if self._work_signal.locked():
                self._work_signal.release()
        except RuntimeError:  # another thread rang meanwhile
            pass

    def _acquire(self) -> None:
        try:
            self.acquisition.run(self._stopping)
        except BaseException as error:
            self.acquisition.fault = f"acquisition stopped: {error!r}"

    def _analyse(self) -> None:
        _use_batch_scheduling()
        analysis, stopping = self.analysis, self._stopping
        while True:
            self._watchdog.progress += 1
            try:
                if stopping.is_set():
                    analysis.drain()
                    return
                if not analysis.step() and not self._work_signal.acquire(timeout=TICK_S):
                    analysis.idle()
            except Exception as error:
                if stopping.is_set():
                    return
                _log.debug("the analysis failed", exc_info=True)
                with suppress(Exception):  # the alarm is on, and the next round tries again
                    analysis.recover(error)
                stopping.wait(RECOVER_S)

    def _analysis_stopped(self) -> None:
        if not self.ended:
            self.publisher.set_fault("monitor_fault", "analysis has stopped", self.time)


def _use_batch_scheduling() -> None:
    """Have this thread, when woken, not push aside the thread that woke it.

    That one still holds the GIL, so the switch would be in vain. The share of CPU is unchanged.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))

"""Moves samples from a bed's ring through its Monitor."""

import math
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Alarm, Event
from rtmonitor.live.acquisition import SILENCE_S, Acquisition, Playback, Segment
from rtmonitor.live.history import TRACE_FS
from rtmonitor.live.inside import conditioned
from rtmonitor.live.publisher import Publisher
from rtmonitor.monitor import Monitor
from rtmonitor_drivers import SignalInfo

# The monitor keeps 4 s of trace. It is copied out after at most two blocks of this length.
BLOCK_S = 1.9
TICK_S = 0.1  # how often an idle analysis thread looks at the clock
TRICKLE = 0.1  # of its rate: a device that sends less counts as silent
CONNECTING_S = 6.0  # a board may take this long to boot and have its rate measured
FAULT_S = 5.0  # of trouble-free signal, before the alarm for a failed analysis ends


class Analysis:
    """The analysis thread's side of a bed. Other threads hold `lock` to touch `monitor`."""

    monitor: Monitor
    segment: Segment

    def __init__(
        self,
        acquisition: Acquisition,
        publisher: Publisher,
        model: Path | None,
        duration: float | None,
    ) -> None:
        self.lock = threading.Lock()
        self.ended = False
        self.origin = 0.0
        self.requests: deque[Callable[[Monitor], None]] = deque()
        """Changes to the monitor that other threads ask for."""
        self._acquisition, self._publisher, self._model = acquisition, publisher, model
        self._left_s = math.inf if duration is None else duration
        self._pushed = 0
        self._fs = 1.0
        self._started = False
        self._fault, self._fault_until = "", 0.0
        self._idle_s = 0.0  # spent waiting, and not made up for by samples since
        self._silent_since: float | None = None
        self._filled = 0  # samples of the present gap that were pushed by the clock

    @property
    def time(self) -> float:
        """Seconds of the input that have been analysed."""
        return self.origin + self._pushed / self._fs

    def begin(self, segment: Segment) -> None:
        """Start a new Monitor on `segment`."""
        info, publisher = segment.info, self._publisher
        monitor = self._new_monitor(info)
        seek = self._started and segment.origin is not None
        with self.lock:
            self.origin = self.time if segment.origin is None else segment.origin
            self.segment, self.monitor, self._fs = segment, monitor, info.fs
            self._pushed = self._traced = self._filled = 0
            self._idle_s, self._silent_since = 0.0, None
            self._block = self._housekeeping_at = int(BLOCK_S * info.fs)
            self._limit = round(min(self._left_s * info.fs, 2.0**62))
            self._overrun = segment.ring.overrun
            self._started, self.ended = True, False
            publisher.history.begin(round(self.origin * TRACE_FS), len(info.leads), seek=seek)
        with publisher.lock:
            if seek:
                publisher.manager.acknowledge(time.monotonic())
            for output in () if segment.placeholder else publisher.outputs:
                output.begin(info, self.origin)

    def step(self) -> bool:
        """Analyse one block. False if there was nothing to do."""
        while self.requests:
            with self.lock:
                self.requests.popleft()(self.monitor)
        if not self.ended:
            ring = self.segment.ring
            # Looked at before the ring, so that the segment's last samples are not missed.
            over = self.segment.closed or bool(self._acquisition.segments)
            if ring.written > ring.taken:
                block = ring.read(self._block)
                if self._idle_s:
                    self._idle_s = max(self._idle_s - len(block) / self._fs / TRICKLE, 0.0)
                    self._silent_since = None
                self._push(self._without_filled_gap(block) if self._filled else block)
                return True
            if not over:
                return False
            self.finish()
        if self._acquisition.segments and self._left_s > 0:
            self.begin(self._acquisition.segments[0])
            self._acquisition.segments.popleft()  # only now, in case beginning fails
            return True
        return False

    def idle(self) -> None:
        """Called after `TICK_S` without a sample: turns a lasting silence into a gap."""
        if self.ended:
            return
        # Ticks are counted, not timed: when the whole process stalls, its samples are only late.
        if self._silent_since is None:
            self._silent_since = time.monotonic() - TICK_S - self._filled / self._fs
        connecting = self.segment.placeholder and not self._acquisition.problem
        patience = CONNECTING_S if connecting else SILENCE_S
        self._idle_s = min(self._idle_s + TICK_S, patience)
        silent = self._filled or self._idle_s == patience
        if silent and not isinstance(self._acquisition, Playback):
            due = int((time.monotonic() - self._silent_since) * self._fs)
            while self._filled < due and not self.ended:
                count = min(due - self._filled, self._block)
                self._filled += count
                self._push(np.full((count, len(self.segment.info.leads)), np.nan, np.float32))
        self._check_faults()

    def drain(self) -> None:
        """Analyse what has arrived by now, and finish."""
        ring = self.segment.ring
        arrived = ring.written
        while ring.taken < arrived and self.step():
            pass
        self._acquisition.segments.clear()
        self.finish()

    def finish(self) -> None:
        """End the present segment, and every alarm with it."""
        if self.ended:
            return
        try:
            with self.lock:
                self.collect_trace()
                events = self.monitor.finish()
                self.collect_trace()
            self._publish(events)
            self._check_faults()
        finally:
            self._publisher.end_alarms(self.time)
            self._left_s = (
                self._left_s - self._pushed / self._fs if self._pushed < self._limit else 0
            )
            self.ended = not self._acquisition.segments or self._left_s <= 0

    def recover(self, error: Exception) -> None:
        """After a failure: raise the alarm, and go on with a new Monitor."""
        self._fault, self._fault_until = f"analysis failed: {error!r}", self.time + FAULT_S
        warnings.warn(self._fault, stacklevel=1)  # the alarm cannot say so once the input has ended
        if not self.ended:
            self._publisher.end_alarms(self.time, keep="monitor_fault")
            self._check_faults()
            self._left_s -= self._pushed / self._fs
            self.segment.origin = None
            self.begin(self.segment)

    def collect_trace(self) -> None:
        """Copy the monitor's newest trace into the history. The caller holds `lock`."""
        first, samples = conditioned(self.monitor, self._traced)
        if len(samples):
            self._traced = first + len(samples)
            self._publisher.history.add_trace(round(self.origin * TRACE_FS) + first, samples)

    def _new_monitor(self, info: SignalInfo) -> Monitor:
        settings = self._publisher.manager.settings
        leads = len(info.leads)
        return Monitor(
            info.fs, leads, calibrated=info.calibrated, settings=settings, model=self._model
        )

    def _push(self, block: NDArray[np.float32]) -> None:
        pushed = self._pushed + len(block)
        if pushed > self._limit:
            block, pushed = block[: self._limit - self._pushed], self._limit
        for output in self._publisher.outputs:
            output.samples(block)
        with self.lock:
            self._pushed = pushed
            events = self.monitor.push(block)
        if events:
            self._publish(events)
        if pushed >= self._housekeeping_at:
            self._housekeeping_at = pushed + self._block
            with self.lock:
                self.collect_trace()
            self._check_faults()
        if pushed == self._limit:
            self.finish()

    def _without_filled_gap(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        """Drop the part of a gap that the source reports and the clock has already filled."""
        present = np.flatnonzero(~np.isnan(block).all(axis=1))
        twice = min(int(present[0]) if len(present) else len(block), self._filled)
        self._filled = 0 if len(present) else self._filled - twice
        return block[twice:]

    def _publish(self, events: list[Event]) -> None:
        if origin := self.origin:
            events = [replace(e, time=e.time + origin, emitted=e.emitted + origin) for e in events]
        if problem := self._acquisition.problem:
            for event in events:
                if type(event) is Alarm and (event.name, event.state) == ("no_signal", "on"):
                    event.evidence = problem
        self._publisher.publish(events)

    def _check_faults(self) -> None:
        publisher, ring, now = self._publisher, self.segment.ring, self.time
        if now > self._fault_until:
            self._fault = ""
        publisher.set_fault("monitor_fault", self._fault or self._acquisition.fault, now)
        publisher.set_fault("recording_failed", publisher.output_fault, now)
        if ring.overrun > self._overrun and len(ring) <= ring.capacity:
            lost, self._overrun = (ring.overrun - self._overrun) / self._fs, ring.overrun
            description = self.segment.info.description
            warnings.warn(
                f"{description}: analysis fell behind; {lost:.1f} s are a gap", stacklevel=1
            )

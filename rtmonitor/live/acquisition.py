"""Moves samples from a source into a ring, and reconnects when the source is lost."""

import logging
import math
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from rtmonitor.live.outputs import Output
from rtmonitor.live.ring import Ring
from rtmonitor_drivers import InputError, SignalInfo, Source
from rtmonitor_drivers.limits import MAX_HZ, MIN_HZ
from rtmonitor_drivers.source import SignalChanged
from rtmonitor_replay.player import Player

_log = logging.getLogger(__name__)

RING_S = 120.0
YIELD_S = 0.002  # to analysis, between blocks, while a backlog is filling the ring
READ_TIMEOUT_S = 0.1
RETRY_S = 0.5
# Some devices send in bursts over a second apart. Past this, the bed fills the gap by the clock.
SILENCE_S = 2.0


@dataclass(slots=True)
class Segment:
    """A stretch of signal with one rate and one set of leads, which one Monitor analyses."""

    info: SignalInfo
    origin: float | None = None
    """The time of its first sample; None to follow on from the segment before."""
    closed: bool = False
    placeholder: bool = False
    """It stands for a device that has never connected, and is all gap."""
    ring: Ring = field(init=False)

    def __post_init__(self) -> None:
        if not MIN_HZ <= self.info.fs <= MAX_HZ:
            raise InputError(
                f"{self.info.description} has {self.info.fs:g} samples a second, and analysis "
                f"needs {MIN_HZ:g} to {MAX_HZ:g}; raise the rate, or correct it with --fs"
            )
        self.ring = Ring(math.ceil(RING_S * self.info.fs), len(self.info.leads))


class Acquisition:
    """The acquisition thread's side of a bed with a device."""

    def __init__(self, source: Source, wake: Callable[[], None]) -> None:
        self.source = source
        self.segments: deque[Segment] = deque()
        """Segments that analysis has not begun yet."""
        self.problem = ""
        """Why the source is not connected."""
        self.fault = ""
        """An error that no driver should raise; cleared when samples flow again."""
        self.error: Exception | None = None
        """What ended the input early."""
        self.connected = False
        self._segment: Segment | None = None
        self._wake = wake
        self._last_samples: float | None = None

    def connect(self) -> None:
        """Open the source, or raise `InputError`."""
        try:
            info = self.source.open()
            if self._segment is not None and _shape(self._segment.info) == _shape(info):
                self._segment.info = info  # the port may have another name now
                self._mark_gap(self._segment)
            else:
                self._begin(Segment(info))
        except BaseException:
            self.disconnect()
            raise
        self.connected, self.problem = True, ""
        _log.info("connected: %s", info)

    def disconnect(self) -> None:
        self.connected = False
        with suppress(Exception):  # a broken device often fails to close as well
            self.source.close()

    def step(self) -> None:
        """Move one block."""
        try:
            block = self.source.read(READ_TIMEOUT_S)
        except SignalChanged as change:
            self._begin(Segment(change.info))
            return
        if len(block):
            assert self._segment is not None
            self._segment.ring.write(block)
            self._last_samples, self.fault = time.monotonic(), ""
            self._wake()

    def run(self, stopping: threading.Event) -> None:
        """Acquire until told to stop, or until the signal ends."""
        try:
            while not stopping.is_set():
                try:
                    if not self.connected:
                        self.connect()
                    self.step()
                    if self._ring_half_full():
                        time.sleep(YIELD_S)
                except EOFError:
                    self._close_segment()
                    return
                except Exception as error:
                    if isinstance(error, InputError | OSError):
                        self._report(str(error))
                    else:
                        self.fault = f"the driver failed: {error!r}"
                        _log.debug("the driver failed", exc_info=True)
                    self.disconnect()
                    stopping.wait(RETRY_S)
        finally:
            self.disconnect()

    def _ring_half_full(self) -> bool:
        assert self._segment is not None
        ring = self._segment.ring
        return ring.written - ring.taken > ring.capacity // 2

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            warnings.warn(problem, stacklevel=1)

    def _mark_gap(self, segment: Segment) -> None:
        """However quick a reconnection was, it is a gap."""
        if self._last_samples is not None:
            lost = min(time.monotonic() - self._last_samples, SILENCE_S)
            segment.ring.write(
                np.full((math.ceil(lost * segment.info.fs), len(segment.info.leads)), np.nan)
            )
            self._last_samples = None

    def _begin(self, segment: Segment) -> None:
        # A closed segment with no successor means the end, so the successor is queued first.
        self.segments.append(segment)
        self._close_segment()
        self._segment = segment

    def _close_segment(self) -> None:
        if self._segment is not None:
            self._segment.closed = True
        self._wake()


class Playback(Acquisition):
    """The same for a recording, which waits for analysis and so loses nothing at any speed."""

    source: Player

    def __init__(self, source: Player, wake: Callable[[], None], outputs: Sequence[Output]) -> None:
        super().__init__(source, wake)
        self._outputs = outputs

    def connect(self) -> None:
        self._begin(Segment(self.source.open(), self.source.position))
        self.connected = True

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            if (origin := self.source.take_seek()) is not None:
                self._begin(Segment(self.source.open(), origin))
            assert self._segment is not None
            if self._segment.closed:
                stopping.wait(READ_TIMEOUT_S)  # a seek may still come
            elif self._ring_half_full() or self._outputs_behind():
                time.sleep(YIELD_S)
            else:
                try:
                    self.step()
                except Exception as error:
                    self.error = None if isinstance(error, EOFError) else error
                    self._close_segment()

    def _outputs_behind(self) -> bool:
        return math.isinf(self.source.speed) and any(output.behind for output in self._outputs)


def _shape(info: SignalInfo) -> tuple[float, int, bool]:
    return info.fs, len(info.leads), info.calibrated

"""Plays a recording as if a device were sending it."""

import math
import threading
import time
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from rtmonitor_drivers import InputError, SignalInfo
from rtmonitor_replay.recording import Recording, Samples

TICK_S = 0.02  # between blocks; about one frame of a display
LONGEST_BLOCK_S = 20.0  # also how far the file is read ahead, as small reads are slow
LONG_GAP_S, SHOWN_GAP_S = 600.0, 10.0  # of a gap as long as the first, only the second is played


class Player:
    """A `Source` paced by the monotonic clock. Any thread may pause, seek or set the speed.

    The position is worked out from the moment of the last such change, so it cannot drift.
    """

    def __init__(self, recording: Recording, *, speed: float = 1.0, start: float = 0.0) -> None:
        if start and start >= recording.duration:
            raise InputError(
                f"{recording.name} ends at {recording.duration:g} s; choose an earlier --start"
            )
        self.recording = recording
        self._changed = threading.Condition()
        self._next = round(start * recording.fs)
        self._sought: int | None = None
        self._paused = False
        self._anchor: tuple[float, int] | None = None  # a clock time, and the sample due then
        self._ahead = np.empty((0, len(recording.leads)), np.float32)
        self.speed = speed
        self._long_gaps = [
            (stop + round(SHOWN_GAP_S * recording.fs), start)
            for (_, stop), (start, _) in pairwise(recording.spans)
            if start - stop > LONG_GAP_S * recording.fs
        ]

    @property
    def position(self) -> float:
        """Seconds into the recording."""
        with self._changed:
            return (self._next if self._sought is None else self._sought) / self.recording.fs

    @property
    def speed(self) -> float:
        """Times real time; infinity plays as fast as the samples are taken."""
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        if not speed > 0:
            raise InputError(f"the speed must be above 0, not {speed}")
        with self._changed:
            self._speed, self._anchor = speed, None
            self._changed.notify_all()

    @property
    def paused(self) -> bool:
        return self._paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        with self._changed:
            self._paused, self._anchor = paused, None
            self._changed.notify_all()

    def seek(self, seconds: float) -> None:
        """Jump to a time, also after the end. Nothing plays until the reader has taken note."""
        recording = self.recording
        with self._changed:
            self._sought = round(min(max(seconds, 0), recording.duration) * recording.fs)
            self._changed.notify_all()

    def take_seek(self) -> float | None:
        """For the reader: the time at which the next samples begin, if they do not follow on."""
        with self._changed:
            if self._sought is None:
                self._sought = self._end_of_long_gap()
            if self._sought is None:
                return None
            self._next, self._sought, self._anchor = self._sought, None, None
            self._ahead = self._ahead[:0]
            return self._next / self.recording.fs

    def rewind(self) -> None:
        """For the reader, at the end: go on from the start without losing the pace."""
        with self._changed:
            if self._anchor is not None:
                self._anchor = (self._anchor[0], self._anchor[1] - self._next)
            self._next = 0

    def open(self) -> SignalInfo:
        recording = self.recording
        return SignalInfo(recording.name, recording.fs, recording.leads, recording.calibrated)

    def read(self, timeout: float) -> Samples:
        """The samples whose time has come, shape (n, leads). Waits at most `timeout` seconds."""
        if not len(self._ahead):
            if self._next >= self.recording.length:
                raise EOFError
            ahead = math.ceil(LONGEST_BLOCK_S * self.recording.fs)
            self._ahead = self.recording.read(self._next, self._next + ahead)
        with self._changed:
            if self._sought is None and (self._paused or self._due() < len(self._ahead)):
                self._changed.wait(timeout if self._paused else min(timeout, TICK_S))
            count = 0 if self._paused or self._sought is not None else self._due()
            block, self._ahead = self._ahead[:count], self._ahead[count:]
            self._next += len(block)
            return block

    def close(self) -> None:
        """Nothing is held open."""

    def _end_of_long_gap(self) -> int | None:
        """Where to go on, if enough of a long gap has been played to show it."""
        following = bisect_right(self._long_gaps, (self._next, math.inf))
        shown, end = self._long_gaps[following - 1] if following else (0, 0)
        return end if shown <= self._next < end else None

    def _due(self) -> int:
        if math.isinf(self._speed):
            return len(self._ahead)
        now = time.monotonic()
        if self._anchor is None:
            self._anchor = (now, self._next)
        then, first = self._anchor
        due = first + (now - then) * self._speed * self.recording.fs - self._next
        return max(int(min(due, len(self._ahead))), 0)

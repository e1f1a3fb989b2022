"""Any part of a recording, filtered exactly as the live trace is."""

import math
import warnings

import numpy as np

from rtmonitor.display.charts.chart import Trace
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.live.inside import conditioned
from rtmonitor.monitor import Monitor
from rtmonitor_drivers import InputError
from rtmonitor_replay import Recording

MARGIN = 30 * ENGINE_HZ  # read on either side, so that scrolling seldom waits
SETTLING_S = 8.0  # for the baseline and mains filters
BLOCK_S = 2.0  # the monitor keeps only its last 4 s


class RecordedTrace:
    """Runs a short-lived monitor over the part that is asked for, and keeps the last such part."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._first = 0
        self._kept = np.empty((0, len(recording.leads)), np.float32)

    def __call__(self, start: int, stop: int) -> Trace:
        """Index i is at i / 360 s. NaN in gaps and beyond the ends."""
        if not self._first <= start <= stop <= self._first + len(self._kept):
            self._first = start - MARGIN
            shape = (stop - start + 2 * MARGIN, self._kept.shape[1])
            self._kept = np.full(shape, np.nan, np.float32)
            try:
                self._fill()
            except (InputError, OSError) as error:
                warnings.warn(f"{self._recording.name}: {error}", stacklevel=1)
        return self._kept[start - self._first : stop - self._first].copy()

    def _fill(self) -> None:
        recording, fs = self._recording, self._recording.fs
        begin = max(math.floor(self._first / ENGINE_HZ - SETTLING_S), 0)
        end = (self._first + len(self._kept)) / ENGINE_HZ + 1
        samples = recording.read(round(begin * fs), round(end * fs))
        monitor = Monitor(fs, len(recording.leads), calibrated=recording.calibrated)
        block, taken = round(BLOCK_S * fs), 0
        for position in range(0, len(samples), block):
            monitor.push(samples[position : position + block])
            first, trace = conditioned(monitor, taken)
            taken = first + len(trace)
            offset = begin * ENGINE_HZ + first - self._first
            target = self._kept[max(offset, 0) : max(offset + len(trace), 0)]
            target[:] = trace[max(-offset, 0) :][: len(target)]

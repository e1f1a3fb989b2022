"""The first lead's recent samples, kept for longer than the engine keeps them."""

import numpy as np

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.models.published.wavelets import Matrix

# Covers the oldest beat that the engine can report, and the window before it.
HISTORY_SAMPLES = 12 * ENGINE_HZ


class SignalHistory:
    """Sample `n` shows the input at `n / ENGINE_HZ` s, resampled but not filtered."""

    def __init__(self) -> None:
        self._samples = np.zeros(HISTORY_SAMPLES)
        self._end = 0

    def follow(self, analyser: Analyser) -> None:
        """Catch up with the engine. Call this at least every 5 s of input."""
        now = int(analyser.state["signal"]["now"])
        fresh = analyser.series("raw", 0, self._end, now)
        self._samples, self._end = np.concatenate([self._samples[len(fresh) :], fresh]), now

    def window(self, stop: int, length: int) -> Matrix:
        """The `length` samples before sample number `stop`; shape (1, length)."""
        start = len(self._samples) - (self._end - stop) - length
        if start < 0 or stop > self._end:
            raise IndexError(f"{length} samples before {stop} are not kept at {self._end}")
        return self._samples[None, start : start + length]

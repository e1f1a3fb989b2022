"""What a board's amplifier and converter would make of a recording."""

import math
from fractions import Fraction

import numpy as np

from rtmonitor_replay.recording import Recording, Samples

LEVEL_S = 10.0  # of the start, from which offset and size are taken
MARGIN_S = 0.5  # read on both sides of a piece, so that the filter's edges fall outside it


class FrontEnd(Recording):
    """The recording at the board's rate, centred, in mV; an uncalibrated one is sized to 1 mV."""

    def __init__(self, recording: Recording, fs: float) -> None:
        self._recording = recording
        ratio = Fraction(fs / recording.fs).limit_denominator(1000)
        self._up, self._down = ratio.numerator, ratio.denominator
        self.name, self.leads, self.fs = recording.name, recording.leads, fs
        self.length = recording.length * self._up // self._down
        start = recording.read(0, round(LEVEL_S * recording.fs))
        start = start[np.isfinite(start).all(axis=1)]
        self._offset = np.median(start, axis=0) if len(start) else 0.0
        size = np.abs(start - self._offset).max(initial=0)
        self._gain = 1.0 if recording.calibrated or not size else 1 / size
        self.read(0, 1)  # loads SciPy now, not while a reader waits for its first frame

    def _read(self, start: int, stop: int) -> Samples:
        up, down = self._up, self._down
        # A piece begins where both rates have a sample, so every piece has the same phase.
        margin = math.ceil(MARGIN_S * self._recording.fs / down)
        first, last = max(start // up - margin, 0), stop // up + 1 + margin
        piece = (self._recording.read(first * down, last * down) - self._offset) * self._gain
        if up != down:
            from scipy.signal import resample_poly

            piece = resample_poly(piece, up, down, padtype="edge")
        return np.asarray(piece[start - first * up : stop - first * up], np.float32)

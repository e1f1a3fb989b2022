"""The rate of VT or VF, from the waveform's autocorrelation: there may be no beats to count."""

import math

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, kernel
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import dot
from rtmonitor.engine.findings import ENGINE_HZ

WINDOW = 2 * ENGINE_HZ  # samples
LAG_STEP, LAGS = 4, 72  # samples between lags, and their number: up to 0.8 s
FIRST_PEAK = 0.7  # of the highest: an earlier peak this high is the period, and that its multiple
FLUTTER_REGULARITY = 0.8  # correlation of each wave with the next
FLUTTER_BPM = 330
MEMORY_FRAMES = 3

PERIOD = np.dtype(
    [("correlation", "f8", (LAGS,)), ("rate", "f8"), ("regularity", "f8"), ("frames", "i8")],
    align=True,
)


@kernel
def measure(period: Record, ecg: Floats, end: int, row: Record) -> None:
    """Update the rate from the 2 s before `end`, and put it in a status row."""
    correlation, start = period.correlation, end - WINDOW
    power, highest, fallen = dot(ecg, start, ecg, start, WINDOW), 0.0, False
    for lag in range(LAGS):
        earlier = start - lag * LAG_STEP
        scale = math.sqrt(power * dot(ecg, earlier, ecg, earlier, WINDOW)) + TINY
        correlation[lag] = dot(ecg, start, ecg, earlier, WINDOW) / scale
        fallen |= correlation[lag] < 0
        highest = max(highest, correlation[lag] * fallen)
    fallen = False
    for lag in range(1, LAGS - 1):
        before, here, after = correlation[lag - 1], correlation[lag], correlation[lag + 1]
        fallen |= here < 0
        if fallen and here > FIRST_PEAK * highest and before < here >= after:
            shift = (after - before) / (2 * (2 * here - before - after))
            period.frames += 1
            share = 1 / min(period.frames, MEMORY_FRAMES)
            period.rate += share * (60 * ENGINE_HZ / LAG_STEP / (lag + shift) - period.rate)
            period.regularity += share * (here - period.regularity)
            break
    row.wave_rate = period.rate
    row.flutter = period.regularity > FLUTTER_REGULARITY and period.rate < FLUTTER_BPM

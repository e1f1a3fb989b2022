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
# Flutter is regular, and the faster it is, the more regular it must be: wholly so at FLUTTER_BPM.
FLUTTER_REGULARITY = 0.6  # correlation of each wave with the next
FLUTTER_BPM = 350
RATE_FRAMES, FLUTTER_FRAMES = 3, 25  # memories

PERIOD = np.dtype(
    [
        ("correlation", "f8", (LAGS,)),
        ("rate", "f8"),
        ("flutter", "f8"),  # the share of the recent frames of VF
        ("frames", "i8"),
        ("vf_frames", "i8"),
    ],
    align=True,
)


@kernel
def measure(period: Record, ecg: Floats, end: int, vf: bool) -> None:
    """Update the rate and the share of flutter from the 2 s before `end`."""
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
            rate = 60 * ENGINE_HZ / LAG_STEP / (lag + shift)
            period.frames += 1
            period.vf_frames = period.vf_frames * vf + 1
            period.rate += (rate - period.rate) / min(period.frames, RATE_FRAMES)
            flutter = here > max(FLUTTER_REGULARITY, rate / FLUTTER_BPM)
            period.flutter += (flutter - period.flutter) / min(period.vf_frames, FLUTTER_FRAMES)
            break

"""Pacing spikes: the sharpest bends of the unfiltered signal, which hum must not imitate."""

import numpy as np

from rtmonitor.engine.compiled import Floats, at, kernel, real, reduction
from rtmonitor.engine.dsp.intrinsics import larger

# In samples.
BEFORE = 48  # a spike leads the R wave by up to 130 ms
HALF = 8  # or the candidate is itself a spike
QUIET = 96  # before the R wave: clear of the QRS and its spike
MAINS_REPEAT = 36  # five cycles of 50 Hz, and six of 60

HUM_REPEATS = 0.4  # hum changes by less than this share of itself from one repeat to the next
HUM_MARGIN = 1.1  # sampling catches its crests unevenly


@reduction
def _sharpest(raw: Floats, start: int, length: int, echo: float) -> float:
    """The largest second difference, less `echo` times the one a mains repeat before."""
    sharpest, share = np.float32(0), np.float32(echo)
    for i in range(start, start + length):
        j = i - MAINS_REPEAT
        bend = (raw[at(i)] - raw[at(i - 1)]) + (raw[at(i)] - raw[at(i + 1)])
        earlier = (raw[at(j)] - raw[at(j - 1)]) + (raw[at(j)] - raw[at(j + 1)])
        sharpest = larger(sharpest, abs(bend - share * earlier))
    return real(sharpest)


@kernel
def measure(raw: Floats, r_wave: int) -> tuple[float, float]:
    """The sharpness before a QRS, and at its centre."""
    ambient = _sharpest(raw, r_wave - QUIET, 2 * HALF, 0.0)
    repeats = _sharpest(raw, r_wave - QUIET, 2 * HALF, 1.0) < HUM_REPEATS * ambient
    hum = HUM_MARGIN * ambient if repeats else 0.0
    before = _sharpest(raw, r_wave - BEFORE, BEFORE - HALF, 0.0)
    within = _sharpest(raw, r_wave - HALF, 2 * HALF, 0.0)
    return max(before - hum, 0.0), max(within - hum, 0.0)

"""The 12 curve lengths of Ghaffari 2010, from running sums.

The length of y is the integral of sqrt(1 + (dy/dt)²) over time in seconds, with the ECG scaled so
that the patient's normal beat fills [-1, 1]. The sums are integers that wrap around, so the
difference of two is exact however long the monitor has run. Two series share each 64-bit sum:
a carry from the lower one cancels in a difference.
"""

import numpy as np

from rtmonitor.compiled import Floats, Record, Records, at, kernel
from rtmonitor.dsp.atrous import SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY
from rtmonitor.findings import ENGINE_HZ

COUNT = 12
# Samples from the R wave: P from -190 ms, QRS from -90 ms, ST-T from 90 to 190 ms.
EDGES = (-68, -32, 32, 68)
DELAYS = (0, SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY)
LOOKAHEAD = EDGES[-1] + DELAYS[-1] + 1
UNITS = 2.0**20  # per unit of length
LONGEST_STEP = np.float32(31 * UNITS)  # so that a QRS window stays below 2³¹
_HALF = np.uint64(32)
_TIME_STEP = np.float32((UNITS / ENGINE_HZ) ** 2)


@kernel
def extend(lead: Record, start: int, stop: int) -> None:
    """Carry the four running sums from `start` to `stop`."""
    gain, sums = np.float32(lead.gain * UNITS), lead.lengths
    _steps(lead.ecg, lead.spline2, sums[0], start, stop, gain)
    _steps(lead.spline3, lead.spline4, sums[1], start, stop, gain)
    smooth, detail = sums[0, at(start - 1)], sums[1, at(start - 1)]
    for i in range(start, stop):
        smooth += sums[0, at(i)]
        detail += sums[1, at(i)]
        sums[0, at(i)], sums[1, at(i)] = smooth, detail


@kernel
def _step(series: Floats, i: int, gain: np.float32) -> np.uint64:
    rise = (series[at(i)] - series[at(i - 1)]) * gain
    step = np.sqrt(_TIME_STEP + rise * rise) + np.float32(0.5)
    return np.uint64(np.uint32(np.int32(step if step < LONGEST_STEP else LONGEST_STEP)))


@kernel
def _steps(
    low: Floats, high: Floats, steps: Records, start: int, stop: int, gain: np.float32
) -> None:
    for i in range(start, stop):
        steps[at(i)] = _step(low, i, gain) | _step(high, i, gain) << _HALF


@kernel
def read(lead: Record, centre: int, target: Floats, to: int) -> None:
    """Write the 12 lengths of the beat at `centre`."""
    for series in range(len(DELAYS)):
        sums, here = lead.lengths[series // 2], centre + DELAYS[series]
        for window in range(len(EDGES) - 1):
            both = sums[at(here + EDGES[window + 1])] - sums[at(here + EDGES[window])]
            length = np.uint32(both >> _HALF if series % 2 else both)
            target[at(to + 3 * series + window)] = length * (1 / UNITS)

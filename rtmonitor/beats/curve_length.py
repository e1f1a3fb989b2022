"""The 12 curve lengths of Ghaffari 2010, from running sums.

The length of y is the integral of sqrt(1 + (dy/dt)²) over time in seconds, with the ECG scaled so
that the patient's normal beat fills [-1, 1]. The sums are integers that wrap around, so the
difference of two is exact however long the monitor has run.
"""

import numpy as np

from rtmonitor.compiled import Floats, Record, at, kernel
from rtmonitor.dsp.atrous import SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY
from rtmonitor.findings import ENGINE_HZ

COUNT = 12
# Samples from the R wave: P from -190 ms, QRS from -90 ms, ST-T from 90 to 190 ms.
EDGES = (-68, -32, 32, 68)
DELAYS = (0, SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY)
LOOKAHEAD = EDGES[-1] + DELAYS[-1] + 1
UNITS = 2.0**20  # per unit of length
LONGEST_STEP = np.float32(31 * UNITS)  # so that a QRS window stays below 2³¹
_TIME_STEP = np.float32((UNITS / ENGINE_HZ) ** 2)


@kernel
def extend(lead: Record, start: int, stop: int) -> None:
    """Carry the four running sums from `start` to `stop`."""
    gain, sums = np.float32(lead.gain * UNITS), lead.lengths
    _steps(lead.ecg, sums[0], start, stop, gain)
    _steps(lead.spline2, sums[1], start, stop, gain)
    _steps(lead.spline3, sums[2], start, stop, gain)
    _steps(lead.spline4, sums[3], start, stop, gain)
    last = at(start - 1)
    ecg, smooth = np.int64(sums[0, last]), np.int64(sums[1, last])
    fine, coarse = np.int64(sums[2, last]), np.int64(sums[3, last])
    for n in range(start, stop):
        i = at(n)
        ecg += sums[0, i]
        smooth += sums[1, i]
        fine += sums[2, i]
        coarse += sums[3, i]
        sums[0, i], sums[1, i] = np.uint32(ecg), np.uint32(smooth)
        sums[2, i], sums[3, i] = np.uint32(fine), np.uint32(coarse)


@kernel
def _steps(series: Floats, steps: Record, start: int, stop: int, gain: np.float32) -> None:
    for i in range(start, stop):
        rise = (series[at(i)] - series[at(i - 1)]) * gain
        step = np.sqrt(_TIME_STEP + rise * rise) + np.float32(0.5)
        steps[at(i)] = np.int32(step if step < LONGEST_STEP else LONGEST_STEP)


@kernel
def read(lead: Record, centre: int, target: Floats, to: int) -> None:
    """Write the 12 lengths of the beat at `centre`."""
    for series in range(len(DELAYS)):
        sums, here = lead.lengths[series], centre + DELAYS[series]
        for window in range(len(EDGES) - 1):
            length = np.int64(sums[here + EDGES[window + 1]]) - np.int64(sums[here + EDGES[window]])
            target[to + 3 * series + window] = (length & 0xFFFFFFFF) / UNITS

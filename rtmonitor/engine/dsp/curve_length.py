"""The 12 curve lengths of Ghaffari 2010, from running sums.

The length of y is the integral of sqrt(1 + (dy/dt)²) over time in seconds, with the ECG scaled so
that the patient's normal beat fills [-1, 1]. The sums are integers that wrap around, so the
difference of two is exact however long the monitor has run. Each sum takes every eighth step, so
that they grow as one vector, and eight neighbours add up to the total.
"""

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, at, inlined, kernel
from rtmonitor.engine.dsp.atrous import SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY
from rtmonitor.engine.dsp.signal import TICK
from rtmonitor.engine.findings import ENGINE_HZ

COUNT = 12
# Samples from the R wave: P from -190 ms, QRS from -90 ms, ST-T from 90 to 190 ms.
EDGES = (-68, -32, 32, 68)
DELAYS = (0, SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY)
LOOKAHEAD = EDGES[-1] + DELAYS[-1] + 1
UNITS = 2.0**20  # per unit of length
LONGEST_STEP = np.float32(31 * UNITS)  # so that a QRS window stays below 2³¹
_WRAP = 2**32 - 1
_TIME_STEP = np.float32((UNITS / ENGINE_HZ) ** 2)


@kernel
def extend(lead: Record, start: int, stop: int) -> None:
    """Carry the four running sums from `start` to `stop`."""
    gain, sums = np.float32(lead.gain * UNITS), lead.lengths
    for i in range(start, stop):
        now, before = at(i), at(i - TICK)
        sums[0, now] = sums[0, before] + _step(lead.ecg, i, gain)
        sums[1, now] = sums[1, before] + _step(lead.spline2, i, gain)
        sums[2, now] = sums[2, before] + _step(lead.spline3, i, gain)
        sums[3, now] = sums[3, before] + _step(lead.spline4, i, gain)


@inlined
def _step(series: Floats, i: int, gain: np.float32) -> np.int32:
    rise = (series[at(i)] - series[at(i - 1)]) * gain
    step = np.sqrt(_TIME_STEP + rise * rise) + np.float32(0.5)
    return np.int32(step if step < LONGEST_STEP else LONGEST_STEP)


@kernel
def read(lead: Record, centre: int, target: Floats, to: int) -> None:
    """Write the 12 lengths of the beat at `centre`."""
    for series in range(len(DELAYS)):
        sums, before = lead.lengths[series], 0
        for edge in range(len(EDGES)):
            total = 0
            for lane in range(TICK):
                total += int(sums[at(centre + DELAYS[series] + EDGES[edge] - lane)])
            if edge:
                target[at(to + 3 * series + edge - 1)] = ((total - before) & _WRAP) * (1 / UNITS)
            before = total

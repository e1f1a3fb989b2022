"""Where a beat's P wave, QRS and T wave begin and end.

The waveform network gives each wave's log odds at 120 Hz. A boundary is where they cross zero,
which falls between its samples. The same code reads one beat and the average of many.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats, Record, at, kernel, real
from rtmonitor.engine.dsp.intrinsics import larger
from rtmonitor.engine.findings import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET
from rtmonitor.engine.inference.layout import STRIDE
from rtmonitor.engine.inference.state import P_ROW, QRS_ROW, SUREST, T_ROW

# In columns of 8.3 ms.
R_COLUMN, COLUMNS = 60, 144  # from 500 ms before the R wave to 700 ms after it
QRS_REACH = 7  # from the R mark, within which the QRS must show
# Log odds summed over a wave's columns.
WEAKEST, PLAIN = 2.5, 6.0  # any less is a flicker; a P wave whose edges can be told
TRUSTED = 0.15  # a lead's weight, from which a P wave that shows in it alone counts in full

ODDS = ("f4", (3, COLUMNS))
"""The dtype of a beat's log odds of P, QRS and T."""


@kernel
def gather(
    odds: Floats, network: Record, weights: Floats, first: int, start: int, stop: int
) -> None:
    """Pool the leads from their column `first` on. Outside `start` to `stop`, there is no wave."""
    start, stop = max(start - first, 0), min(stop - first, COLUMNS)
    for row in range(len(odds)):
        one, other, pooled = network.lead[0].waves[row], network.lead[1].waves[row], odds[row]
        favour = np.float32(min(min(weights[0], weights[1]) / TRUSTED, 1) * (row == P_ROW))
        for i in range(COLUMNS):
            pooled[i] = -SUREST
        for i in range(start, stop):
            a, b = one[at(first + i)], other[at(first + i)]
            mean = weights[0] * a + weights[1] * b
            pooled[at(i)] = mean + favour * (larger(a, b) - mean)


@kernel
def _crossing(odds: Floats, inside: int, outside: int) -> float:
    if not 0 <= outside < COLUMNS:
        return math.nan
    return inside + (outside - inside) * real(odds[inside]) / real(odds[inside] - odds[outside])


@kernel
def _wave(
    odds: Floats, start: int, stop: int, direction: int, weakest: float
) -> tuple[float, float]:
    """The onset and end of the first wave met from `start` towards `stop`, or NaN."""
    i = start
    while (stop - i) * direction > 0:
        if odds[at(i)] > 0:
            first, total = i, 0.0
            while 0 <= first - direction < COLUMNS and odds[at(first - direction)] > 0:
                first -= direction
            i = first
            while 0 <= i < COLUMNS and odds[at(i)] > 0:
                total += odds[at(i)]
                i += direction
            if total >= weakest:
                near, far = (
                    _crossing(odds, first, first - direction),
                    _crossing(odds, i - direction, i),
                )
                return (near, far) if direction > 0 else (far, near)
        i += direction
    return math.nan, math.nan


@kernel
def find(odds: Floats, phase: float, weakest_p: float, marks: NDArray[np.float64]) -> None:
    """Write the five boundaries, in samples from the R wave, or NaN.

    `phase` is the samples by which the R wave follows the moment that R_COLUMN describes.
    """
    qrs, peak = odds[QRS_ROW], R_COLUMN
    for i in range(R_COLUMN - QRS_REACH, R_COLUMN + QRS_REACH + 1):
        peak = i if qrs[i] > qrs[peak] else peak
    for i in range(len(marks)):
        marks[i] = math.nan
    onset, end = _wave(qrs, peak, peak + 1, 1, WEAKEST)
    if onset < end:
        marks[QRS_ONSET], marks[QRS_OFFSET] = onset, end
        marks[P_ONSET], marks[P_OFFSET] = _wave(odds[P_ROW], int(onset) - 1, 0, -1, weakest_p)
        marks[T_OFFSET] = _wave(odds[T_ROW], int(end) + 1, COLUMNS, 1, WEAKEST)[1]
    for i in range(len(marks)):
        marks[i] = (marks[i] - R_COLUMN) * STRIDE - phase


@kernel
def count_p_waves(network: Record, weights: Floats, start: int, stop: int) -> int:
    """How many plain P waves lie between two columns of the network's buffers."""
    one, other = network.lead[0].waves[P_ROW], network.lead[1].waves[P_ROW]
    count, total = 0, 0.0
    for i in range(start, stop):
        odds = weights[0] * one[at(i)] + weights[1] * other[at(i)]
        count += total < PLAIN <= total + odds
        total = total + odds if odds > 0 else 0.0
    return count

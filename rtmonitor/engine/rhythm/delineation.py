"""Where a beat's P wave, QRS and T wave begin and end.

The waveform network gives each wave's log odds at 120 Hz. A boundary is where they cross zero,
which falls between its samples. The same code reads one beat and the average of many.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats, Record, at, kernel, real
from rtmonitor.engine.dsp.intrinsics import larger
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import extremes
from rtmonitor.engine.findings import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET
from rtmonitor.engine.inference.layout import STRIDE
from rtmonitor.engine.inference.state import P_ROW, QRS_ROW, SUREST, T_ROW

# In columns of 8.3 ms.
R_COLUMN, COLUMNS = 60, 144  # from 500 ms before the R wave to 700 ms after it
T_FROM, T_UNTIL = R_COLUMN + 20, R_COLUMN + 54  # 167 to 450 ms after it: the T wave's fall
QRS_REACH = 7  # from the R mark, within which the QRS must show
# Log odds summed over a wave's columns.
WEAKEST, PLAIN = 2.5, 6.0  # any less is a flicker; a P wave whose edges can be told
TRUSTED = 0.15  # a lead's weight, from which a P wave that shows in it alone counts in full

ODDS = ("f4", (3, COLUMNS))
"""The dtype of a beat's log odds of P, QRS and T."""


@kernel
def gather(
    odds: Floats,
    signal: Record,
    network: Record,
    weights: Floats,
    first: int,
    start: int,
    stop: int,
) -> None:
    """Pool the leads from their column `first` on. Outside `start` to `stop`, there is no wave."""
    start, stop = max(start - first, 0), min(stop - first, COLUMNS)
    for row in range(len(odds)):
        share = _t_share(signal, weights, first, stop) if row == T_ROW else weights[1]
        one, other, pooled = network.lead[0].waves[row], network.lead[1].waves[row], odds[row]
        favour = np.float32(min(min(weights[0], weights[1]) / TRUSTED, 1) * (row == P_ROW))
        for i in range(COLUMNS):
            pooled[i] = -SUREST
        for i in range(start, stop):
            a, b = one[at(first + i)], other[at(first + i)]
            mean = a + np.float32(share) * (b - a)
            pooled[at(i)] = mean + favour * (larger(a, b) - mean)


@kernel
def _t_share(signal: Record, weights: Floats, first: int, stop: int) -> float:
    """The second lead's say in where the T wave ends, which shows best where it is tallest."""
    start, length = STRIDE * (first + T_FROM), STRIDE * (min(stop, T_UNTIL) - T_FROM)
    if length <= 0 or weights[0] * weights[1] == 0:
        return real(weights[1])
    low, high = extremes(signal.lead[0].ecg, start, length)
    one = (weights[0] * (high - low + TINY)) ** 2
    low, high = extremes(signal.lead[1].ecg, start, length)
    other = (weights[1] * (high - low + TINY)) ** 2
    return float(other / (one + other))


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

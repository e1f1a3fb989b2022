"""Small vectorised loops over stretches of float32 arrays, given as start and length."""

import math

import numpy as np

from rtmonitor.engine.compiled import Floats, Records, at, inlined, kernel, real, reduction
from rtmonitor.engine.dsp.intrinsics import larger, move
from rtmonitor.engine.dsp.lanes import LANES, highest, load, maximum

_MINUS = np.float32(-1)
_EMPTY = 1e-30  # keeps a ratio of two zeros at zero


@inlined
def copy(source: Records, start: int, target: Records, to: int, length: int) -> None:
    """Between contiguous arrays of one type, which may overlap."""
    if length > 0:
        # These reads cost nothing unless bounds checks are on, and then they check the move.
        _ = source[at(start)], source[at(start + length - 1)]
        _ = target[at(to)], target[at(to + length - 1)]
        move(source, start, target, to, length)


@reduction
def dot(a: Floats, a_start: int, b: Floats, b_start: int, length: int) -> float:
    total = np.float32(0)
    for i in range(length):
        total += a[at(a_start + i)] * b[at(b_start + i)]
    return real(total)


@reduction
def distance(a: Floats, a_start: int, b: Floats, b_start: int, length: int) -> float:
    """Squared, and leaving out a difference in level."""
    total = squares = np.float32(0)
    for i in range(length):
        difference = a[at(a_start + i)] - b[at(b_start + i)]
        total += difference
        squares += difference * difference
    return abs(real(squares) - real(total) * real(total) / length)


@reduction
def mean(series: Floats, start: int, length: int, ceiling: float) -> float:
    """The mean, with values clipped to `ceiling`."""
    total, floor = np.float32(0), np.float32(-ceiling)
    for i in range(length):
        total -= larger(-series[at(start + i)], floor)
    return real(total) / length


@inlined
def extremes(series: Floats, start: int, length: int) -> tuple[float, float]:
    """The lowest and the highest value."""
    if length < LANES:
        low = high = series[at(start)]
        for i in range(start, start + length):
            low, high = min(low, series[at(i)]), max(high, series[at(i)])
        return real(low), real(high)
    highs = load(series, start + length - LANES)  # overlaps the others if need be
    depths = _MINUS * highs
    for step in range((length - 1) // LANES):
        values = load(series, start + step * LANES)
        depths, highs = maximum(depths, _MINUS * values), maximum(highs, values)
    return real(-highest(depths)), real(highest(highs))


@reduction
def compare(a: Floats, b: Floats, start: int, length: int) -> tuple[float, float]:
    """Pearson's correlation of the same stretch of two arrays, and the contrast of their sizes."""
    sum_a = sum_b = aa = bb = ab = np.float32(0)
    for i in range(length):
        x, y = a[at(start + i)], b[at(start + i)]
        sum_a += x
        sum_b += y
        aa += x * x
        bb += y * y
        ab += x * y
    mean_a, mean_b = real(sum_a) / length, real(sum_b) / length
    size_a = math.sqrt(abs(real(aa) - mean_a * mean_a * length))
    size_b = math.sqrt(abs(real(bb) - mean_b * mean_b * length))
    correlation = (real(ab) - mean_a * mean_b * length) / (size_a * size_b + _EMPTY)
    return clamp(correlation, -1.0, 1.0), contrast(size_a, size_b)


@kernel
def contrast(a: float, b: float) -> float:
    """A bounded stand-in for half the log of `a / b`: -1 to 1, and 0 where they are equal."""
    return (a - b) / (a + b + _EMPTY)


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value

"""Describes 3.2 s of one lead without finding its beats. No feature depends on gain or polarity.

VF has no baseline and no sharp peak, and repeats loosely at 3 to 8 Hz. VT repeats exactly, with
blunt complexes. A conducted rhythm has sharp peaks on a quiet baseline. Artefact never repeats.
"""

import math

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, at, kernel, real, reduction
from rtmonitor.engine.dsp.intrinsics import accumulator
from rtmonitor.engine.dsp.signal import FRAME, TINY
from rtmonitor.engine.dsp.vectors import contrast, extremes
from rtmonitor.engine.findings import ENGINE_HZ

FRAMES = 8
INPUT_HZ = 120  # the conditioned ECG holds nothing above 48 Hz
HZ = INPUT_HZ // 2
LENGTH = FRAMES * FRAME * HZ // ENGINE_HZ
HALF, PART = LENGTH // 2, LENGTH // FRAMES
RUN_IN = 16  # samples in which the high-pass settles
INPUTS = 2 * (RUN_IN + LENGTH) + 2
POLE = np.float32(math.exp(-2 * math.pi * 1.2 / HZ))  # most motion is slower, and VF faster
LAGS = 64  # 1.07 s
OVERLAPS = LENGTH / (LENGTH - np.arange(LAGS))  # makes up for the samples that a lag loses
FIRST_PEAK = 0.7  # of the highest: an earlier peak this high is the period, and that its multiple
GRID = 16  # boxes along each side of the phase plane
PHASE_LAG = 5  # samples: a quarter of a wave at 3 Hz

# Rows of `series`. SLOPE and BEND are the sizes of the first and second differences.
WAVE, SLOPE, BEND = range(3)
ROWS = 3

BAND_HZ = np.array([0.5, *np.arange(1.25, 8.1, 0.75), 9, 10.5, 12, 14, 17, 21])
BANDS = len(BAND_HZ)
PACE_BANDS = 11  # up to 8 Hz, the fastest VF
EARLY_LAGS = 6

# Layout of the features.
SPREAD_COUNT, REPEAT_COUNT = 8, 6 + EARLY_LAGS
SPREADS = 0
HEIGHTS = SPREADS + 2 * ROWS * SPREAD_COUNT
REPEATS = HEIGHTS + 2 * FRAMES
SPECTRUM = REPEATS + 2 * REPEAT_COUNT
FILLING = SPECTRUM + BANDS
COUNT = FILLING + 1

WAVES = np.dtype(
    [
        ("series", "f4", (ROWS, RUN_IN + LENGTH + LAGS)),  # ends in zeros
        ("correlation", "f4", (LAGS,)),
        ("features", "f4", (COUNT,)),
        ("visited", "u1", (GRID * GRID,)),
        ("sizes", "f8", (2,)),  # scratch
        ("size", "f8"),  # the newer half's root mean square, in the input's unit
        ("height", "f8"),  # twice the largest deflection
        ("rate", "f8"),  # per minute at which the waveform repeats, if it does
        ("pace", "f8"),  # per minute: the middle of the strongest frequencies
        ("regularity", "f8"),  # correlation of each wave with the next
    ],
    align=True,
)


def _cosines() -> Floats:
    """Takes an autocorrelation to a smoothed spectrum."""
    lags = np.arange(LAGS)
    # Wide bands need short lag windows.
    reach = np.minimum(HZ / np.gradient(BAND_HZ) * 0.8, LAGS)[:, None]
    taper = np.cos(np.pi / 2 * np.minimum(lags / reach, 1)) ** 2 * np.where(lags, 2, 1)
    cosines = taper * np.cos(2 * np.pi * np.outer(BAND_HZ, lags) / HZ) / reach
    return np.asarray(cosines.ravel(), np.float32)


COSINES = _cosines()
_correlate = accumulator(LAGS)


@kernel
def describe(waves: Record, ecg: Floats, start: int, stride: int) -> None:
    """Fill `waves` from INPUTS samples of `ecg`, `stride` apart."""
    series = waves.series
    older, old = ecg[at(start)], ecg[at(start + stride)]
    wave, power = np.float32(0), np.float32(0)
    for i in range(RUN_IN + LENGTH):
        a, b = ecg[at(start + (2 * i + 2) * stride)], ecg[at(start + (2 * i + 3) * stride)]
        wave = POLE * wave + ((a + b) - (older + old))
        series[WAVE, i] = wave
        series[SLOPE, i] = abs(a - old) + abs(b - a)
        series[BEND, i] = abs((a - old) - (old - older)) + abs((b - a) - (a - old))
        power += (a + b) * (a + b)
        older, old = a, b
    _spreads(waves, math.sqrt(real(power) / (RUN_IN + LENGTH)))
    _fill_phase_plane(waves)
    for row in (BEND, WAVE):
        _repeats(waves, series[row], REPEATS + REPEAT_COUNT * (row == WAVE))
    _spectrum(waves)


@reduction
def _spectrum(waves: Record) -> None:
    weighted = total = 0.0
    for band in range(BANDS):
        share = np.float32(0)
        for lag in range(LAGS):
            share += COSINES[at(band * LAGS + lag)] * waves.correlation[lag]
        waves.features[SPECTRUM + band] = math.sqrt(abs(share))
        if band < PACE_BANDS:
            weighted += real(share * share) * BAND_HZ[band]
            total += real(share * share)
    waves.pace = 60 * weighted / (total + TINY)


@reduction
def _spreads(waves: Record, unfiltered: float) -> None:
    """How the values of each series are spread in each half. Scales the series to at most 1."""
    features = waves.features
    for row in range(ROWS):
        series = waves.series[row]
        low, high = extremes(series, RUN_IN, LENGTH)
        largest = max(high, -low) + TINY
        scale = np.float32((1 if high > -low else -1) / largest)
        for i in range(RUN_IN, RUN_IN + LENGTH):
            series[at(i)] *= scale
        for half in range(2):
            start, to = RUN_IN + half * HALF, SPREADS + (2 * row + half) * SPREAD_COUNT
            low, high = extremes(series, start, HALF)
            peak = np.float32(max(high, -low) + 1e-4)
            first = second = third = tenth = quarter = middle = np.float32(1e-9)
            for i in range(HALF):
                value = series[at(start + i)] / peak
                size = abs(value)
                first += size
                second += size * size
                third += value * size * size
                tenth += np.float32(size < np.float32(0.08))
                quarter += np.float32(size < np.float32(0.2))
                middle += np.float32(size < np.float32(0.45))
            rms = math.sqrt(second / HALF)
            features[to], features[to + 1] = rms, first / HALF / rms
            features[to + 2], features[to + 3] = third / second, tenth / HALF
            features[to + 4], features[to + 5] = quarter / HALF, middle / HALF
            features[to + 6] = peak
            # Each series against the one that it was made from, which gives their frequencies.
            size_here = rms * real(peak) * largest
            features[to + 7] = contrast(size_here, waves.sizes[half] if row else unfiltered)
            waves.sizes[half] = size_here
        if row == WAVE:
            waves.size, waves.height = waves.sizes[1] / 2, largest
        if row != SLOPE:
            for part in range(FRAMES):
                low, high = extremes(series, RUN_IN + part * PART, PART)
                features[HEIGHTS + FRAMES * (row == WAVE) + part] = high - low


@kernel
def _fill_phase_plane(waves: Record) -> None:
    """The share of boxes that the wave visits when plotted against its own past."""
    wave, visited, boxes = waves.series[WAVE], waves.visited, 0
    for box in range(GRID * GRID):
        visited[box] = 0
    middle = np.float32(GRID / 2 - 0.01)
    for i in range(RUN_IN + PHASE_LAG, RUN_IN + LENGTH):
        x, y = middle * wave[at(i)] + middle, middle * wave[at(i - PHASE_LAG)] + middle
        box = (GRID * int(x) + int(y)) & (GRID * GRID - 1)
        boxes += 1 - int(visited[at(box)])
        visited[at(box)] = 1
    waves.features[FILLING] = boxes / LENGTH


@reduction
def _repeats(waves: Record, series: Floats, to: int) -> None:
    """How soon and how well a series repeats. Removes its mean."""
    correlation, features, total = waves.correlation, waves.features, np.float32(0)
    for i in range(RUN_IN, RUN_IN + LENGTH):
        total += series[at(i)]
    for i in range(RUN_IN, RUN_IN + LENGTH):
        series[at(i)] -= total / np.float32(LENGTH)
    for lag in range(LAGS):
        correlation[lag] = 0
    _correlate(series, RUN_IN, 1, series[RUN_IN:], LENGTH, correlation, 0)
    scale = 1 / (correlation[0] + TINY)
    lowest, highest, best, strays = 0.0, 0.0, LAGS - 1, 0.0
    for lag in range(LAGS):
        value = correlation[lag] * scale
        correlation[lag] = value
        value *= OVERLAPS[lag]
        lowest = min(lowest, value)
        strays += value * value * (2 * lag >= LAGS)
        if lowest < 0 and value > highest:
            highest, best = value, lag
    period, fallen = best, False
    for lag in range(1, best):
        here = correlation[lag]
        fallen |= here < 0
        if fallen and here > FIRST_PEAK * highest and here >= correlation[lag + 1]:
            period = lag
            break
    before, here = correlation[period - 1], correlation[period]
    after = correlation[min(period + 1, LAGS - 1)]
    shift = (after - before) / (2 * max(2 * here - before - after, abs(after - before)) + TINY)
    waves.rate, waves.regularity = 60 * HZ / (period + shift), highest
    features[to], features[to + 1], features[to + 2] = lowest, highest, here
    features[to + 3], features[to + 4] = min(waves.rate / 300, 2.0), best / LAGS
    features[to + 5] = math.sqrt(strays / LAGS)
    for lag in range(EARLY_LAGS):
        features[to + 6 + lag] = correlation[1 + lag * (lag + 3) // 4]

"""The papers' descriptions of one beat, from a window of one unfiltered lead at 360 Hz."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.models.published.wavelets import Matrix, filtered, transform

BEFORE = 288  # samples before the R wave: half a heart cycle, down to 38 bpm
AFTER = 112  # samples after it: the engine has always seen so many when it reports a beat
EPSILON = 1e-12  # keeps the ratios of a flat window finite

MEAN_BEFORE = 180  # samples; with AFTER, 811 ms: Ghaffari removes the mean of 600 to 1000 ms
WAVES = {"P": (-68, -32), "QRS": (-32, 32), "T": (32, 68)}  # 100, 180 and 100 ms
SCALES = (3, 4)

LOW_PASS = tuple(np.convolve(np.ones(6), np.ones(6)) / 36)  # Naghsh-Nilchi, equation 1
# The paper gives neither of the next two. They did best on the fit records.
CORRELATION_LAGS = 16
SIGNAL_EIGENVECTORS = 8
SPECTRUM_SAMPLES = 28  # of 129 from 0 to 180 Hz
SHORTEST_HALF_CYCLE = 30  # samples: a flutter wave at 360 a minute
USUAL_RR_S = 0.8  # for a beat whose interval is unknown
_PHASES = np.pi / 128 * np.outer(np.arange(SPECTRUM_SAMPLES), np.arange(CORRELATION_LAGS))
_COSINES, _SINES = np.cos(_PHASES), np.sin(_PHASES)

R_SEARCH = 14  # samples (39 ms) from the beat's mark in which its largest deflection lies
QS_SEARCH = 36  # samples (100 ms): half of the widest QRS


class Beats(NamedTuple):
    """Windows of signal around R waves, and their R-R intervals."""

    windows: Matrix
    """Shape (n, BEFORE + AFTER), with the R wave at BEFORE."""
    rr: NDArray[np.float64]
    """Seconds since the beat before; NaN if unknown."""


def scaled(windows: Matrix) -> Matrix:
    """Ghaffari's preparation: the mean removed, then scaled into [-1, 1]. R is at MEAN_BEFORE."""
    level = windows[:, BEFORE - MEAN_BEFORE :]
    level = level - level.mean(axis=1, keepdims=True)
    return np.asarray(level / (np.abs(level).max(axis=1, keepdims=True) + EPSILON))


def _segments(beats: Beats, scales: Sequence[int]) -> list[Matrix]:
    """P, QRS and T of the ECG, of the smoothing that feeds the finer scale, and of two details."""
    smooth, detail = transform(scaled(beats.windows), max(scales))
    series = [smooth[0], smooth[max(min(scales) - 1, 1)], *(detail[scale] for scale in scales)]
    return [
        one[:, MEAN_BEFORE + start : MEAN_BEFORE + stop + 1]
        for one in series
        for start, stop in WAVES.values()
    ]


def _log_length(segment: Matrix) -> NDArray[np.float64]:
    # The logarithm lets one membership width suit both small P waves and large complexes.
    return np.asarray(np.log(np.hypot(1 / ENGINE_HZ, np.diff(segment)).sum(axis=1)))


def curve_length(beats: Beats, scales: Sequence[int] = SCALES) -> Matrix:
    """Ghaffari 2010: the logarithm of the integral of sqrt(1 + (dy/dt)²) over 12 segments.

    Time is in seconds. `scales` are the exponents of the two wavelet details. Shape (n, 12).
    """
    return np.column_stack([_log_length(segment) for segment in _segments(beats, scales)])


def moments(beats: Beats) -> Matrix:
    """Asadi: length, variance, skewness and kurtosis of the same 12 segments."""
    columns = []
    for segment in _segments(beats, SCALES):
        centred = segment - segment.mean(axis=1, keepdims=True)
        variance = (centred * centred).mean(axis=1) + EPSILON
        unit = centred / np.sqrt(variance)[:, None]
        cubes = unit * unit * unit
        kurtosis = np.log1p((cubes * unit).mean(axis=1))
        columns += [_log_length(segment), np.log(variance), cubes.mean(axis=1), kurtosis]
    return np.column_stack(columns)


def half_cycle(rr: NDArray[np.float64]) -> Matrix:
    """Half of each R-R interval (s, or NaN), in samples; shape (n, 1)."""
    half = np.nan_to_num(rr, nan=USUAL_RR_S) * ENGINE_HZ / 2
    return np.asarray(np.maximum(half, SHORTEST_HALF_CYCLE)[:, None])


def music(beats: Beats) -> Matrix:
    """Naghsh-Nilchi 2008: a heart cycle's pseudospectrum, and the variances of its peaks."""
    inside = np.abs(np.arange(-BEFORE, AFTER)) <= half_cycle(beats.rr)
    return music_of_cycles(beats.windows, inside)


def music_of_cycles(windows: Matrix, inside: NDArray[np.bool_]) -> Matrix:
    """The 30 features of `music` for the stretch of each window that `inside` marks."""
    offsets = np.arange(windows.shape[1]) - BEFORE
    cycle = filtered(windows, LOW_PASS)
    cycle -= cycle.min(axis=1, keepdims=True, where=inside, initial=np.inf)
    # Rounded, or floating-point noise in a flat stretch would count as peaks.
    cycle = (cycle / (cycle.max(axis=1, keepdims=True, where=inside, initial=0) + EPSILON)).round(5)

    whole = inside[:, CORRELATION_LAGS - 1 :] & inside[:, : 1 - CORRELATION_LAGS]
    lagged = sliding_window_view(cycle, CORRELATION_LAGS, axis=1) * whole[:, :, None]
    noise = np.linalg.eigh(lagged.mT @ lagged).eigenvectors[:, :, :-SIGNAL_EIGENVECTORS]
    projection = ((_COSINES @ noise) ** 2 + (_SINES @ noise) ** 2).sum(axis=2)

    rising = np.diff(cycle) > 0
    peaks = (rising[:, 1:] != rising[:, :-1]) & inside[:, 1:-1]
    weights = peaks / np.maximum(peaks.sum(axis=1, keepdims=True), 1)
    variances = [
        (weights * values**2).sum(axis=1) - (weights * values).sum(axis=1) ** 2
        for values in (cycle[:, 1:-1], offsets[1:-1] / ENGINE_HZ)
    ]
    return np.column_stack([-np.log(projection + EPSILON), *variances])


def points_and_slopes(trace: Matrix, rows: NDArray[np.intp], marks: NDArray[np.intp]) -> Matrix:
    """Q, R and S in mV, and the slopes from Q to R and from R to S in mV/s.

    Each complex is near a mark in a row of `trace`. R is its largest deflection, up or down.
    """

    def furthest(
        origins: NDArray[np.intp], offsets: range, sign: Matrix | None
    ) -> NDArray[np.intp]:
        places = (origins[:, None] + np.array(offsets)).clip(0, trace.shape[1] - 1)
        values = trace[rows[:, None], places]
        best = (np.abs(values) if sign is None else sign[:, None] * values).argmax(axis=1)
        return np.asarray(places[np.arange(len(places)), best])

    r = furthest(marks, range(-R_SEARCH, R_SEARCH + 1), None)
    opposite = -np.sign(trace[rows, r])
    points = (
        furthest(r, range(-QS_SEARCH, 0), opposite),
        r,
        furthest(r, range(1, QS_SEARCH), opposite),
    )
    slopes = [
        (trace[rows, end] - trace[rows, start]) * ENGINE_HZ / np.maximum(end - start, 1)
        for start, end in pairwise(points)
    ]
    return np.column_stack([*(trace[rows, point] for point in points), *slopes])


def qrs_shape(beats: Beats) -> Matrix:
    """Sumathi 2014: three points and two slopes of the denoised complex."""
    smooth = transform(beats.windows, 3)[0][2]
    smooth -= np.median(smooth, axis=1, keepdims=True)
    count = len(smooth)
    return points_and_slopes(smooth, np.arange(count), np.full(count, BEFORE))


class FeatureSet(NamedTuple):
    """A function from n beats to features of shape (n, len(names))."""

    describe: Callable[[Beats], Matrix]
    names: tuple[str, ...]
    needs_millivolts: bool = False


_SEGMENTS = [f"{series}.{wave}" for series in ("ecg", "s2", "d3", "d4") for wave in WAVES]
_MOMENTS = ("length", "variance", "skewness", "kurtosis")
SHAPE_NAMES = ("q", "r", "s", "k1", "k2")

FEATURE_SETS = {
    "curve-length": FeatureSet(curve_length, tuple(f"{name}.length" for name in _SEGMENTS)),
    "moments": FeatureSet(moments, tuple(f"{name}.{m}" for name in _SEGMENTS for m in _MOMENTS)),
    "music": FeatureSet(
        music, (*(f"music.{i}" for i in range(SPECTRUM_SAMPLES)), "peak.heights", "peak.times")
    ),
    "qrs-shape": FeatureSet(qrs_shape, SHAPE_NAMES, needs_millivolts=True),
}

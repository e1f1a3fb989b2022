"""Heart-rate variability in the usual time- and frequency-domain figures."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter
from scipy.signal import periodogram

from rtmonitor.engine.findings import N
from rtmonitor.holter.summary import Floats, Summary

NN_SECONDS = (0.3, 2.0)  # 200 to 30 bpm, the range of sinus rhythm
NEIGHBOURS = 11
MAX_DEVIATION = 0.3  # from the neighbours' median: a missed or mislabelled beat, not breathing
MIN_INTERVALS = 20
SEGMENT_SECONDS = 300
MIN_COVERAGE = 0.5  # of a segment by NN intervals, for its mean and spread to count
MIN_SPECTRUM_COVERAGE = 0.8  # beyond that, interpolation would invent the spectrum
MAX_SPECTRUM_HOLE_SECONDS = 8.0
TACHOGRAM_HZ = 4.0
LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
HISTOGRAM_MS = 1000 / 128  # the bin that the triangular index is defined on


@dataclass(frozen=True, slots=True)
class Variability:
    """Milliseconds, and ms² for powers. None where the recording has too little to say."""

    intervals: int
    mean_nn: float
    sdnn: float
    rmssd: float | None
    pnn50: float | None
    """A share, from 0 to 1."""
    triangular_index: float
    sdann: float | None
    sdnn_index: float | None
    lf: float | None
    hf: float | None


def variability(summary: Summary, *, spectrum: bool = True) -> Variability | None:
    """From intervals between two normal beats, outside atrial fibrillation.

    Without `spectrum`, the LF and HF powers, which take most of the time, are None.
    """
    normal = (summary.label == N) & ~summary.af.contains(summary.time)
    plausible = (summary.rr >= NN_SECONDS[0]) & (summary.rr <= NN_SECONDS[1])
    beats = np.flatnonzero(normal & np.roll(normal, 1) & plausible)
    if len(beats) >= MIN_INTERVALS:
        usual = median_filter(summary.rr[beats], NEIGHBOURS, mode="mirror")
        beats = beats[np.abs(summary.rr[beats] / usual - 1) <= MAX_DEVIATION]
    if len(beats) < MIN_INTERVALS:
        return None
    time, nn = summary.time[beats], 1000 * summary.rr[beats]
    # Rounded, because at many rates a difference can be 50 ms exactly.
    changes = np.diff(nn)[np.diff(beats) == 1].round(6)

    edges = time.searchsorted(np.arange(0, time[-1] + SEGMENT_SECONDS, SEGMENT_SECONDS))
    segments = [
        (time[first:last], nn[first:last])
        for first, last in pairwise(edges)
        if _coverage(nn[first:last]) >= MIN_COVERAGE
    ]
    powers = [_powers(*segment) for segment in segments if spectrum and _has_spectrum(*segment)]
    lf, hf = np.mean(powers, axis=0).tolist() if powers else (None, None)
    means = [part.mean() for _, part in segments]
    return Variability(
        intervals=len(nn),
        mean_nn=float(nn.mean()),
        sdnn=float(nn.std(ddof=1)),
        rmssd=float(np.sqrt(np.mean(changes**2))) if len(changes) else None,
        pnn50=float(np.mean(np.abs(changes) > 50)) if len(changes) else None,
        triangular_index=len(nn) / int(np.bincount((nn / HISTOGRAM_MS + 1e-6).astype(int)).max()),
        sdann=float(np.std(means, ddof=1)) if len(means) > 1 else None,
        sdnn_index=float(np.mean([part.std(ddof=1) for _, part in segments])) if means else None,
        lf=lf,
        hf=hf,
    )


def _coverage(nn: Floats) -> float:
    return float(nn.sum()) / 1000 / SEGMENT_SECONDS


def _has_spectrum(time: Floats, nn: Floats) -> bool:
    unbroken = np.diff(time).max() <= MAX_SPECTRUM_HOLE_SECONDS
    return bool(unbroken and _coverage(nn) >= MIN_SPECTRUM_COVERAGE)


def _powers(time: Floats, nn: Floats) -> tuple[float, float]:
    tachogram = CubicSpline(time, nn)(np.arange(time[0], time[-1], 1 / TACHOGRAM_HZ))
    hz, density = periodogram(tachogram, TACHOGRAM_HZ, "hann", detrend="linear")
    lf, hf = (density[(hz >= low) & (hz < high)].sum() * hz[1] for low, high in (LF_HZ, HF_HZ))
    return float(lf), float(hf)

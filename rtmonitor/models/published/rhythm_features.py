"""Sumathi's description of 4.5 s of one lead.

The paper names five features and counts eight. Ours are the five, as medians over the window's
complexes, then the complexes' rate and irregularity, and how evenly the wavelet energy is spread.
The window finds its own complexes, because the engine's detector is not made for fibrillation.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.models.published.beat_features import EPSILON, SHAPE_NAMES, points_and_slopes
from rtmonitor.models.published.wavelets import Matrix, transform

WINDOW_S = 4.5
WINDOW = round(WINDOW_S * ENGINE_HZ)
RHYTHMS = ("NSR", "AF", "VT", "VF", "VFL")
NAMES = (*SHAPE_NAMES, "rate", "irregularity", "energy")

BASELINE = 289  # samples (0.8 s): the running mean over a heart cycle is the baseline
ENVELOPE = 25  # samples (70 ms): joins the two flanks of a complex
REFRACTORY = 50  # samples (140 ms): no wave of fibrillation follows sooner
COMPLEX_SHARE = 0.4  # of the second largest envelope peak; T waves stay below it
MIN_IRREGULARITY = 0.01  # irregularity below this is the timing's own jitter


def _running_mean(values: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    sums = np.cumsum(np.pad(values, (length // 2 + 1, length // 2), "reflect"))
    return np.asarray((sums[length:] - sums[:-length]) / length)


def _complexes(envelope: NDArray[np.float64]) -> NDArray[np.intp]:
    around = sliding_window_view(np.pad(envelope, REFRACTORY), 2 * REFRACTORY + 1)
    slope = np.diff(envelope, prepend=0, append=0)
    peaks = np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))
    peaks = peaks[around[peaks].argmax(axis=1) == REFRACTORY]
    if not len(peaks):
        return np.array([len(envelope) // 2])
    second = np.sort(envelope[peaks])[-2:][0]  # the largest may be an artefact or a PVC
    return np.asarray(peaks[envelope[peaks] >= COMPLEX_SHARE * second])


def describe(windows: Matrix) -> Matrix:
    """The features NAMES of each row of WINDOW samples in mV; shape (n, 8)."""
    smooth, detail = transform(windows, 4)
    features = np.empty((len(windows), len(NAMES)))
    for row, trace, slope in zip(features, smooth[2], detail[4], strict=True):
        envelope = _running_mean(np.abs(slope), ENVELOPE)
        marks = _complexes(envelope)
        level = (trace - _running_mean(trace, BASELINE))[None]
        shapes = points_and_slopes(level, np.zeros_like(marks), marks)
        # Where R is as deep as it is tall, a median of mixed signs would be zero.
        shapes = shapes[(shapes[:, 1] > 0) == (np.mean(shapes[:, 1] > 0) >= 0.5)]
        rr = np.diff(marks) if len(marks) > 2 else np.full(2, WINDOW / len(marks))
        row[: len(SHAPE_NAMES)] = np.median(shapes, axis=0)
        row[len(SHAPE_NAMES) :] = (
            np.log(60 * ENGINE_HZ / rr.mean()),
            np.log(np.median(np.abs(np.diff(rr))) / rr.mean() + MIN_IRREGULARITY),
            np.median(envelope) / (np.median(envelope[marks]) + EPSILON),
        )
    return features

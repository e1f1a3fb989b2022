"""Groups beats of one label by shape, prematurity and the classifier's doubt: bisecting k-means.

The weights were chosen on the fit records of `svdb` and `mitdb`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from rtmonitor.engine.findings import N
from rtmonitor.holter.waveforms import OFFSETS_S, Waveforms
from rtmonitor.storage.results import Table

Features = NDArray[np.float32]
Indices = NDArray[np.intp]

MAX_GROUPS = 30  # one page, which a reader checks in a minute or two
MIN_DISTANCE = 0.1  # between the halves of a split, in typical beats' sizes; less looks the same
# A split is worth its squared distance times this power of its size. At 1, as in plain k-means,
# the normal beats would take every group, and a rare shape would get none.
SIZE_POWER = 0.4
ECTOPIC_WEIGHT = 2.0  # wrong labels are commonest among the beats that are not labelled N
# Doubt is 1 less the classifier's confidence. Doubtful beats are kept apart from sure ones, and
# their groups are split sooner, by this power of their mean doubt.
DOUBT_WEIGHT, DOUBT_POWER, MIN_DOUBT = 2.0, 0.7, 0.01
PREMATURITY_WEIGHT = 1.5
PREMATURITY_RANGE = (-0.7, 0.3)  # log of R-R over the usual one; a pause says nothing of the beat
USUAL_INTERVALS = 15
# Start and end in seconds from the QRS, samples averaged into one feature, and weight.
WINDOWS = {"P": (-0.25, -0.1, 3, 0.4), "QRS": (-0.1, 0.14, 2, 1.0), "ST-T": (0.14, 0.35, 5, 0.8)}

_ITERATIONS = 8
_MAX_FITTED_BEATS = 150_000  # a day; a longer recording is fitted on a sample
_BATCH_BEATS = 20_000


class FeatureSpace:
    """Turns waveforms into vectors in which a typical beat of this recording has length 1."""

    def __init__(self, waveforms: Waveforms) -> None:
        sample = _pooled(waveforms[:: len(waveforms) // _BATCH_BEATS + 1])
        sizes = np.linalg.norm(sample, axis=2)
        typical = np.median(sizes, axis=0) if len(sample) else np.ones(sample.shape[1])
        # The leads count equally, unless one is so small that it holds little but noise.
        self._scale = np.maximum(typical, 0.2 * typical.max()).clip(1e-6) * np.sqrt(len(typical))

    def __call__(self, waveforms: Waveforms, prematurity: NDArray[np.float64]) -> Features:
        """A row for each beat. `prematurity` is as the function of that name gives it."""
        features = np.empty(
            (len(waveforms), waveforms.shape[1] * _POOLING.shape[1] + 1), np.float32
        )
        for first in range(0, len(waveforms), _BATCH_BEATS):
            batch = slice(first, first + _BATCH_BEATS)
            pooled = _pooled(waveforms[batch]) / self._scale[:, None]
            shape = pooled.reshape(len(pooled), -1)
            # The root of the size: breathing changes a beat's size much more than its shape.
            size = np.linalg.norm(shape, axis=1, keepdims=True)
            features[batch, :-1] = shape / np.sqrt(size).clip(1e-6)
        features[:, -1] = PREMATURITY_WEIGHT * prematurity
        return features


def prematurity(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each beat, the log of its R-R interval over the median of those around it."""
    if len(times) < 2:
        return np.zeros(len(times))
    intervals = np.diff(times, prepend=2 * times[0] - times[1]).clip(1e-3)
    usual = median_filter(intervals, USUAL_INTERVALS, mode="mirror")
    return np.asarray(np.log(intervals / usual).clip(*PREMATURITY_RANGE))


def group_beats(shapes: Features, table: Table) -> NDArray[np.int32]:
    """The group, from 0 to under `MAX_GROUPS`, of each row of `BEAT`, given its features."""
    labels = table["label"]
    doubt = DOUBT_WEIGHT * (1 - np.nan_to_num(table["confidence"], nan=1).clip(0, 1))

    def features(beats: Indices) -> Features:
        return np.column_stack([shapes[beats], doubt[beats]])

    members = {label: np.flatnonzero(labels == label) for label in np.unique(labels).tolist()}
    fitted = {
        label: features(beats[:: len(beats) // _MAX_FITTED_BEATS + 1])
        for label, beats in members.items()
    }
    clusters = [_Cluster.of(points, label) for label, points in fitted.items()]
    while 0 < len(clusters) < MAX_GROUPS:
        clusters.sort(key=lambda cluster: cluster.gain)
        if not clusters[-1].gain:
            break
        best = clusters.pop()
        clusters += [_Cluster.of(best.points[side], best.label) for side in (best.half, ~best.half)]

    groups, first = np.zeros(len(table), np.int32), 0
    for label, beats in members.items():
        centres = np.stack([c.points.mean(axis=0) for c in clusters if c.label == label])
        centres = _k_means(fitted[label], centres)
        for part in _batches(beats):
            groups[part] = first + _nearest(features(part), centres)
        first += len(centres)
    return groups


def bisect(
    points: Features, most_fitted: int = _MAX_FITTED_BEATS
) -> tuple[NDArray[np.bool_], float]:
    """The best split in two: which points form the smaller half, and the distance between halves.

    The distance is 0, and the half empty, if the points are all alike. The two centres are
    fitted on about `most_fitted` of the points.
    """
    best, best_gain, best_distance = np.zeros(len(points), bool), 0.0, 0.0
    if len(points) < 2:
        return best, best_distance
    mean = points.mean(axis=0)
    centred = points - mean
    fitted = points[:: len(points) // most_fitted + 1]
    sample = centred[:: len(points) // 2000 + 1]  # enough for the main axis
    variances, axes = np.linalg.eigh(sample.T @ sample / len(sample))
    step = axes[:, -1] * np.sqrt(max(variances[-1], 0))
    furthest = points[np.einsum("ij,ij->i", centred, centred).argmax()]
    # The main axis parts two common shapes, and the furthest beat finds a rare one.
    for seeds in ((mean - step, mean + step), (mean, furthest)):
        centres = _k_means(fitted, np.stack(seeds))
        half = _nearest(points, centres) == 1
        distance = float(np.linalg.norm(centres[0] - centres[1]))
        if (gain := _gain(half, distance)) > best_gain:
            best, best_gain, best_distance = half, gain, distance
    return (~best if 2 * best.sum() > len(best) else best), best_distance


@dataclass(frozen=True, slots=True)
class _Cluster:
    points: Features
    label: int
    half: NDArray[np.bool_]
    gain: float

    @classmethod
    def of(cls, points: Features, label: int) -> "_Cluster":
        half, distance = bisect(points)
        least = MIN_DISTANCE * (1 + 2 / max(half.sum(), 1))  # the centre of a few beats is noisy
        gain = _gain(half, distance) if distance >= least else 0.0
        gain *= (float(points[:, -1].mean()) / DOUBT_WEIGHT + MIN_DOUBT) ** DOUBT_POWER
        return cls(points, label, half, gain * (1 if label == N else ECTOPIC_WEIGHT))


def _gain(half: NDArray[np.bool_], distance: float) -> float:
    """Under one beat's worth is nothing, so that lone artefacts do not use up the groups."""
    size = int(half.sum()) * int((~half).sum()) / len(half)
    return float(distance**2 * max(size - 1, 0.01 * size) ** SIZE_POWER)


def _k_means(points: Features, centres: Features) -> Features:
    for _ in range(_ITERATIONS):
        member = _nearest(points, centres) == np.arange(len(centres))[:, None]
        counts = member.sum(axis=1, keepdims=True, dtype=np.float32)
        moved = np.where(counts > 0, member.astype(np.float32) @ points / counts.clip(1), centres)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return centres


def _nearest(points: Features, centres: Features) -> Indices:
    return np.asarray(((centres**2).sum(axis=1) - 2 * (points @ centres.T)).argmin(axis=1))


def _batches(beats: Indices) -> list[Indices]:
    return np.split(beats, range(_BATCH_BEATS, len(beats), _BATCH_BEATS))


def _pooled(waveforms: Waveforms) -> Features:
    """Shape (beats, leads, features): means over short windows, less the level around the QRS."""
    return np.asarray(waveforms.astype(np.float32) @ _POOLING)


def _pooling() -> Features:
    around = np.abs(OFFSETS_S) < 0.2
    columns = []
    for start, end, width, weight in WINDOWS.values():
        inside = np.flatnonzero((start <= OFFSETS_S) & (end > OFFSETS_S))
        for samples in inside[: len(inside) // width * width].reshape(-1, width):
            mean = np.isin(np.arange(len(OFFSETS_S)), samples) / width
            columns.append(weight * (mean - around / around.sum()))
    return np.array(columns, np.float32).T


_POOLING = _pooling()

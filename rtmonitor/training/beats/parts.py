"""Single beats cut from a recording, from which other rhythms can be composed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.findings import ENGINE_HZ, N, S, V
from rtmonitor.training.beats.clips import Clip

TIMES = np.arange(-0.32, 0.56, 1 / ENGINE_HZ)  # s from the middle of the QRS
QRS = np.abs(TIMES) < 0.1
MOST = 48  # of each class from a record
ALONE_S = 0.48  # a beat with another this soon after it has no T wave of its own
DISTINCT = 0.85  # correlation with the normal beat: a likelier V beat would teach nothing
TAPER_S = 0.06


class Parts(NamedTuple):
    """Each is (beats, len(TIMES), 2 leads), in units of the lead's normal QRS height."""

    normal: Floats
    early: Floats
    """Supraventricular premature beats."""
    ventricular: Floats
    heights: Floats


def _read(clip: Clip, centres: NDArray[np.float64]) -> Floats:
    position = centres[:, None] + TIMES * clip.fs
    whole = position.astype(np.intp)
    share = (position - whole)[..., None].astype(np.float32)
    return np.asarray(clip.samples[whole] * (1 - share) + clip.samples[whole + 1] * share)


def _cut(clip: Clip, label: int, rng: np.random.Generator) -> Floats:
    before = np.diff(clip.beats, prepend=0) / clip.fs
    after = np.diff(clip.beats, append=len(clip.samples)) / clip.fs
    inside = (clip.beats > clip.fs) & (clip.beats < len(clip.samples) - clip.fs)
    chosen = rng.permutation(np.flatnonzero(inside & (clip.labels == label) & (after > ALONE_S)))
    chosen = chosen[:MOST]
    # Databases mark the onset or the peak; the centre of the slopes is the same in all.
    slopes = np.square(np.diff(_read(clip, clip.beats[chosen] * 1.0), axis=1)).sum(axis=2)
    slopes *= np.abs(TIMES[1:] - 0.02) < 0.11
    middle = (slopes * TIMES[1:]).sum(axis=1) / (slopes.sum(axis=1) + 1e-12)
    waves = _read(clip, clip.beats[chosen] + middle * clip.fs)
    waves -= waves[:, (TIMES > -0.13) & (TIMES < -0.08)].mean(axis=1, keepdims=True)
    # Fade out before the neighbours' waves, and take out the drift up to there.
    start = -np.minimum(0.42 * before[chosen], -TIMES[0])[:, None]
    end = np.minimum(after[chosen] - 0.17, TIMES[-1])[:, None]
    last = waves[np.arange(len(waves)), np.searchsorted(TIMES, end[:, 0] - 0.01)]
    waves -= (last[:, None] * (TIMES / end).clip(0, 1)[..., None]) / 2
    window = (np.minimum(TIMES - start, end - TIMES) / TAPER_S).clip(0, 1)
    return np.asarray(waves * window[..., None], np.float32)


def cut(clip: Clip, rng: np.random.Generator) -> Parts | None:
    """None if the recording lacks two leads or normal beats."""
    normal, early, ventricular = (_cut(clip, label, rng) for label in (N, S, V))
    if clip.samples.shape[1] != 2 or len(normal) < MOST:
        return None
    typical = np.median(normal, axis=0)[QRS]
    heights = np.ptp(typical, axis=0) + 1e-3
    heights = np.maximum(heights, heights.max() / 4)

    def correlation(waves: Floats) -> Floats:
        a, b = np.diff(waves[:, QRS] / heights, axis=1), np.diff(typical / heights, axis=0)
        return np.asarray(
            (a * b).sum((1, 2)) / np.sqrt((a * a).sum((1, 2)) * (b * b).sum() + 1e-12)
        )

    return Parts(
        normal[correlation(normal) >= np.quantile(correlation(normal), 0.25)] / heights,
        early[correlation(early) > DISTINCT] / heights,
        ventricular[correlation(ventricular) < DISTINCT] / heights,
        heights,
    )

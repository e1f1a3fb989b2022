"""Rhythms that the databases hold too little of, spliced from a patient's own beats."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rtmonitor.compiled import Floats
from rtmonitor.findings import N, S, V
from rtmonitor.lab.beats.clips import Clip

QRS_END_S = 0.1  # after the R wave; only what follows is squeezed at fast rates
T_END_S = 0.45
P_START_S, P_END_S = 0.28, 0.08  # before the R wave
MARGIN_S = 1.0  # a beat this near an end of the clip is not used


def _sample(clip: Clip, beat: int, seconds: NDArray[np.float64]) -> Floats:
    """The signal at times relative to a beat, less its level just before the QRS."""
    position = beat + seconds * clip.fs
    whole = position.astype(np.intp)
    part = (position - whole).astype(np.float32)[:, None]
    level = clip.samples[beat - round(P_END_S * clip.fs)]
    return np.asarray(clip.samples[whole] * (1 - part) + clip.samples[whole + 1] * part - level)


def _between(clip: Clip, first: int, second: int, rr: float) -> Floats:
    """One interval: the end of the first beat fading into the start of the second."""
    t = np.arange(round(rr * clip.fs)) / clip.fs
    squeeze = max(1.0, (0.75 / rr) ** 0.5)
    after = np.minimum(np.where(t < QRS_END_S, t, QRS_END_S + (t - QRS_END_S) * squeeze), T_END_S)
    before = np.maximum(t - len(t) / clip.fs, -P_START_S)
    fade = np.clip((t / rr - 0.5) / (0.5 - 0.05 / rr), 0, 1).astype(np.float32)[:, None]
    return np.asarray(
        _sample(clip, first, after) * (1 - fade) + _sample(clip, second, before) * fade
    )


def _usable(clip: Clip, label: int) -> NDArray[np.intp]:
    margin = MARGIN_S * clip.fs
    inside = (clip.beats > margin) & (clip.beats < len(clip.samples) - margin)
    alone = np.diff(clip.beats, append=0) > (T_END_S + 0.05) * clip.fs
    return np.flatnonzero(inside & alone & (clip.labels == label))


def _insert(clip: Clip, after: int, pieces: list[Floats], labels: list[int]) -> Clip:
    """Replace the interval after a beat with pieces that each end on a beat."""
    start, stop = clip.beats[after : after + 2]
    ends = start + np.cumsum([len(piece) for piece in pieces])
    middle = np.concatenate(pieces)
    middle += clip.samples[start] - middle[0]
    step = clip.samples[stop] - middle[-1]
    ramp = np.linspace(0, 1, len(middle), dtype=np.float32)[:, None]
    last_level = clip.samples[stop] - clip.samples[stop - 1]
    blank = np.zeros(len(middle), bool)
    return replace(
        clip,
        samples=np.concatenate(
            [clip.samples[:start], middle + ramp * (step - last_level), clip.samples[stop:]]
        ),
        beats=np.r_[clip.beats[: after + 1], ends[:-1], clip.beats[after + 1 :] + ends[-1] - stop],
        labels=np.insert(clip.labels, after + 1, labels),
        unlabelled=np.r_[clip.unlabelled[:start], blank, clip.unlabelled[stop:]],
        vt=np.r_[clip.vt[:start], blank, clip.vt[stop:]],
    )


def _place(clip: Clip, rng: np.random.Generator) -> int | None:
    normal = _usable(clip, N)
    pairs = normal[np.isin(normal + 1, normal)]
    return int(rng.choice(pairs)) if len(pairs) else None


def add_run(clip: Clip, label: int, rng: np.random.Generator) -> Clip:
    """A ventricular or supraventricular run of one shape, if the clip has such a beat."""
    after, donors = _place(clip, rng), _usable(clip, label)
    if label == S and not len(donors):
        donors = _usable(clip, N)
    if after is None or not len(donors):
        return clip
    start, stop = clip.beats[after : after + 2]
    sinus = (stop - start) / clip.fs
    rr = rng.uniform(0.28, 0.62) if label == V else max(0.3, sinus * rng.uniform(0.4, 0.72))
    if label == S and rr > 0.8 * sinus:
        return clip
    # The likest few of its kind, so that the run is monomorphic but not a row of copies.
    window = np.arange(-round(0.08 * clip.fs), round(0.12 * clip.fs))
    waves = np.diff(clip.samples[clip.beats[donors, None] + window], axis=1)
    distance = np.square(waves - waves[rng.integers(len(waves))]).sum(axis=(1, 2))
    kin = donors[np.argsort(distance)[: max(1, min(len(donors) // 3, 8))]]
    count = round(float(np.exp(rng.uniform(np.log(2), np.log(60 if label == V else 25)))))
    beats = [start, *clip.beats[rng.choice(kin, count)], stop]
    intervals = rr * rng.normal(1, rng.uniform(0.005, 0.06), count + 1)
    intervals[0] = min(max(rr, sinus * rng.uniform(0.5, 0.8)), 1.5)
    intervals[-1] = min(sinus * rng.uniform(0.9, 1.5), 2.5)
    pieces = [_between(clip, *beats[i : i + 2], intervals[i]) for i in range(count + 1)]
    return _insert(clip, after, pieces, [label] * count)


def add_standstill(clip: Clip, rng: np.random.Generator) -> Clip:
    """Some seconds without a QRS: a flat line, or P waves that are not conducted."""
    after = _place(clip, rng)
    if after is None:
        return clip
    start, stop = clip.beats[after : after + 2]
    seconds = rng.uniform(2, 16)
    piece = _between(clip, start, stop, 1.2)
    split = round(0.7 * clip.fs)
    still = np.repeat(piece[split : split + 1], round(seconds * clip.fs), axis=0)
    if rng.random() < 0.6:
        p_wave = _sample(clip, stop, np.arange(-P_START_S, -P_END_S, 1 / clip.fs))
        p_wave -= np.linspace(p_wave[0], p_wave[-1], len(p_wave))
        for i in range(0, len(still) - len(p_wave), stop - start):
            still[i : i + len(p_wave)] += p_wave * rng.uniform(0.9, 1.3)
    still += rng.normal(0, np.ptp(piece) * rng.uniform(0.001, 0.02), still.shape)
    return _insert(clip, after, [np.concatenate([piece[:split], still, piece[split:]])], [])

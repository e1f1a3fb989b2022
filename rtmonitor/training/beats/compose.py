"""Plays a scripted rhythm with real beats, and sets it into a real clip.

The labels of these beats follow from the script. They serve for training only.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.findings import ENGINE_HZ, N
from rtmonitor.training.beats.clips import Clip
from rtmonitor.training.beats.parts import QRS, TIMES, Parts
from rtmonitor.training.beats.scripts import SCRIPTS, SHORTEST_RR_S, Rng, Step, spread

ATRIAL = ((-0.06 - TIMES) / 0.04).clip(0, 1).astype(np.float32)[:, None]  # the P wave's share
ONSET = ((TIMES + 0.14) / 0.04).clip(0, 1).astype(np.float32)[:, None]  # a wide QRS starts early
QRS_END_S = 0.08  # only what follows is squeezed at fast rates
OWN_ECTOPY = 0.5  # otherwise the V beats come from another patient
WIDENED = 0.3  # in intensive care, V beats are often wider and smoother than in Holter records
KIN = 6  # beats that stand for one focus: alike, but not copies
CHANCES = np.array([*SCRIPTS.values()]) / sum(SCRIPTS.values())


def _focus(own: Floats, others: list[Floats], rng: Rng) -> Floats:
    """A few ventricular beats of one shape."""
    borrowed = not len(own) or rng.random() > OWN_ECTOPY
    waves = others[rng.integers(len(others))] if borrowed else own
    distance = np.square(waves - waves[rng.integers(len(waves))])[:, QRS].sum(axis=(1, 2))
    kin = waves[np.argsort(distance)[: max(1, min(len(waves) // 3, KIN))]] * ONSET
    if borrowed:
        kin = kin[..., rng.permutation(2)] * rng.choice([-1, 1], 2)
        kin *= spread(rng, 0.4, 3) / np.ptp(kin[0], axis=0).max()
    if rng.random() < WIDENED:
        places = np.searchsorted(TIMES, TIMES / rng.uniform(1, 1.7))
        kin = uniform_filter1d(kin[:, places], rng.integers(3, 16), axis=1)
        kin *= ((TIMES[-1] - TIMES) / 0.2).clip(0, 1)[:, None]
    return np.asarray(kin, np.float32)


def _ectopic_p_waves(parts: Parts, rng: Rng) -> Floats:
    if len(parts.early) and rng.random() < 0.5:
        return np.asarray(parts.early * ATRIAL)
    moved = np.roll(parts.normal * ATRIAL, rng.integers(-14, 15), axis=1)
    return np.asarray(moved * rng.uniform(-1, 1, 2), np.float32)


def _play(steps: list[Step], parts: Parts, others: list[Floats], fs: float, rng: Rng) -> Floats:
    """The signal from the R wave before the first step to that of the last."""
    normal, ectopic = parts.normal * (1 - ATRIAL), _focus(parts.ventricular, others, rng)
    nothing = np.zeros_like(normal[:1])
    paced = ectopic.copy()
    spike = np.abs(TIMES + rng.uniform(0.05, 0.1)) < max(0.003, 0.55 / fs)
    paced[:, spike] += rng.choice([-1, 1], 2) * spread(rng, 0.15, 2) * np.ptp(ectopic[0], axis=0)
    fusion = rng.uniform(0.3, 0.6)
    ventricles = {
        "normal": normal,
        "aberrant": normal @ (np.eye(2) + rng.normal(0, 0.2, (2, 2)))
        + rng.uniform(0, 0.25) * ectopic[:1] / np.ptp(ectopic[0], axis=0).max(),
        "ectopic": ectopic,
        "other ectopic": _focus(parts.ventricular, others, rng),
        "fused": (1 - fusion) * normal[:1] + fusion * ectopic,
        "blocked": ectopic,
        "paced": paced,
        "still": nothing,
    }
    atria = {"sinus": parts.normal * ATRIAL, "ectopic": _ectopic_p_waves(parts, rng)}
    steps = [Step(0.0), *steps]
    intervals = np.array([step.rr for step in steps])
    marks = np.round(np.cumsum(intervals) * fs).astype(np.intp)
    t = np.arange(np.ceil(TIMES[0] * fs), TIMES[-1] * fs - 1) / fs
    signal = np.zeros((marks[-1] + len(t), 2), np.float32)
    usual = float(np.median(intervals[-2:]))
    pace = np.minimum(np.r_[intervals[1:], usual], 2 * np.r_[usual, intervals[1:]])
    for step, mark, rr, draw in zip(
        steps, marks, pace, rng.integers(2**30, size=len(steps)), strict=True
    ):
        qrs, p_wave = ventricles[step.ventricles], atria.get(step.atria, nothing)
        wave = qrs[draw % len(qrs)] + p_wave[draw % len(p_wave)]
        squeezed = t + (t - QRS_END_S).clip(min=0) * (max(1.0, (usual / rr) ** 0.5) - 1)
        position = ((squeezed - TIMES[0]) * ENGINE_HZ).clip(0, len(TIMES) - 1.001)
        whole = position.astype(np.intp)
        share = (position - whole)[:, None]
        signal[mark : mark + len(t)] += wave[whole] * (1 - share) + wave[whole + 1] * share
    signal = signal[-round(t[0] * fs) :][: marks[-1]]
    if any(step.atria == "fibrillating" for step in steps):
        hz = rng.uniform(4, 8) * (1 + 6 / fs**0.5 * 3 * rng.standard_normal(len(signal)))
        signal += np.sin(2 * np.pi * np.cumsum(hz) / fs)[:, None] * rng.uniform(-0.05, 0.05, 2)
    signal += spread(rng, 0.002, 0.015) * rng.standard_normal(signal.shape, np.float32)
    return np.asarray(signal * parts.heights)


def add_rhythm(clip: Clip, parts: Parts, others: list[Floats], rng: Rng) -> Clip:
    """Replace one normal interval by a scripted rhythm. `others`: other patients' V beats."""
    intervals = np.diff(clip.beats) / clip.fs
    normal = (
        (clip.labels[:-1] == N) & (clip.labels[1:] == N) & (intervals > 0.5) & (intervals < 1.6)
    )
    normal = np.flatnonzero(normal)
    if not len(normal):
        return clip
    after = int(rng.choice(normal))
    rr = float(np.median(intervals[normal[np.abs(normal - after) < 5]]))
    script = [*SCRIPTS][rng.choice(len(SCRIPTS), p=CHANCES)]
    steps = [Step(rr), *script(rr, rng), Step(rr), Step(rr)]
    steps = [step._replace(rr=max(step.rr, SHORTEST_RR_S)) for step in steps]
    middle = _play(steps, parts, others, clip.fs, rng)
    # Join between a T wave and the next P wave, where both signals are near their baseline.
    start, stop = clip.beats[after : after + 2]
    lead_in = round(0.6 * min(rr * clip.fs, stop - start))
    lead_out = stop - start - lead_in
    join, middle = start + lead_in, middle[lead_in : len(middle) - lead_out]
    level = clip.samples[join]
    middle += np.linspace(level - middle[0], level - middle[-1], len(middle), dtype=np.float32)
    marks: NDArray[np.int64] = start + np.round(np.cumsum([s.rr for s in steps]) * clip.fs).astype(
        np.int64
    )
    beating = [i for i, step in enumerate(steps[:-1]) if step.ventricles != "still"]
    blank = np.zeros(len(middle), bool)
    return replace(
        clip,
        samples=np.concatenate([clip.samples[:join], middle, clip.samples[join:]]),
        beats=np.r_[clip.beats[: after + 1], marks[beating], clip.beats[after + 1 :] + len(middle)],
        labels=np.insert(clip.labels, after + 1, [steps[i].label for i in beating]),
        unlabelled=np.r_[clip.unlabelled[:join], blank, clip.unlabelled[join:]],
        vt=np.r_[clip.vt[:join], blank, clip.vt[join:]],
    )

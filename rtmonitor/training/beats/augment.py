"""Turns a clip into one that another device, lead or day might have given.

Polarity and overall gain are left alone, because no feature depends on them.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.findings import ENGINE_HZ, N, S
from rtmonitor.training.beats.clips import Clip

# How often each change is made.
LEADS_MIXED = 0.6  # another projection of the heart's vector, so another lead
POSTURE = 0.1  # the same, from some moment on
ONE_LEAD = 0.35
TALL_T = 0.18  # up to twice the QRS, as in high potassium or some chest leads
TALL_P = 0.08
ATRIAL_PACING = 0.1
NOISY = 0.4
FAULTY = 0.35
DETACHED = 0.06  # a lead that shows only noise

SPIKES_NEED_HZ = 190  # sampled more slowly, a spike is as wide as a narrow QRS
STRETCH = 0.16  # the largest natural log of the change in speed
SNR_DB = (-8.0, 20.0)  # as the Noise Stress Test defines it: QRS height² / 8 over noise power


def vary(clip: Clip, noises: list[Floats], rng: np.random.Generator) -> Clip:
    """`noises` are real recordings without ECG, at 360 Hz."""
    samples = clip.samples[:, rng.permutation(clip.samples.shape[1])]
    if samples.shape[1] == 2 and rng.random() < LEADS_MIXED:
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(0.5, np.pi - 0.5)])
        mixing = np.array([np.cos(angles), np.sin(angles)]) / _heights(samples, clip.fs)[:, None]
        samples = samples @ mixing.astype(np.float32)
    if samples.shape[1] == 2 and rng.random() < POSTURE:
        turn, start = rng.normal(0, 0.7), rng.integers(len(samples))
        share = (np.arange(len(samples) - start) / clip.fs).clip(max=1)[:, None]
        heights = _heights(samples, clip.fs)
        crossed = samples[start:, ::-1] * (heights / heights[::-1]) * [1, -1]
        samples[start:] = np.cos(turn * share) * samples[start:] + np.sin(turn * share) * crossed
    if rng.random() < ONE_LEAD:
        samples = samples[:, :1]
    clip = replace(clip, samples=samples, fs=clip.fs * np.exp(rng.uniform(-STRETCH, STRETCH)))
    heights = _heights(samples, clip.fs)
    if rng.random() < TALL_T:
        _add_tall_waves(clip, heights, rng.uniform(0.22, 0.42), 2.0, rng)
    if rng.random() < TALL_P:
        _add_tall_waves(clip, heights, -rng.uniform(0.16, 0.42), 0.6, rng)
    if clip.fs > SPIKES_NEED_HZ and rng.random() < ATRIAL_PACING:
        _add_pacing_spikes(clip, heights, rng)
    if noises and rng.random() < DETACHED:
        _detach(clip, heights, rng)
        _add_noise(clip, heights, noises, rng)
    if noises and rng.random() < NOISY:
        _add_noise(clip, heights, noises, rng)
    if rng.random() < FAULTY:
        for _ in range(rng.integers(1, 4)):
            _add_fault(clip, heights, rng)
    if rng.random() < 0.5:  # start anywhere, also in the middle of a run or a burst of noise
        clip = clip.cut(int(rng.integers(len(samples) // 3)), len(samples))
    return clip


def _heights(samples: Floats, fs: float) -> Floats:
    """The usual peak to peak of each lead."""
    second = round(1.2 * fs)
    pieces = np.ascontiguousarray(samples[: len(samples) // second * second].T)
    return np.asarray(np.median(np.ptp(pieces.reshape(len(pieces), -1, second), axis=2), 1) + 1e-6)


def _stretch(clip: Clip, shortest: float, longest: float, rng: np.random.Generator) -> slice:
    length = round(float(np.exp(rng.uniform(np.log(shortest), np.log(longest)))) * clip.fs)
    start = int(rng.integers(-length // 2, len(clip.samples) - length // 2))
    return slice(max(start, 0), min(start + length, len(clip.samples)))


def _add_tall_waves(
    clip: Clip, heights: Floats, peak: float, tallest: float, rng: np.random.Generator
) -> None:
    """A rounded wave `peak` seconds from each conducted beat: later and wider at slow rates."""
    width = rng.uniform(0.028, 0.06) * (1 if peak > 0 else 0.6)
    sizes = heights * rng.uniform(0.1, tallest, len(heights)) * rng.choice([-1, 1], len(heights))
    before = np.diff(clip.beats, prepend=0) / clip.fs
    room = np.diff(clip.beats, append=len(clip.samples)) / clip.fs if peak > 0 else before - 0.3
    slowing = np.sqrt(before).clip(1, 1.6) if peak > 0 else np.ones(len(before))
    chosen = (clip.labels <= S) & (room > (abs(peak) + 2 * width) * slowing)
    for beat, slow in zip(clip.beats[chosen], slowing[chosen], strict=True):
        spread = width * slow * clip.fs
        lag = np.arange(-round(3.5 * spread), round(3.5 * spread))
        places = beat + round(peak * slow * clip.fs) + lag
        if places[0] >= 0 and places[-1] < len(clip.samples):
            clip.samples[places] += np.exp(-0.5 * (lag / spread) ** 2)[:, None] * sizes


def _add_pacing_spikes(clip: Clip, heights: Floats, rng: np.random.Generator) -> None:
    """Spikes that are no beats: before each P wave, and on through any standstill."""
    normal = clip.beats[clip.labels == N] - round(rng.uniform(0.15, 0.34) * clip.fs)
    lost = [
        np.arange(before + clip.fs, after - clip.fs / 2, 0.85 * clip.fs).astype(np.int64)
        for before, after in pairwise(clip.beats)
        if after - before > 2 * clip.fs
    ]
    lag = np.arange(-12, 13)
    sizes = heights * rng.choice([-1, 1], len(heights)) * np.exp(rng.uniform(-1, 2.3, len(heights)))
    part, bandwidth, undershoot = _stretch(clip, 30, 900, rng), rng.uniform(0.5, 1), rng.random()
    for place in np.concatenate([normal, *lost]):
        if part.start + len(lag) < place < part.stop - len(lag):
            t = bandwidth * (lag + rng.random())
            spike = (np.sinc(t) - undershoot * np.sinc(t - 1)) * np.hanning(len(lag))
            clip.samples[place + lag] += spike[:, None] * sizes


def _forget_beats(clip: Clip, part: slice) -> None:
    """Move the beats of a stretch that no longer shows them out of every candidate's reach."""
    clip.beats[(part.start <= clip.beats) & (clip.beats < part.stop)] = -len(clip.samples)


def _detach(clip: Clip, heights: Floats, rng: np.random.Generator) -> None:
    """No patient, from the start or from some moment on."""
    part = slice(int(rng.integers(len(clip.samples)) * rng.integers(2)), len(clip.samples))
    clip.samples[part] = heights * 0.01 * rng.standard_normal(clip.samples[part].shape)
    _forget_beats(clip, part)


def _add_noise(clip: Clip, heights: Floats, noises: list[Floats], rng: np.random.Generator) -> None:
    for _ in range(rng.integers(1, 6)):
        burst, noise = _stretch(clip, 2, 120, rng), noises[rng.integers(len(noises))]
        step = rng.choice([-1, 1]) * rng.uniform(0.7, 1.4) * ENGINE_HZ / clip.fs
        places = rng.integers(len(noise)) + np.arange(burst.stop - burst.start) * step
        piece = noise[places.astype(np.intp) % len(noise)][:, rng.permutation(noise.shape[1])]
        fade = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1]) / (0.3 * clip.fs)
        snr = rng.uniform(*SNR_DB)
        for lead, height in enumerate(heights):
            lead_snr = snr + rng.choice([0, rng.uniform(0, 20)])
            size = rng.choice([-1, 1]) * height / 8**0.5 * 10 ** (-lead_snr / 20)
            clip.samples[burst, lead] += size * piece[:, lead] * fade.clip(max=1)


def _add_fault(clip: Clip, heights: Floats, rng: np.random.Generator) -> None:
    """A loose, moved or knocked electrode, in one lead or all."""
    everywhere = len(heights) == 1 or rng.random() < 0.3
    leads = slice(None) if everywhere else slice(lead := rng.integers(2), lead + 1)
    kind = rng.choice(["gap", "rail", "gain", "swings", "spikes", "hiss", "clipping"])
    part = _stretch(clip, 1, 4, rng) if kind == "swings" else _stretch(clip, 0.3, 90, rng)
    samples, height = clip.samples[part, leads], heights[leads]
    t = np.arange(len(samples))[:, None] / clip.fs
    if kind == "gap":
        samples[:] = np.nan
    elif kind == "rail":
        samples[:] = height * rng.uniform(-8, 8)
        if everywhere:
            _forget_beats(clip, part)
    elif kind == "gain":
        samples *= np.exp(rng.uniform(-1.8, 1.5) * np.minimum(t, t[::-1]).clip(max=0.2) / 0.2)
    elif kind == "swings":
        wave = np.sin(2 * np.pi * np.exp(rng.uniform(-0.7, 1.8)) * t + rng.uniform(0, 7))
        samples += height * rng.uniform(2, 25) * (wave * rng.choice([1, 1, 3, 50])).clip(-1, 1)
    elif kind == "spikes":
        for _ in range(rng.integers(1, 12)):
            since = t - rng.uniform(0, t[-1, 0])
            decay = np.exp(-since.clip(min=0) / np.exp(rng.uniform(-5.5, -0.5)))
            samples += height * rng.normal(0, 1.5) * (since >= 0) * decay
    elif kind == "hiss":
        samples += height * rng.uniform(0.02, 0.3) * rng.standard_normal(samples.shape)
    else:
        limit = height * rng.uniform(0.35, 0.8)
        samples.clip(-limit, limit, out=samples)

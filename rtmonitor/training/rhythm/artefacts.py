"""Windows of recorded noise and of electrode faults, alone and on top of a rhythm."""

import numpy as np

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.dsp.condition import BASELINE_POLE
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.engine.rhythm.waves import INPUT_HZ, INPUTS
from rtmonitor.training.rhythm.strips import ARTEFACT, ORGANISED
from rtmonitor.training.rhythm.windows import REACH, TIMES, Windows, cut, size

NOISY = 0.3  # of the windows
CLIPPED = 0.04
# Noise over rhythm, in root mean square.
NOISE_RATIO = (0.15, 6.0)
STILL_READABLE = 0.6
STILL_ORGANISED = 1.2  # sharp beats stand out of more noise than VF does
DROWNED = 2.5


def recorded(noises: list[Floats], count: int, rng: np.random.Generator) -> Floats:
    """`noises` are conditioned recordings without ECG."""
    kinds = rng.integers(len(noises), size=count)
    windows = np.empty((count, INPUTS), np.float32)
    for kind, noise in enumerate(noises):
        ends = rng.integers(REACH, noise.shape[1], (kinds == kind).sum())
        windows[kinds == kind] = cut(noise, ends, rng)
    return windows / size(windows)


def faults(count: int, rng: np.random.Generator) -> Floats:
    """Swings, railing, steps, spikes, hiss and drift."""
    from scipy import signal

    shape = (count // 7 + 1, INPUTS)

    def between(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), (shape[0], 1))).astype(np.float32)

    def hiss() -> Floats:
        return rng.standard_normal(shape, np.float32)

    def knocks() -> Floats:
        return np.asarray(hiss() * (rng.random(shape) < between(0.5, 5) / INPUT_HZ))

    def sway(low_hz: float, high_hz: float) -> Floats:
        wander = between(0.01, 0.15) * hiss().cumsum(axis=1)
        return np.asarray(
            np.sin(2 * np.pi * between(low_hz, high_hz) * TIMES + between(1, 9) + wander)
        )

    def recoveries() -> Floats:
        series, fading = knocks(), np.exp(-1 / between(1, 60))[:, 0]
        for i in range(1, INPUTS):
            series[:, i] += fading * series[:, i - 1]
        return series

    raw = np.concatenate(
        [
            sway(0.2, 1.5),
            (sway(0.3, 5) * between(6, 100)).clip(-1, 1),
            knocks().cumsum(axis=1),
            recoveries(),
            recoveries() + between(0.02, 0.15) * sway(0.5, 2),
            hiss(),
            hiss().cumsum(axis=1),
        ]
    )
    raw += between(1e-3, 0.05).repeat(7, axis=0) * rng.standard_normal(raw.shape, np.float32)
    pole = BASELINE_POLE ** (ENGINE_HZ // INPUT_HZ)
    taps = np.convolve([1, -1], signal.firwin(9, 32, fs=INPUT_HZ))
    windows = signal.lfilter(taps, [1, -pole], raw - raw[:, :1]).astype(np.float32)
    windows = windows[rng.permutation(len(windows))[:count]]
    return np.asarray(windows / size(windows))


def alone(noises: list[Floats], count: int, rng: np.random.Generator) -> Windows:
    ecg = np.concatenate([recorded(noises, count - count // 2, rng), faults(count // 2, rng)])
    return Windows(ecg, np.full(count, ARTEFACT, np.uint8))


def spoil(windows: Windows, noises: list[Floats], rng: np.random.Generator) -> None:
    """Add noise to some windows, throughout or in a burst, and clip a few."""
    ecg, allowed = windows
    chosen = rng.permutation(len(ecg))[: int(NOISY * len(ecg))]
    noise = alone(noises, len(chosen), rng).ecg
    ratio = np.exp(rng.uniform(np.log(NOISE_RATIO[0]), np.log(NOISE_RATIO[1]), len(chosen)))
    start = rng.uniform(-5, TIMES[-1] - 1, (len(chosen), 1))
    noise *= ((TIMES - start) / 0.2).clip(0, 1) * ratio[:, None] * size(ecg[chosen])
    ecg[chosen] += noise
    readable = np.where(allowed[chosen] == ORGANISED, STILL_ORGANISED, STILL_READABLE)
    allowed[chosen[ratio > readable]] |= ARTEFACT
    allowed[chosen[(ratio > DROWNED) & (start[:, 0] < 1)]] = ARTEFACT

    chosen = rng.permutation(len(ecg))[: int(CLIPPED * len(ecg))]
    limit = np.abs(ecg[chosen]).max(axis=1, keepdims=True) * rng.uniform(0.5, 0.9, (len(chosen), 1))
    ecg[chosen] = ecg[chosen].clip(-limit, limit)

"""The simulated patient's waveforms in leads II and V1, in mV."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtmonitor_replay.simulator.conduction import BREATH_HZ, Heartbeat

Array: TypeAlias = NDArray[np.float64]

BEFORE_S, AFTER_S = 0.35, 0.8  # all of a beat's waves lie within this of its R wave


class Wave(NamedTuple):
    """A bell whose two flanks have their own widths; times in seconds from the R wave."""

    peak: float
    rise: float
    fall: float
    ii: float
    v1: float


SINUS_P = (Wave(-0.175, 0.020, 0.018, 0.10, 0.06), Wave(-0.140, 0.018, 0.016, 0.08, -0.05))
ECTOPIC_P = (Wave(-0.125, 0.018, 0.016, -0.09, 0.06),)
NARROW_QRS = (
    Wave(-0.025, 0.007, 0.006, -0.12, 0.24),  # the septum, left to right
    Wave(0.000, 0.011, 0.009, 1.20, -0.30),
    Wave(0.012, 0.011, 0.014, 0.00, -0.72),
    Wave(0.024, 0.007, 0.009, -0.26, 0.00),
)
# From the right ventricular outflow tract: tall and notched in II, a deep QS in V1.
WIDE_QRS = (
    Wave(-0.034, 0.020, 0.020, 0.36, -0.16),
    Wave(0.000, 0.019, 0.018, 1.30, -0.95),
    Wave(0.036, 0.016, 0.017, 0.62, -0.80),
)
# Repolarisation at an interval of 1 s; it shortens with the interval's square root (Bazett).
NORMAL_T = (Wave(0.285, 0.062, 0.040, 0.31, 0.12), Wave(0.460, 0.035, 0.040, 0.018, 0.015))
DISCORDANT_T = (Wave(0.290, 0.105, 0.056, -0.62, 0.55),)
ST_SHIFT = Wave(0.110, 0.045, 0.150, 1.0, -0.5)


def _sum(waves: tuple[Wave, ...], t: Array) -> Array:
    table = np.array(waves)
    offset = t[:, None] - table[:, 0]
    bells = np.exp(-0.5 * (offset / np.where(offset < 0, table[:, 1], table[:, 2])) ** 2)
    return np.asarray(bells @ table[:, 3:])


def complex_of(beat: Heartbeat, t: Array) -> Array:
    """P, QRS and T of one beat, at times `t` from its R wave."""
    breath = math.sin(2 * math.pi * BREATH_HZ * beat.time)
    axis_swing = np.array([1 + 0.04 * breath, 1 - 0.05 * breath])
    repolarising = t / math.sqrt(min(beat.cycle, 1.3))
    if beat.label == "V":
        return np.asarray((_sum(WIDE_QRS, t) + _sum(DISCORDANT_T, repolarising)) * axis_swing)
    ecg = _sum(NARROW_QRS, t) + _sum(NORMAL_T, repolarising)
    if beat.scene.rhythm not in ("af", "svt"):
        ecg += _sum(ECTOPIC_P if beat.label == "S" else SINUS_P, t)
    return np.asarray(ecg * axis_swing + beat.scene.st * _sum((ST_SHIFT,), t))


def band_noise(n: int, fs: float, low: float, high: float, rng: np.random.Generator) -> Array:
    """Two independent leads of noise between `low` and `high` Hz, with an RMS of 1."""
    padded = 1 << math.ceil(math.log2(n + 2 * fs / low))  # long enough to hold the band
    hz = np.fft.rfftfreq(padded, 1 / fs)[:, None]
    gain = (hz / low) ** 2 / (1 + (hz / low) ** 2) / (1 + (hz / high) ** 4)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(padded, 2)), axis=0) * gain, axis=0)
    return np.asarray(noise[:n] / noise.std(axis=0))


def fibrillation(n: int, fs: float, hz: float, rng: np.random.Generator) -> Array:
    """Wandering wavefronts that wax and wane, with an RMS near 1."""
    waves = np.zeros((n, 2))
    for pace, leads in ((1.0, (1.15, -0.6)), (1.22, (0.45, 0.8)), (0.76, (0.4, -0.4))):
        wander, swell = band_noise(n, fs, 0.3, 1.6, rng).T
        phase = 2 * np.pi * np.cumsum(hz * pace * (1 + 0.11 * wander)) / fs
        front = (np.sin(phase) + 0.18 * np.sin(2 * phase + 0.9)) * (1 + 0.3 * np.tanh(swell))
        waves += front[:, None] * leads
    return waves


def ventricular_fibrillation(n: int, fs: float, bpm: float, rng: np.random.Generator) -> Array:
    """Coarse at first, then finer as the muscle tires."""
    t = np.arange(n) / fs
    size = (0.27 + 0.25 * np.exp(-t / 7)) * np.minimum(t / 0.25, 1)
    return fibrillation(n, fs, bpm / 60, rng) * size[:, None]


def shock(n: int, fs: float) -> Array:
    """A biphasic discharge, and the electrodes' recovery from it."""
    t = np.arange(n) / fs
    swing = 3.4 * np.exp(-t / 0.012) - 1.1 * np.exp(-t / 0.3)
    return np.asarray(swing[:, None] * (1.0, -0.7))


def artefact(n: int, fs: float, rng: np.random.Generator) -> Array:
    """Electrode motion with bursts of muscle activity, with an RMS near 1."""
    effort = np.abs(band_noise(n, fs, 0.3, 1.5, rng))
    return 0.8 * band_noise(n, fs, 0.6, 5, rng) + 0.6 * effort * band_noise(n, fs, 15, 90, rng)


def background(n: int, fs: float, rng: np.random.Generator) -> Array:
    """What even a good recording has: breathing, and the amplifier's noise."""
    breathing = np.sin(2 * np.pi * BREATH_HZ * np.arange(n) / fs)[:, None] * (0.035, -0.025)
    return np.asarray(breathing + rng.normal(0, 0.007, (n, 2)))

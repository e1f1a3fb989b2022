"""Alarm bursts, modelled on IEC 60601-1-8."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Priority

HARMONICS = (1.0, 0.6, 0.45, 0.32, 0.22)  # all within 15 dB of the fundamental: easy to locate
EDGE = 0.15  # of a pulse, for its rise and for its fall; a sharper edge clicks


@dataclass(frozen=True, slots=True)
class Burst:
    """A group of like pulses, and how often it comes."""

    pitch_hz: float
    pulse_s: float
    silences_s: tuple[float, ...]
    """Between one pulse and the next."""
    level: float
    """Peak, as a share of full scale: a lesser alarm is never louder than a graver one."""
    repeat_s: float
    """From the end of one burst to the start of the next."""


_THREE_AND_TWO = (0.08, 0.08, 0.29, 0.08)
BURSTS: dict[Priority, Burst] = {
    "high": Burst(784, 0.13, (*_THREE_AND_TWO, 0.7, *_THREE_AND_TWO), 0.9, 3.0),
    "medium": Burst(523, 0.19, (0.17, 0.17), 0.6, 10.0),
    "low": Burst(392, 0.19, (0.17,), 0.4, 25.0),
}


def synthesise(priority: Priority, fs: float) -> NDArray[np.float32]:
    """One burst at `fs` samples a second."""
    burst = BURSTS[priority]
    t = np.arange(round(burst.pulse_s * fs)) / fs
    tone = np.sin(2 * np.pi * burst.pitch_hz * np.outer(t, np.arange(len(HARMONICS)) + 1))
    edges = np.minimum(np.minimum(t, t[::-1]) / (EDGE * burst.pulse_s), 1)
    pulse = tone @ HARMONICS * np.sin(edges * np.pi / 2) ** 2
    pulse *= burst.level / np.abs(pulse).max()
    parts = [pulse]
    for silence in burst.silences_s:
        parts += [np.zeros(round(silence * fs)), pulse]
    return np.concatenate(parts).astype(np.float32)

"""What happens to the simulated patient, and when."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from rtmonitor_drivers import InputError

Rhythm: TypeAlias = Literal[
    "sinus", "pvc", "couplet", "nsvt", "bigeminy", "trigeminy", "pac", "svt", "af",
    "vt", "vf", "shock", "asystole", "lead_off", "gap",
]  # fmt: skip

USUAL_BPM: dict[Rhythm, float] = {
    "sinus": 72, "pvc": 72, "couplet": 72, "nsvt": 72, "bigeminy": 72, "trigeminy": 72, "pac": 72,
    "svt": 175, "af": 100, "vt": 172, "vf": 310, "shock": 72, "asystole": 72,
    "lead_off": 72, "gap": 72,
}  # fmt: skip
SLOWEST_BPM, FASTEST_BPM = 15, 600


@dataclass(frozen=True, slots=True)
class Scene:
    """A stretch of one rhythm.

    `pvc`, `couplet`, `nsvt` and `pac` are sinus rhythm with such ectopy every few seconds.
    `shock` is a defibrillator's artefact and the stillness after it. In `lead_off` the signal is
    constant, and in `gap` it is NaN.
    """

    rhythm: Rhythm
    seconds: float
    rate: float | None = None
    """A minute: of the sinus node, the tachycardia or the fibrillation waves."""
    noise: float = 0.0
    """mV RMS of muscle and electrode-motion artefact."""
    st: float = 0.0
    """mV of ST elevation in lead II, which V1 mirrors at half the size."""

    def __post_init__(self) -> None:
        if self.rhythm not in USUAL_BPM:
            raise InputError(f"no rhythm is called {self.rhythm!r}: use {', '.join(USUAL_BPM)}")
        if not 0 < self.seconds < math.inf:
            raise InputError(f"a scene cannot last {self.seconds} s: give a positive length")
        if not SLOWEST_BPM <= self.bpm <= FASTEST_BPM:
            raise InputError(f"a rate of {self.rate} is outside {SLOWEST_BPM} to {FASTEST_BPM}")

    @property
    def bpm(self) -> float:
        """The rate asked for, or the rhythm's usual one."""
        return USUAL_BPM[self.rhythm] if self.rate is None else self.rate


DEMO = (
    Scene("sinus", 13),
    Scene("pvc", 17),
    Scene("couplet", 14, rate=78),
    Scene("sinus", 6, rate=82),
    Scene("vt", 14),
    Scene("vf", 18),
    Scene("shock", 1.6),
    Scene("sinus", 8, rate=60),
    Scene("sinus", 28.4, rate=84),
)
"""Two minutes in which ectopy grows into VT, degenerates to VF, and is shocked back to sinus."""

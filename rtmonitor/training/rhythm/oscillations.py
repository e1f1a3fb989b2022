"""Made-up waves at the rates of VF. Alone they are flutter; under sharp beats they are tremor.

Without them, the network takes a flutter as pure as a test generator's for interference.
"""

import numpy as np

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.rhythm.waves import INPUT_HZ, INPUTS
from rtmonitor.training.rhythm.strips import FIBRILLATION, ORGANISED
from rtmonitor.training.rhythm.windows import TIMES, Windows, size

FLUTTER_HZ = (3.0, 8.0)
TREMOR_HZ = (2.0, 9.0)
TREMBLING = 0.1  # of the organised windows with sharp beats
SHARP = 3.5  # peak over root mean square
TREMOR_RATIO = (0.3, 1.6)  # to the rhythm, in root mean square


def _waves(hz: tuple[float, float], wander: float, count: int, rng: np.random.Generator) -> Floats:
    def drawn(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (count, 1)).astype(np.float32)

    def walk() -> Floats:
        steps = rng.standard_normal((count, INPUTS), np.float32) / np.float32(np.sqrt(INPUT_HZ))
        return np.asarray(steps.cumsum(axis=1) * drawn(0, 1) ** 2 * wander)

    phase = 2 * np.pi * drawn(*hz) * TIMES + drawn(0, 7) + walk()
    wave = np.sin(phase) + 0.4 * drawn(0, 1) ** 2 * np.sin(2 * phase + drawn(0, 7))
    wave *= 1 + 0.7 * drawn(0, 1) ** 2 * np.sin(drawn(1, 9) * TIMES + drawn(0, 7))
    return np.asarray(wave / size(wave))


def flutter(count: int, rng: np.random.Generator) -> Windows:
    return Windows(_waves(FLUTTER_HZ, 2.0, count, rng), np.full(count, FIBRILLATION, np.uint8))


def add_tremor(windows: Windows, rng: np.random.Generator) -> None:
    """Shivering, brushing the teeth and coarse atrial flutter all leave the beats in view."""
    ecg, allowed = windows
    chosen = np.flatnonzero((allowed == ORGANISED) & (rng.random(len(ecg)) < TREMBLING))
    chosen = chosen[np.abs(ecg[chosen]).max(axis=1) > SHARP * size(ecg[chosen])[:, 0]]
    tremor = _waves(TREMOR_HZ, 4.0, len(chosen), rng)
    tremor += rng.choice([0, 1], (len(chosen), 1)) * _waves((1, 5), 6.0, len(chosen), rng)
    ratio = rng.uniform(*TREMOR_RATIO, (len(chosen), 1))
    ecg[chosen] += tremor / size(tremor) * ratio * size(ecg[chosen])

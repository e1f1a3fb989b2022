"""What the waveform network has said of each lead, and how the later stages read it.

Its answers are kept in step with the signal's buffers: sample `n` has the column
`(n - signal.base) // STRIDE` of `waves`, and the row `(n - signal.base) // STEP` of `beats`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Record, Records, at, inlined, kernel, padded
from rtmonitor.engine.dsp.levels import VERDICTS
from rtmonitor.engine.dsp.signal import FRAME, SIZE
from rtmonitor.engine.findings import CLASSES, MORPHOLOGIES
from rtmonitor.engine.inference.convolution import SERIES_SIZE
from rtmonitor.engine.inference.layout import LAG_STEPS, RHYTHMS, STEP, STRIDE, WAVES
from rtmonitor.engine.inference.scaling import ONE, SCALING
from rtmonitor_drivers.limits import MAX_LEADS

SUREST = np.float32(4)  # log odds of a wave: the most that one lead or one beat counts for
P_ROW, QRS_ROW, T_ROW = range(len(WAVES) - 1)

_LEAD = np.dtype(
    [
        ("series", "i2", (SERIES_SIZE,)),  # every layer's rows
        # Log odds of P, QRS and T, each against the likeliest other wave or the baseline.
        ("waves", "f4", (len(WAVES) - 1, SIZE // STRIDE)),
        ("new_waves", "i2", (len(WAVES), FRAME // STRIDE)),  # a row each, to vectorise
        ("beats", "i2", (SIZE // STEP * CLASSES,)),  # log odds of each class, times ONE
        ("beat_odds", "f4", (SIZE // STEP,)),  # log odds of the likeliest class against no beat
        # Probabilities as of the last frame.
        ("rhythm", "f8", (len(RHYTHMS),)),
        ("artefact", "f8", (2,)),
        ("morphology", "f8", (len(MORPHOLOGIES),)),
        ("scaling", SCALING),
    ],
    align=True,
)
NETWORK = padded(
    np.dtype(
        [
            ("lead", padded(_LEAD), (MAX_LEADS,)),
            ("verdicts", VERDICTS),
            ("steps", "i8"),
            ("woke", "i8"),  # the sample at which its last rest ended
            ("resting", "?"),  # its verdicts stand, and it says nothing of waves or beats
        ],
        align=True,
    )
)


@kernel
def known_by(sample: int) -> int:
    """The value of `signal.now` from which the network has spoken of a sample."""
    return (sample // STEP + LAG_STEPS + 1) * STEP


@kernel
def known_until(now: int) -> int:
    """The first sample that the network has not yet spoken of."""
    return (now // STEP - LAG_STEPS) * STEP


@inlined
def softmax(log_odds: Records, start: int, probability: NDArray[np.float64]) -> None:
    """Probabilities from the network's integers, for as many classes as `probability` holds."""
    highest, total = log_odds[at(start)], 0.0
    for i in range(len(probability)):
        highest = max(highest, log_odds[at(start + i)])
    for i in range(len(probability)):
        probability[i] = math.exp(np.float32(log_odds[at(start + i)] - highest) / np.float32(ONE))
        total += probability[i]
    for i in range(len(probability)):
        probability[i] /= total


@kernel
def beat_classes(lead: Record, place: int, probability: NDArray[np.float64]) -> float:
    """Write the classes' probabilities within a step of a place in the buffers.

    Returns the log odds of a beat there. It needs `known_by` of the step after.
    """
    best = place // STEP - 1
    for step in range(best + 1, best + 3):
        if lead.beat_odds[at(step)] > lead.beat_odds[at(best)]:
            best = step
    softmax(lead.beats, best * CLASSES, probability)
    return float(lead.beat_odds[at(best)])

"""Chooses a beat's label from the classifier's probabilities."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.beats import evidence, timing
from rtmonitor.engine.beats.templates import SETTLED_BEATS
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import NO_BEAT, N, Q, S, V

# What it costs to miss a beat of each class: N, S, V, F and Q. A missed V beat may be the start
# of VT, while a missed S beat is harmless.
COST = np.array([1.0, 0.75, 3.0, 1.0, 1.0])
ON_TIME = 0.08  # of the sinus interval: breathing alone moves a beat so far


@kernel
def choose(
    beats: Record,
    signal: Record,
    network: Record,
    beat: Record,
    probability: NDArray[np.float64],
    v_run: int,
) -> int:
    """The class that is costliest to miss, given rhythm and noise. `v_run` V beats lead to it."""
    # In artefact, only a shape that the patient has shown before can be called ventricular.
    proven = beats.levels.lead[beat.lead].proven > 0
    template = beats.templates.slot[max(beat.slot, 0)]
    familiar = proven and beat.slot >= 0 and template.count >= SETTLED_BEATS
    if not familiar and (
        beats.oversized or evidence.in_artefact(beat, signal, network, beats.levels)
    ):
        probability[NO_BEAT] += probability[V]
        probability[V] = 0
    best = 0
    for label in range(1, NO_BEAT):
        if COST[label] * probability[label] > COST[best] * probability[best]:
            best = label
    # A beat once taken cannot be taken back; one that looks like noise is unreadable.
    if probability[NO_BEAT] > probability[best]:
        return Q
    # A ventricular rhythm lasts until the normal shape returns, or another is seen conducted.
    strange = familiar and beat.slot != beats.templates.normal and template.conduction < 0.5
    if v_run >= SETTLED_BEATS and best in (N, S) and (strange or (familiar and template.ectopic)):
        best = V
    # Fibrillating atria have no premature beats. Nor is a slow one, on time after a normal one.
    on_time = abs(beat.rr / beats.timing.sinus - 1) < ON_TIME and beats.before_last[N] > 0.5
    if beats.in_af or (best == S and on_time and beat.rr > timing.TACHYCARDIA_RR_S):
        probability[N] += probability[S]
        probability[S] = 0
        best = N if best == S else best
    return best

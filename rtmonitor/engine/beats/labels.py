"""Chooses a beat's label from the classifier's probabilities."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.beats import evidence, templates, timing
from rtmonitor.engine.beats.templates import SETTLED_BEATS
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import NO_BEAT, N, Q, S, V

V_COST = 3.0  # a missed V beat, which may begin a VT, is so many times worse than a false one
ON_TIME = 0.08  # of the sinus interval: breathing alone moves a beat so far


@kernel
def carry_into_vf(
    beats: Record, signal: Record, network: Record, beat: Record, probability: NDArray[np.float64]
) -> None:
    """As VT turns into VF, its waves are more V beats. The classifiers are taught nothing of VF."""
    if beats.recent_labels[V] > 0.5 and evidence.in_vf(beat, signal, network):
        probability[V] += probability[NO_BEAT]
        probability[NO_BEAT] = 0


@kernel
def choose(
    beats: Record,
    signal: Record,
    network: Record,
    beat: Record,
    probability: NDArray[np.float64],
    v_run: int,
) -> int:
    """The likeliest class, once rhythm and noise have had their say. `v_run` V beats precede it."""
    # In artefact, only a shape that the patient has shown before can be called ventricular.
    template = beats.templates.slot[max(beat.slot, 0)]
    settled = beat.slot >= 0 and template.count >= SETTLED_BEATS
    familiar = settled and beats.levels.lead[beat.lead].proven > 0
    if not familiar and (
        beats.oversized or evidence.in_artefact(beat, signal, network, beats.levels)
    ):
        probability[NO_BEAT] += probability[V]
        probability[V] = 0
    # The patient's very own QRS, narrow or wide, has come down the conduction system.
    if beat.own:
        probability[S] += probability[V]
        probability[V] = 0
    best = 0
    for label in range(1, NO_BEAT):
        if probability[label] > probability[best]:
            best = label
    if V_COST * probability[V] > probability[best]:
        best = V
    # A beat once taken cannot be taken back; one that looks like noise is unreadable.
    if probability[NO_BEAT] > probability[best]:
        return Q
    # A ventricular rhythm lasts until the normal shape returns, or another is seen conducted.
    protected = templates.is_protected(beats.templates, beats.levels, beat)
    normal = protected and beat.slot == beats.templates.normal
    lasting = settled and not normal and (template.ectopic or template.conduction < 0.5)
    if v_run >= SETTLED_BEATS and best in (N, S) and lasting:
        best = V
    # Fibrillating atria have no premature beats. Nor is a slow one, on time after a normal one.
    on_time = abs(beat.rr / beats.timing.sinus - 1) < ON_TIME and beats.before_last[N] > 0.5
    if beats.in_af or (best == S and on_time and beat.rr > timing.TACHYCARDIA_RR_S):
        probability[N] += probability[S]
        probability[S] = 0
        best = N if best == S else best
    return best

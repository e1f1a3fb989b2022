"""Once a frame: is the waveform organised, VT, VF, or silent?

The leads' verdicts are pooled. Evidence for each other state adds up until it outweighs the present
one, and the change is dated back to where that evidence began.
"""

import math

import numpy as np

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.levels import ARTEFACT_FRAMES
from rtmonitor.engine.dsp.vectors import clamp
from rtmonitor.engine.findings import SETTLED_S, STATUS_S
from rtmonitor_drivers.limits import MAX_LEADS

STATES = 4
ORGANISED, VT, VF, SILENT = range(STATES)

DOUBT = 0.01  # that a lead's verdict is plain wrong
BLIND = 0.3  # of a lead's "silent" that counts for any rhythm: it may only be a poor view
LEAST_WEIGHT = 0.02  # of a lead in artefact
PLAIN_ODDS = 2.5  # log odds at which a frame counts in full
FADING = 0.2  # s of evidence lost in a second of artefact, or its scraps would add up to VF
NOTICED_S = 1.0  # of a rhythm, before the network sees it
# Seconds of plain evidence that it takes to go from each state (row) to each other (column).
CHANGE_S = np.array(
    [
        (0.0, 1.4, 1.6, 0.4),
        (0.8, 0.0, 1.2, 0.8),
        (1.6, 4.0, 0.0, 4.0),
        (0.4, 1.6, 2.0, 0.0),
    ]
)

WAVEFORM = np.dtype(
    [
        ("verdict", "f8", (MAX_LEADS, STATES)),  # each lead's probabilities
        ("artefact", "f8", (MAX_LEADS,)),
        ("lasting_artefact", "f8"),  # a running mean, in the cleanest lead
        ("live", "u1", (MAX_LEADS,)),
        ("probability", "f8", (STATES,)),  # over the leads
        ("evidence", "f8", (STATES,)),  # s
        ("since", "f8", (STATES,)),  # s: when each state, or the evidence for it, began
        ("state", "i8"),
    ],
    align=True,
)


@kernel
def follow(waveform: Record, row: Record) -> None:
    """Take in the leads' verdicts, and fill in a status row."""
    artefact, probability = _pool(waveform), waveform.probability
    present, ventricular = waveform.state, waveform.state in (VT, VF)
    if artefact < 1:  # oversized waves have a time limit of their own
        waveform.lasting_artefact += (artefact - waveform.lasting_artefact) / ARTEFACT_FRAMES
    obscured = max(artefact, waveform.lasting_artefact)
    # Artefact is no evidence of anything. Least of all may it end a lethal rhythm.
    trust = (1 - obscured) ** (1 + ventricular) * (row.time > SETTLED_S)
    for state in range(STATES):
        if state == present or not (waveform.live[0] or waveform.live[1]):
            continue
        if waveform.evidence[state] == 0 and row.time > SETTLED_S + STATUS_S:
            waveform.since[state] = max(row.time - NOTICED_S, waveform.since[present], 0.0)
        # To begin, VT and VF speak for each other: a split between them must not delay the alarm.
        lethal = state in (VT, VF) and not ventricular
        odds = (probability[VT] + probability[VF] if lethal else probability[state]) + DOUBT
        rival = probability[present] + (probability[ORGANISED] + probability[SILENT]) * lethal
        if waveform.evidence[state] == 0 and odds <= rival + DOUBT:
            continue  # as nearly always; the logarithm is slow
        step = clamp(math.log(odds / (rival + DOUBT)) / PLAIN_ODDS, -1.0, 1.0) * STATUS_S
        step = step * (trust if step > 0 else 1.0) - FADING * obscured * STATUS_S
        needed = CHANGE_S[present, state]
        waveform.evidence[state] = clamp(waveform.evidence[state] + step, 0.0, needed)
        likelier = not lethal or probability[state] >= probability[VT + VF - state]
        if waveform.evidence[state] >= needed and likelier:
            waveform.state = state
    for state in range(STATES if waveform.state != present else 0):
        waveform.evidence[state] = 0.0
    row.vf, row.wide_fast = waveform.state == VF, waveform.state == VT
    row.vf_onset, row.artefact_probability = waveform.since[waveform.state], artefact
    row.vf_probability, row.vt_probability = probability[VF], probability[VT]
    row.silent_probability = probability[SILENT]


@kernel
def _pool(waveform: Record) -> float:
    """A geometric mean of the live leads, the cleaner counting more. Returns the least artefact."""
    probability, both = waveform.probability, waveform.live[0] and waveform.live[1]
    first, second = waveform.verdict[0], waveform.verdict[1]
    if not both:
        lead = 0 if waveform.live[0] else 1
        for state in range(STATES):
            probability[state] = waveform.verdict[lead, state] * waveform.live[lead]
        return float(waveform.artefact[lead] * waveform.live[lead])
    one, other = (1 - waveform.artefact[0]) ** 2, (1 - waveform.artefact[1]) ** 2
    share, total = (one + LEAST_WEIGHT) / (one + other + 2 * LEAST_WEIGHT), 0.0
    for state in range(STATES):
        blind = BLIND * (state != SILENT)
        a = first[state] + blind * first[SILENT] * (1 - second[SILENT]) + DOUBT / STATES
        b = second[state] + blind * second[SILENT] * (1 - first[SILENT]) + DOUBT / STATES
        probability[state] = b * (a / b) ** share
        total += probability[state]
    for state in range(STATES):
        probability[state] /= total
    return float(min(waveform.artefact[0], waveform.artefact[1]))

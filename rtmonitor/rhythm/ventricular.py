"""Turns the waveform's probabilities into episodes of VF and VT that do not flicker.

Evidence is a running sum of each frame's probability less a bar, kept from falling below zero.
"""

import numpy as np

from rtmonitor.compiled import Record, kernel
from rtmonitor.findings import ENGINE_HZ, STATUS_SAMPLES
from rtmonitor.rhythm.waveform import ARTEFACT, FIBRILLATION, ORGANISED, TACHYCARDIA

FRAME_S = STATUS_SAMPLES / ENGINE_HZ
NOTICED_S = 1.8  # of a rhythm, before the network sees it

VF_BAR, VF_EVIDENCE = 0.5, 1.3
VT_BAR, VT_EVIDENCE = 0.6, 1.3
# What a frame of each kind adds towards the end of VF, which comes at 1. VF itself takes away.
ORGANISED_ENDS = 1 / 5
TACHYCARDIA_ENDS = 1 / 20
ARTEFACT_ENDS = 1 / 40  # resuscitation hides VF and does not end it
STILLNESS_ENDS = 1 / 8
FIBRILLATION_RENEWS = 1 / 3

FLUTTER_REGULARITY = 0.8
FLUTTER_BPM = 330
TRAIT_FRAMES = 3

VENTRICULAR = np.dtype(
    [
        ("vf_evidence", "f8"),
        ("vt_evidence", "f8"),
        ("recovery", "f8"),
        ("onset", "f8"),  # s
        ("rate", "f8"),  # waves a minute
        ("regularity", "f8"),
        ("vf", "?"),
        ("vt", "?"),
    ],
    align=True,
)


@kernel
def follow(state: Record, waveform: Record, time: float, row: Record) -> None:
    """Take in one frame's probabilities, and fill the status row."""
    probability = waveform.probability
    vf, vt, artefact = probability[FIBRILLATION], probability[TACHYCARDIA], probability[ARTEFACT]
    fresh = not (state.vf or state.vt) and state.vf_evidence + state.vt_evidence == 0
    if fresh:
        state.onset = max(time - NOTICED_S, 0.0)
    if vf + vt > VF_BAR:
        pace = 1 if fresh else 1 / TRAIT_FRAMES
        state.rate += pace * (waveform.rate - state.rate)
        state.regularity += pace * (waveform.regularity - state.regularity)
    state.vf_evidence = min(max(state.vf_evidence + vf - VF_BAR, 0.0), VF_EVIDENCE)
    state.vt_evidence = min(max(state.vt_evidence + vf + vt - VT_BAR, 0.0), VT_EVIDENCE)
    state.vt = state.vt_evidence > 0 if state.vt else state.vt_evidence >= VT_EVIDENCE
    if state.vf:
        still = 1 - probability[ORGANISED] - vt - vf - artefact
        ending = ORGANISED_ENDS * probability[ORGANISED] + TACHYCARDIA_ENDS * vt
        ending += ARTEFACT_ENDS * artefact + STILLNESS_ENDS * still - FIBRILLATION_RENEWS * vf
        state.recovery = max(state.recovery + ending, 0.0)
        if state.recovery >= 1:
            state.vf, state.vf_evidence, state.onset = False, 0.0, time
    elif state.vf_evidence >= VF_EVIDENCE:
        state.vf, state.recovery = True, 0.0
    row.vf, row.vf_onset, row.wave_rate = state.vf, state.onset, state.rate
    # While VF is gathering evidence, a moment of `vt` first would only be one more alarm.
    row.wide_fast = state.vt and not state.vf and vf < VF_BAR
    row.flutter = state.vf and state.regularity > FLUTTER_REGULARITY and state.rate < FLUTTER_BPM
    row.vf_probability, row.vt_probability, row.artefact_probability = vf, vt, artefact

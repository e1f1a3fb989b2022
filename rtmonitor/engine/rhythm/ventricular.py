"""Turns the waveform's probabilities into episodes of VF and VT that do not flicker.

Evidence is a running sum of each frame's probability less a bar, kept from falling below zero.
"""

import numpy as np

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.vectors import clamp
from rtmonitor.engine.rhythm.waveform import ARTEFACT, FIBRILLATION, ORGANISED, TACHYCARDIA

NOTICED_S = 1.8  # of a rhythm, before the network sees it

VF_BAR, VF_EVIDENCE = 0.5, 2.2  # five frames of plain VF
VT_BAR, VT_EVIDENCE = 0.6, 1.3

# What a frame of each kind adds towards the end of VF, which comes at 1.
PLAINLY_ORGANISED = 0.97
PLAIN_ENDS = 0.25  # less amid artefact, whose spikes can pass for beats
DISTURBANCE_FRAMES = 8
STILLNESS_ENDS = 0.05  # 8 s: an amplifier stays railed for some seconds after a shock
FIBRILLATION_ENDS = -0.22
# A short run often stops by itself, but lasting VF is only hidden by resuscitation or grows slow.
# So these count for less as the episode ages.
ORGANISED_ENDS = 0.12
TACHYCARDIA_ENDS = 0.8
SLUGGISH_ENDS = 0.04
ARTEFACT_ENDS = 0.015
AGEING_FRAMES = 7
OLDEST = 14.0

FLUTTER_REGULARITY = 0.8
FLUTTER_BPM = 330
TRAIT_FRAMES = 3

VENTRICULAR = np.dtype(
    [
        ("vf_evidence", "f8"),
        ("vt_evidence", "f8"),
        ("recovery", "f8"),
        ("age", "f8"),  # 1 to OLDEST
        ("disturbance", "f8"),  # running share of artefact and stillness within VF
        ("vf_onset", "f8"),  # s
        ("vt_onset", "f8"),
        ("ended", "f8"),  # the last VF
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
    fresh = not state.vf and state.vt_evidence == 0
    if fresh:
        state.vt_onset = max(time - NOTICED_S, state.ended)
    if not state.vf and state.vf_evidence == 0:
        state.vf_onset = max(time - NOTICED_S, state.ended)
    if vf + vt > VF_BAR:
        share = 1 if fresh else 1 / TRAIT_FRAMES
        state.rate += share * (waveform.rate - state.rate)
        state.regularity += share * (waveform.regularity - state.regularity)
    gathered = state.vf_evidence
    state.vf_evidence = _add(state.vf_evidence, vf - VF_BAR, waveform.coarseness, VF_EVIDENCE)
    state.vt_evidence = _add(state.vt_evidence, vf + vt - VT_BAR, waveform.coarseness, VT_EVIDENCE)
    # While VF is gathering evidence, a moment of VT first would only be one more alarm.
    begins = state.vt_evidence >= VT_EVIDENCE and (state.vf or state.vf_evidence <= gathered)
    state.vt = state.vt_evidence > 0 if state.vt else begins
    if state.vf:
        organised, sluggish = probability[ORGANISED], waveform.sluggish
        state.age = min(state.age + vf / AGEING_FRAMES, OLDEST)
        ending = ORGANISED_ENDS * organised + ARTEFACT_ENDS * artefact
        ending += TACHYCARDIA_ENDS * (vt - sluggish) + SLUGGISH_ENDS * sluggish
        still = 1 - organised - vt - vf - artefact
        state.disturbance += (artefact + still - state.disturbance) / DISTURBANCE_FRAMES
        plain = (organised > PLAINLY_ORGANISED) * (1 - state.disturbance) ** 2
        ending = ending / state.age + PLAIN_ENDS * plain
        ending += STILLNESS_ENDS * still + FIBRILLATION_ENDS * vf
        state.recovery = max(state.recovery + ending, 0.0)
        if state.recovery >= 1:
            state.vf, state.vf_evidence = False, 0.0
            state.vt_onset = state.ended = time
    elif state.vf_evidence >= VF_EVIDENCE:
        state.vf, state.recovery, state.age, state.disturbance = True, 0.0, 1.0, 0.0
    row.vf, row.wave_rate = state.vf, state.rate
    row.vf_onset = state.vf_onset if state.vf else state.vt_onset
    row.wide_fast = state.vt and not state.vf
    row.flutter = state.vf and state.regularity > FLUTTER_REGULARITY and state.rate < FLUTTER_BPM
    row.vf_probability, row.vt_probability, row.artefact_probability = vf, vt, artefact


@kernel
def _add(evidence: float, excess: float, coarseness: float, enough: float) -> float:
    """Fine waves are more often noise, so they take longer to be believed."""
    return clamp(evidence + (excess * coarseness if excess > 0 else excess), 0.0, enough)

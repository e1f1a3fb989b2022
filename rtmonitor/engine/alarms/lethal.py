"""The lethal alarms, as one state machine. At most one of them is on.

Each begins and ends only on the evidence in TRANSITIONS. Artefact is evidence of nothing: it raises
no lethal alarm, and ends none.
"""

import numpy as np

from rtmonitor.engine.alarms.state import (
    ASYSTOLE,
    VF,
    VT,
    begin,
    end,
    interval,
    rate_over,
    slot,
    time_of,
)
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import SETTLED_S, F, N, Q, S, V

NONE = -1
(
    VF_WAVES,  # the waveform is VF
    VT_WAVES,  # the waveform is VT, at the VT rate
    V_RUN,  # enough V beats at the VT rate
    STANDSTILL,  # no beat for the asystole limit, in a trace where none can have been missed
    ORGANISED_WAVES,  # the waveform is neither VF nor VT
    OTHER_BEATS,  # beats in a row that are not the tachycardia's
    A_BEAT,
    SIGNAL_LOST,  # a technical alarm has taken over
) = range(8)

# From, on, to. The first row that applies is taken.
TRANSITIONS = np.array(
    [
        (NONE, VF_WAVES, VF),
        (NONE, V_RUN, VT),
        (NONE, VT_WAVES, VT),
        (NONE, STANDSTILL, ASYSTOLE),
        (VT, VF_WAVES, VF),
        (VT, STANDSTILL, ASYSTOLE),
        (VT, OTHER_BEATS, NONE),
        (VT, SIGNAL_LOST, NONE),
        (VF, VT_WAVES, VT),
        (VF, STANDSTILL, ASYSTOLE),
        (VF, ORGANISED_WAVES, NONE),
        (VF, SIGNAL_LOST, NONE),
        (ASYSTOLE, VF_WAVES, VF),
        (ASYSTOLE, VT_WAVES, VT),
        (ASYSTOLE, A_BEAT, NONE),
        (ASYSTOLE, SIGNAL_LOST, NONE),
    ]
)

FOREIGN = 0.8  # correlation with the normal beat: below it, a beat may be VT whatever its label
FOREIGN_IF_SUDDEN = 0.97  # the same, to go on with a VT whose sudden rate has not changed
ALIEN = 0.5  # mean correlation so low that one wrong label is forgiven
SURE_V = 0.85  # mean probability of V over a run, at which the labels alone are enough
SUSTAINED_BEATS = 16  # V or aberrant beats in a row, which are enough too
AGREES, AGREE_WITHIN_S = 0.5, 1.2  # probability of VT or VF that confirms a less certain run
ARTEFACT = 0.5  # probability above which a run must be regular and of one shape
REGULAR = 0.2  # of the mean interval
SLOWING = 1.15  # times the VT interval: VT that hovers at the limit is one episode
ENDING_BEATS = 3  # so that a capture beat or two does not end VT
# Beats of the patient's own conducted shape cannot march through VT or VF.
OWN_CORRELATION, OWN_BEATS, OWN_WITHIN_S = 0.9, 3, 3.0


@kernel
def decide(s: Record, evidence: int, onset: float, count: int, value: float) -> None:
    """Take one piece of evidence, dated `onset`. `count` and `value` describe the new alarm."""
    for row in range(len(TRANSITIONS)):
        if TRANSITIONS[row, 0] == s.lethal and TRANSITIONS[row, 1] == evidence:
            if s.lethal != NONE:
                onset = max(onset, s.changed[s.lethal])
                end(s, s.lethal, onset)
            s.lethal = TRANSITIONS[row, 2]
            if s.lethal != NONE:
                begin(s, s.lethal, onset, count, value)
                s.heart_seen = True
            return


@kernel
def weigh_beat(s: Record) -> None:
    """The evidence of the latest beat. It is weighed again if its label changes."""
    if s.lethal == VT:
        run = 0
        while run < min(s.connected - 1, ENDING_BEATS) and not _belongs_to_vt(s, run):
            run += 1
        if run == 0 and s.count[VT]:
            s.count[VT] += s.vt_counted < s.beats
            s.vt_counted = s.beats
        if run == ENDING_BEATS and not s.vt_waves and s.artefact < ARTEFACT:
            decide(s, OTHER_BEATS, time_of(s, run), 0, 0.0)
            s.waves_seen = -np.inf
    elif s.connected >= s.vt_beats:
        _weigh_run(s)


@kernel
def weigh_waveform(s: Record, row: Record) -> None:
    """The evidence of a status."""
    if s.artefact == 1:
        s.oversized = row.time
    if row.vf_probability + row.vt_probability > AGREES and s.artefact < ARTEFACT:
        s.waves_seen = row.time
        if row.time - s.suspect_end <= AGREE_WITHIN_S:
            _raise_run(s)
    believed = _own_beats(s, row.time) < OWN_BEATS
    s.vt_waves = row.wide_fast and believed and row.wave_rate >= s.vt_bpm
    if row.vf and (believed or s.lethal == VF):
        decide(s, VF_WAVES, row.vf_onset, int(row.flutter), float(row.wave_rate))
        s.count[VF], s.value[VF] = row.flutter, row.wave_rate
    elif s.vt_waves:
        decide(s, VT_WAVES, row.vf_onset, 0, float(row.wave_rate))
    elif row.silent_probability < 0.5:
        decide(s, ORGANISED_WAVES, row.vf_onset, 0, 0.0)
    if s.lethal == VT and (s.vt_waves or s.count[VT]):
        counted = s.count[VT] and s.connected >= s.vt_beats and _belongs_to_vt(s, 0)
        if counted or not s.count[VT]:
            s.value[VT] = rate_over(s, s.vt_beats - 1) if counted else row.wave_rate


@kernel
def _weigh_run(s: Record) -> None:
    """Whether the latest beats are VT, or would be if the waveform agreed."""
    beats, ventricular, fused, certainty, shapes = s.vt_beats, 0, 0, 0.0, 0
    rate, regular, correlation = rate_over(s, beats - 1), True, 0.0
    for back in range(beats):
        i, first = slot(s, back), back == beats - 1
        named = s.labels[i] == V or s.labels[i] == F
        # The first beat of VT often fuses with a conducted one, and is merely early.
        if not (named or s.correlations[i] < FOREIGN or (first and s.labels[i] == S)):
            return
        ventricular += named
        correlation += s.correlations[i] / beats
        certainty += (1.0 if s.labels[i] == F else s.v_probability[i]) / beats
        if not first:
            fused += s.labels[i] == F  # half conducted, so it is the one odd label allowed
            shapes += s.templates[i] != s.templates[slot(s, back + 1)] or not s.templates[i]
            regular &= abs(interval(s, back) * rate / 60 - 1) <= REGULAR
    # Artefact is seldom regular and of one shape.
    readable = s.artefact < ARTEFACT or (regular and shapes <= 1)
    readable &= time_of(s, beats - 1) > max(s.oversized, SETTLED_S)
    sustained = _is_sustained(s)
    if (ventricular or sustained) and rate >= s.vt_bpm and readable:
        s.suspect_start, s.suspect_end, s.suspect_rate = time_of(s, beats - 1), s.last_beat, rate
        sure = ventricular - fused >= beats - 1 and (certainty >= SURE_V or correlation < ALIEN)
        if sure or sustained or s.last_beat - s.waves_seen <= AGREE_WITHIN_S:
            _raise_run(s)


@kernel
def _is_sustained(s: Record) -> bool:
    """A lasting tachycardia of another shape is VT until shown otherwise, though it may be SVT."""
    sustained = s.connected >= SUSTAINED_BEATS
    for back in range(SUSTAINED_BEATS):
        i = slot(s, back)
        aberrant = s.labels[i] == S and s.correlations[i] < FOREIGN
        sustained &= s.labels[i] == V or aberrant
    return bool(sustained)


@kernel
def _raise_run(s: Record) -> None:
    s.vt_counted, s.suspect_end = s.beats, -np.inf
    decide(s, V_RUN, s.suspect_start, s.vt_beats, s.suspect_rate)


@kernel
def _belongs_to_vt(s: Record, back: int) -> bool:
    """Whatever its label, a fast beat of a foreign or ectopic shape is more of the same."""
    i = slot(s, back)
    fast = interval(s, back) <= SLOWING * 60 / s.vt_bpm
    foreign = s.ectopic[i] or s.correlations[i] < (FOREIGN_IF_SUDDEN if s.sudden[i] else FOREIGN)
    return bool(fast and (foreign or (s.labels[i] != N and s.labels[i] != S)))


@kernel
def _own_beats(s: Record, now: float) -> int:
    """How many of the recent beats are plainly conducted. A pacemaker fires through VF."""
    count = back = 0
    while back < min(s.connected, 4 * OWN_BEATS) and now - time_of(s, back) <= OWN_WITHIN_S:
        i = slot(s, back)
        conducted = s.labels[i] != V and s.labels[i] != Q and not s.ectopic[i]
        count += conducted and s.correlations[i] > OWN_CORRELATION
        back += 1
    return count

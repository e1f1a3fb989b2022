"""VT and VF, with the beats and the waveform each checked against the other."""

from rtmonitor.engine.alarms.state import (
    NO_TEMPLATE,
    STATUS_S,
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
from rtmonitor.engine.findings import F, N, Q, S, V

FOREIGN = (
    0.8  # correlation to the normal beat: below it, a beat may belong to VT whatever its label
)
SURE_V = 0.9  # mean V probability at which the labels alone are enough
ALIEN = 0.5  # mean correlation so low that less is asked of the labels
CONFIRMED_WAVEFORM = 0.7  # probability of VT or VF that confirms less certain labels
CONFIRMED_CORRELATION = 0.75  # their mean correlation must be lower, or it is SVT with aberrancy
CONFIRM_WITHIN_S = 1.2  # the waveform's verdict lags the beats
SUSTAINED_BEATS = 16  # V labels in a row that are VT if the beats are wide or foreign
WIDE_S = 0.14
ARTEFACT = 0.5  # probability above which V labels are not believed
REGULAR = 0.2  # of the mean interval
VT_HOLD_S = 2.5  # bridges a capture beat or a missed one, so that one episode is one alarm

# Beats of the patient's own shape cannot march through VT or VF.
OWN_CORRELATION = 0.9
OWN_NARROW_S = 0.12
OWN_RESTING_BPM = 90  # a wide shape is the patient's own if it has been the normal one below this
OWN_WITHIN_S = 3.0
OWN_BEATS_AGAINST_VT = 2
OWN_BEATS_AGAINST_VF = 3

DISTURBED = 0.3  # mean artefact probability of late, from which an alarm needs more evidence
WAVEFORM_AMID_ARTEFACT_S = 4.0  # of VT or VF waveform, less the other waveform since
VF_NOTICED_S = 3.0  # the detector's usual delay
RESUSCITATION_S = 120.0  # after VF, artefact is to be expected and asks for no more evidence


@kernel
def judge_vt_beats(s: Record) -> None:
    """Raise or prolong VT for the latest beat."""
    beats, latest = s.vt_beats, slot(s, 0)
    if (
        s.labels[latest] == N
        and s.correlation[latest] > OWN_CORRELATION
        and s.rate < OWN_RESTING_BPM
    ):
        s.own_template = s.templates[latest]
    if s.on[VT] and s.labels[latest] == V and interval(s, 0) <= 60 / s.vt_bpm:
        s.vt_seen = s.last_beat
        s.count[VT] += s.count[VT] > 0 and s.vt_counted < s.beats
        s.vt_counted = s.beats
    if s.on[VT] or s.connected < beats:
        return
    ventricular, certainty, correlation = 0, 0.0, 0.0
    for back in range(beats):
        i = slot(s, back)
        # The first beat of VT often fuses with a conducted one, and is merely early.
        opener = back == beats - 1 and s.labels[i] == S
        if s.labels[i] != V and s.correlation[i] >= FOREIGN and not opener:
            return
        ventricular += s.labels[i] == V
        certainty += (1.0 if s.labels[i] == F else s.v_probability[i]) / beats
        correlation += s.correlation[i] / beats
    rate = rate_over(s, beats - 1)
    alien = correlation < ALIEN
    if rate < s.vt_bpm or ventricular <= (0 if alien else beats // 2):
        return
    monomorphic = certainty >= SURE_V and _is_monomorphic(s, beats, 60 / rate)
    if s.artefact > ARTEFACT and not monomorphic:
        return
    aberrant = correlation >= CONFIRMED_CORRELATION
    sustained = s.run >= SUSTAINED_BEATS and (s.widths[latest] >= WIDE_S or not aberrant)
    sure = (certainty >= SURE_V or alien) and ventricular >= beats - 1
    if sure or sustained or not aberrant:
        s.suspect_start = min(time_of(s, beats - 1), s.run_start if sustained else s.last_beat)
        s.suspect_end, s.suspect_rate = s.last_beat, rate
        s.suspect_beats = max(beats, s.run if sustained else 0)
        believed = (sure or sustained) and (monomorphic or s.disturbance < DISTURBED)
        if believed or s.last_beat - s.waveform_seen <= CONFIRM_WITHIN_S:
            _confirm(s)


@kernel
def judge_waveform(s: Record, row: Record) -> None:
    """Follow the VF and VT detectors, unless the beats or the recent artefact gainsay them."""
    now, ventricular = row.time, row.vf_probability + row.vt_probability
    if ventricular >= CONFIRMED_WAVEFORM:
        s.waveform_seen = now
    s.waveform_s = max(s.waveform_s + (STATUS_S if s.waveform_seen == now else -STATUS_S), 0.0)
    s.waveform_s = min(s.waveform_s, WAVEFORM_AMID_ARTEFACT_S)
    credible = s.disturbance < DISTURBED or s.waveform_s >= WAVEFORM_AMID_ARTEFACT_S
    credible |= now - s.vf_seen < RESUSCITATION_S
    if not row.vf:
        end(s, VF, now)
    elif s.on[VF] or (credible and _own_beats(s, now) < OWN_BEATS_AGAINST_VF):
        s.vf_seen = now
        # The detector dates the whole ventricular episode, which may have begun as VT.
        onset = max(row.vf_onset, now - VF_NOTICED_S) if s.on[VT] else row.vf_onset
        begin(s, VF, onset, int(row.flutter), float(row.wave_rate))
        end(s, VT, max(onset, s.vt_seen))
        return

    if s.suspect_beats and s.waveform_seen == now and now - s.suspect_end <= CONFIRM_WITHIN_S:
        _confirm(s)
    wide_fast = row.wide_fast and row.wave_rate >= s.vt_bpm
    wide_fast &= now - s.vf_seen > VT_HOLD_S  # the detector still sees the last of the VF
    if wide_fast and credible and not s.on[VT] and _own_beats(s, now) < OWN_BEATS_AGAINST_VT:
        begin(s, VT, row.vf_onset, 0, float(row.wave_rate))
    if wide_fast:
        s.vt_seen = now
    elif now - s.vt_seen > VT_HOLD_S:
        end(s, VT, s.vt_seen)


@kernel
def _confirm(s: Record) -> None:
    begin(s, VT, s.suspect_start, s.suspect_beats, s.suspect_rate)
    s.vt_seen, s.vt_counted, s.suspect_beats = max(s.vt_seen, s.suspect_end), s.beats, 0


@kernel
def _is_monomorphic(s: Record, beats: int, mean_interval: float) -> bool:
    """Whether the latest beats are regular and of one shape, which artefact seldom is."""
    changes = 0
    for back in range(beats - 1):
        shape = s.templates[slot(s, back)]
        changes += shape == NO_TEMPLATE or shape != s.templates[slot(s, back + 1)]
        if abs(interval(s, back) - mean_interval) > REGULAR * mean_interval:
            return False
    return changes <= 1  # the first beat of a run often differs


@kernel
def _own_beats(s: Record, now: float) -> int:
    """How many of the recent beats are plainly conducted. A pacemaker fires through VF."""
    count = back = 0
    while back < min(s.connected, SUSTAINED_BEATS) and now - time_of(s, back) <= OWN_WITHIN_S:
        i = slot(s, back)
        conducted = s.labels[i] != V and s.labels[i] != Q
        own = s.widths[i] < OWN_NARROW_S or s.templates[i] == s.own_template
        count += conducted and own and s.correlation[i] > OWN_CORRELATION
        back += 1
    return count

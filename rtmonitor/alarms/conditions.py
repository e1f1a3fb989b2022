"""The compiled pass over the findings, which hands each row to the conditions."""

import math

from rtmonitor.alarms.ectopy import count_pvcs, forget_pattern, judge_ectopy
from rtmonitor.alarms.episodes import judge_af, judge_st
from rtmonitor.alarms.rate import forget_rate, judge_rate
from rtmonitor.alarms.runs import close_run, judge_run, judge_vt_waveform, relabel_run
from rtmonitor.alarms.silence import break_silence, judge_contact, judge_silence
from rtmonitor.alarms.state import (
    ALARM_COUNT,
    ASYSTOLE,
    LEAD_OFF,
    NO_SIGNAL,
    NOISE,
    NOTICES,
    VF,
    VT,
    begin,
    end,
    report,
    slot,
)
from rtmonitor.compiled import Record, Records, entry, kernel
from rtmonitor.findings import BEAT, PACED, RELABEL, STATUS

WITHHELD = -1  # the kind of a row that users do not get
END = 3  # the kind of the row that Judge makes up when the input ends
MOST_NOTICES_A_ROW = 4 * ALARM_COUNT
LONGEST_INTERVAL_S = 10.0  # after a longer arrest, the rate starts afresh
PACED_BEATS = 8  # the memory of the paced share


@entry("alarms")
def judge_rows(state: Records, rows: Records) -> int:
    """Judge rows until the notices are nearly full. Returns how many notices there are.

    `rows_done` says how far it came.
    """
    s = state[0]
    s.notices = s.rows_done = 0
    while s.rows_done < len(rows) and s.notices < NOTICES - MOST_NOTICES_A_ROW:
        row = rows[s.rows_done]
        s.rows_done += 1
        s.emitted = row.emitted
        if s.settings_changed:
            _apply_switches(s)
        if row.kind == STATUS:
            _status(s, row)
        elif row.kind == BEAT:
            _beat(s, row)
        elif row.kind == RELABEL:
            _relabel(s, row)
        elif row.kind == END:
            _interrupt(s, row.time)
            for alarm in range(ALARM_COUNT):
                end(s, alarm, row.time)
    return int(s.notices)


@kernel
def _beat(s: Record, row: Record) -> None:
    s.withheld = s.on[VF]
    if s.withheld:  # the detector fires on fibrillation waves
        row.kind = WITHHELD
        return
    if not row.rr <= LONGEST_INTERVAL_S or s.last_beat < s.last_gap <= row.time:
        _interrupt(s, s.last_beat)
    if s.rate == 0:
        s.rate = math.nan
    if s.unbroken > 0:
        judge_ectopy(s)
    break_silence(s, row)
    s.beats += 1
    latest = slot(s, 0)
    s.times[latest] = row.time
    s.templates[latest] = row.template
    s.widths[latest] = row.qrs_width
    s.likeness[latest] = row.likeness
    s.trust[latest] = row.beat_probability
    s.labels[latest] = row.label
    s.v_probability[latest] = row.v_probability
    s.paced += ((row.morphology == PACED) - s.paced) / PACED_BEATS
    if not s.on[NOISE]:
        s.unbroken += 1
        judge_run(s)
        judge_rate(s)


@kernel
def _relabel(s: Record, row: Record) -> None:
    if s.withheld:
        row.kind = WITHHELD
        return
    latest = slot(s, 0)
    was, s.labels[latest] = s.labels[latest], row.label
    s.v_probability[latest] = row.v_probability
    if s.unbroken > 0 and was != row.label:
        relabel_run(s, was)


@kernel
def _status(s: Record, row: Record) -> None:
    now = row.time
    live = judge_contact(s, row)
    if row.vf:
        begin(s, VF, row.vf_onset, int(row.flutter), float(row.wave_rate))
        end(s, VT, now)
    else:
        end(s, VF, now)
        judge_vt_waveform(s, row)
    judge_silence(s, row)
    blind = s.on[VF] or s.on[NOISE] or s.on[LEAD_OFF] or s.on[NO_SIGNAL]
    if blind:
        _interrupt(s, now)
        forget_rate(s, now)
    elif s.on[ASYSTOLE]:
        close_run(s, now)
        s.rate = 0.0
    count_pvcs(s, now)
    judge_af(s, row, live and not blind)
    if s.calibrated:
        judge_st(s, row)


@kernel
def _interrupt(s: Record, time: float) -> None:
    """No run, pattern or interval reaches from the beats so far to the next."""
    if s.unbroken > 0:
        judge_ectopy(s)
        close_run(s, time)
        forget_pattern(s, time)
        s.unbroken = s.fast_beats = 0


@kernel
def _apply_switches(s: Record) -> None:
    s.settings_changed = False
    for alarm in range(ALARM_COUNT):
        if s.reported[alarm] != (s.on[alarm] and s.enabled[alarm]):
            s.changed[alarm] = s.emitted
            report(s, alarm)

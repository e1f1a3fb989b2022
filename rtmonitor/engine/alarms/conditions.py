"""The compiled pass over the findings, which hands each row to the conditions."""

import math

from rtmonitor.engine.alarms import lethal
from rtmonitor.engine.alarms.contact import check_contact
from rtmonitor.engine.alarms.ectopy import count_pvcs, forget_pattern, forget_pvcs, judge_ectopy
from rtmonitor.engine.alarms.episodes import judge_af, judge_st
from rtmonitor.engine.alarms.intervals import judge_intervals
from rtmonitor.engine.alarms.noise import note_doubt
from rtmonitor.engine.alarms.rate import NARROW_S, forget_fast_rate, forget_rate, judge_rate
from rtmonitor.engine.alarms.runs import close_run, count_run, judge_run, uncount_run
from rtmonitor.engine.alarms.silence import break_silence, close_wait, judge_silence, note_trace
from rtmonitor.engine.alarms.state import (
    ALARM_COUNT,
    ASYSTOLE,
    LEAD_OFF,
    NO_HEARTBEAT,
    NO_SIGNAL,
    NOISE,
    NOTICES,
    STATE,
    VF,
    end,
    report,
    slot,
)
from rtmonitor.engine.compiled import Record, Records, array, entry, kernel
from rtmonitor.engine.findings import BEAT, FINDING, PACED, RELABEL, STATUS, N

END = 3  # the kind of the row that AlarmDetector makes up when the input ends
MOST_NOTICES_A_ROW = 4 * ALARM_COUNT
LONGEST_INTERVAL_S = 10.0  # after a longer arrest, the rate starts afresh
SHARE_BEATS = 8  # the memory of the shares of paced, wide and ectopic beats


@entry(array(STATE), array(FINDING), sources=("alarms",))
def process_rows(state: Records, rows: Records) -> int:
    """Read rows until the notices are nearly full. Returns how many notices there are.

    `rows_done` says how far it came.
    """
    s = state[0]
    s.notices = s.rows_done = s.withheld_rows = 0
    while (
        s.rows_done < len(rows) and max(s.notices + MOST_NOTICES_A_ROW, s.withheld_rows) < NOTICES
    ):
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
            close_wait(s, row.time)
            _interrupt(s, row.time)
            for alarm in range(ALARM_COUNT):
                end(s, alarm, row.time)
    return int(s.notices)


@kernel
def _beat(s: Record, row: Record) -> None:
    s.withheld = s.on[VF]
    if s.withheld:  # the detector fires on fibrillation waves
        _withhold(s)
        return
    if not row.rr <= LONGEST_INTERVAL_S or s.last_beat < s.last_gap <= row.time:
        _interrupt(s, s.last_beat)
    if s.rate == 0:
        s.rate = math.nan
    if s.unbroken > 0:
        judge_ectopy(s)
    if s.beats > 0:
        note_doubt(s, float(s.beat_probability))
        s.ectopy += ((s.labels[slot(s, 0)] != N) - s.ectopy) / SHARE_BEATS
    break_silence(s, row)
    s.beats += 1
    s.connected += 1
    latest = slot(s, 0)
    s.times[latest] = row.time
    s.templates[latest] = row.template
    s.widths[latest] = row.qrs_width
    s.correlations[latest], s.ectopic[latest] = row.correlation, row.ectopic
    s.sudden[latest] = row.sudden
    memory = min(s.beats, SHARE_BEATS)
    s.paced += ((row.morphology == PACED) - s.paced) / memory
    s.wide += ((row.qrs_width >= NARROW_S) - s.wide) / memory
    _label(s, row)
    if not s.on[NOISE]:
        s.unbroken += 1
        judge_rate(s)


@kernel
def _withhold(s: Record) -> None:
    s.withheld_row[s.withheld_rows] = s.rows_done - 1
    s.withheld_rows += 1


@kernel
def _relabel(s: Record, row: Record) -> None:
    if s.withheld:
        _withhold(s)
    elif s.connected > 0:
        uncount_run(s)
        _label(s, row)


@kernel
def _label(s: Record, row: Record) -> None:
    latest = slot(s, 0)
    s.labels[latest], s.v_probability[latest] = row.label, row.v_probability
    s.beat_probability = row.beat_probability
    count_run(s)
    lethal.weigh_beat(s)
    judge_run(s)


@kernel
def _status(s: Record, row: Record) -> None:
    now = row.time
    live, s.artefact = check_contact(s, row), row.artefact_probability
    note_trace(s, row)
    if live:
        lethal.weigh_waveform(s, row)
    judge_silence(s, row)
    lost = s.on[VF] or s.on[LEAD_OFF] or s.on[NO_SIGNAL]
    if lost:
        _interrupt(s, now)
    if lost or s.on[NOISE]:  # VT is still sought in noise, and nothing else is
        s.unbroken = 0
        forget_pattern(s, now)
        forget_rate(s, now)
    if s.run and now - s.last_beat > s.asystole_s:
        close_run(s, now)
    if s.on[ASYSTOLE]:
        forget_pattern(s, now)
        forget_fast_rate(s, now)
    if s.on[LEAD_OFF] or s.on[NO_SIGNAL]:
        forget_pvcs(s, now)
    count_pvcs(s, now)
    readable = not (lost or s.on[NOISE] or s.on[NO_HEARTBEAT])
    judge_af(s, row, live and readable)
    judge_intervals(s, row, readable)
    if s.calibrated:
        judge_st(s, row)


@kernel
def _interrupt(s: Record, time: float) -> None:
    """No run, pattern or interval reaches from the beats so far to the next."""
    if s.unbroken > 0:
        judge_ectopy(s)
    close_run(s, time)
    forget_pattern(s, time)
    s.connected = s.unbroken = s.fast_beats = 0


@kernel
def _apply_switches(s: Record) -> None:
    s.settings_changed = False
    for alarm in range(ALARM_COUNT):
        if s.reported[alarm] != (s.on[alarm] and s.enabled[alarm]):
            s.changed[alarm] = s.emitted
            report(s, alarm)

"""Runs of ventricular beats, from a single PVC to VT."""

from rtmonitor.alarms.state import (
    NSVT,
    PVC,
    PVC_COUPLET,
    PVC_RUN,
    STATUS_S,
    VENT_RHYTHM,
    VT,
    begin,
    end,
    rate_over,
    slot,
    time_of,
)
from rtmonitor.compiled import Record, kernel
from rtmonitor.findings import V

VT_HOLD_S = 2.5  # bridges a capture beat or a missed one, so that one episode is one alarm


@kernel
def judge_run(s: Record) -> None:
    """Extend or close the run for the latest beat."""
    if s.labels[slot(s, 0)] != V:
        close_run(s, s.last_beat)
        return
    if s.run == 0:
        s.run_start = s.last_beat
    s.run += 1
    s.run_end = s.last_beat
    if s.run < s.vt_beats:
        return
    s.run_named = True
    rate = rate_over(s, s.vt_beats - 1)
    if rate >= s.vt_bpm:
        s.vt_seen = s.last_beat
        end(s, VENT_RHYTHM, s.last_beat)
        begin(s, VT, time_of(s, s.vt_beats - 1), s.run, rate)
    elif not s.on[VT]:
        begin(s, VENT_RHYTHM, s.run_start, s.run, rate)


@kernel
def relabel_run(s: Record, was: int) -> None:
    """Mend the run after the latest beat's label has changed."""
    if was == V:
        s.run -= 1
        s.run_end = time_of(s, 1)
    judge_run(s)


@kernel
def close_run(s: Record, time: float) -> None:
    """Name a run that has ended too soon to be VT or a ventricular rhythm."""
    if s.run == 0:
        return
    if not (s.run_named or s.on[VT]):
        alarm, rate = PVC, 0.0
        if s.run > 1:
            rate = 60 * (s.run - 1) / (s.run_end - s.run_start)
            alarm = PVC_COUPLET if s.run == 2 else NSVT if rate >= s.vt_bpm else PVC_RUN
        begin(s, alarm, s.run_start, s.run, rate)
        end(s, alarm, time)
    end(s, VENT_RHYTHM, time)
    s.run = 0
    s.run_named = False


@kernel
def judge_vt_waveform(s: Record, row: Record) -> None:
    """Raise VT from the waveform, and end it when neither beats nor waveform show it."""
    s.wide_fast_s = s.wide_fast_s + STATUS_S if row.wide_fast else 0.0
    if row.wide_fast and row.wave_rate >= s.vt_bpm:
        s.vt_seen = row.time
        if not s.on[VT]:
            begin(s, VT, row.vf_onset, 0, float(row.wave_rate))
    elif row.time - s.vt_seen > VT_HOLD_S:
        end(s, VT, s.vt_seen)

"""Runs of ventricular beats short of VT: a single PVC, a couplet, a salvo, a slow rhythm."""

from rtmonitor.engine.alarms.state import (
    NOISE,
    NSVT,
    PVC,
    PVC_COUPLET,
    PVC_RUN,
    VENT_RHYTHM,
    VT,
    begin,
    end,
    rate_over,
    slot,
    time_of,
)
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import V

CAPTURE_AFTER = 3  # ventricular beats, after which a single other one does not end their rhythm


@kernel
def is_ventricular(s: Record, back: int) -> bool:
    """Whether a beat is V, or only more of a ventricular rhythm's own shape."""
    i = slot(s, back)
    return bool(s.labels[i] == V or (s.on[VENT_RHYTHM] and s.ectopic[i]))


@kernel
def _is_capture(s: Record) -> bool:
    """Whether the latest beat, which is not ventricular, may only interrupt that rhythm."""
    capture = s.on[VENT_RHYTHM] != 0
    for back in range(1, CAPTURE_AFTER + 1):
        capture &= is_ventricular(s, back)
    return bool(capture)


@kernel
def count_run(s: Record) -> None:
    """Add the latest beat to the run, if it is ventricular."""
    if is_ventricular(s, 0):
        if s.run == 0:
            s.run_start = s.last_beat
        s.run += 1
        s.run_end = s.last_beat


@kernel
def uncount_run(s: Record) -> None:
    """Take the latest beat out of the run, before its label changes."""
    if s.run > 0 and s.run_end == s.last_beat:
        s.run -= 1
        s.run_end = time_of(s, 1)


@kernel
def judge_run(s: Record) -> None:
    """Name a long run as soon as it is long, and close a run that the latest beat ends."""
    s.run_named |= s.on[VT] != 0
    if not is_ventricular(s, 0):
        if not _is_capture(s):
            captured = s.on[VENT_RHYTHM] and not is_ventricular(s, 1)
            close_run(s, time_of(s, int(captured)))
    elif s.on[VT]:
        for alarm in (VENT_RHYTHM, NSVT):
            end(s, alarm, s.last_beat)
    elif s.run >= s.vt_beats and not s.on[NOISE]:
        # A fast run gets here only if VT is in doubt, and it must not pass in silence.
        rate = rate_over(s, s.vt_beats - 1)
        start = time_of(s, s.vt_beats - 1)
        begin(s, NSVT if rate >= s.vt_bpm else VENT_RHYTHM, start, s.run, rate)
        s.run_named = True


@kernel
def close_run(s: Record, time: float) -> None:
    """Name a run that has ended while it was short."""
    jolt = not s.heart_seen and time - s.last_beat > s.asystole_s  # no beats before it or after
    if s.run > 0 and not (s.run_named or s.on[VT] or s.on[NOISE] or jolt):
        alarm, rate = PVC, 0.0
        if s.run > 1:
            rate = 60 * (s.run - 1) / (s.run_end - s.run_start)
            alarm = PVC_COUPLET if s.run == 2 else NSVT if rate >= s.vt_bpm else PVC_RUN
        begin(s, alarm, s.run_start, s.run, rate)
        end(s, alarm, time)
    elif s.run_named:
        for alarm in (VENT_RHYTHM, NSVT):
            end(s, alarm, time)
    s.run = 0
    s.run_named = False

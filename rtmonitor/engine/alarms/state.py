"""What the alarm conditions remember, and how they switch an alarm on and off."""

import numpy as np

from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor_drivers.limits import MAX_LEADS

# In the order of `ALARMS`.
ASYSTOLE, VF, VT, EXTREME_BRADY, EXTREME_TACHY = range(5)
NSVT, VENT_RHYTHM, PVC_RUN, R_ON_T, PVC_RATE, SVT, PAUSE, BRADY, TACHY, AF, ST = range(5, 16)
BIGEMINY, TRIGEMINY, PVC_COUPLET, MULTIFORM, PVC, LEAD_OFF, NO_SIGNAL, NOISE = range(16, 24)
NO_HEARTBEAT, ONE_LEAD_OFF, AV_BLOCK, QTC = range(24, 28)
ALARM_COUNT = len(ALARMS)

BEATS = 64  # more than any limit counts
PVCS = 512  # more than a minute holds
NOTICES = 512
NO_TEMPLATE = 0

# The settings that the conditions read.
LIMIT_NAMES = (
    *("asystole_s", "pause_s", "vt_bpm", "vt_beats", "extreme_brady_bpm", "extreme_brady_beats"),
    *("brady_bpm", "tachy_bpm", "extreme_tachy_bpm", "extreme_tachy_beats", "svt_bpm"),
    *("svt_beats", "pvcs_per_minute", "geminy_cycles", "st_mv", "st_s"),
    *("qtc_ms", "qtc_rise_ms", "qtc_s"),
)

STATE = np.dtype(
    [
        *(
            (name, "i8" if name.endswith(("beats", "cycles", "minute")) else "f8")
            for name in LIMIT_NAMES
        ),
        ("enabled", "u1", (ALARM_COUNT,)),
        ("settings_changed", "?"),
        ("qtc_exponent", "f8"),
        ("calibrated", "?"),
        ("leads", "i8"),
        ("emitted", "f8"),  # of the row in hand
        ("rows_done", "i8"),
        ("notice", "f8", (NOTICES, 6)),  # time, emitted, alarm, on, count, value
        ("notices", "i8"),  # how many wait to be collected
        ("withheld_row", "i8", (NOTICES,)),  # the rows of this pass that users do not get
        ("withheld_rows", "i8"),
        # Each alarm. `count` and `value` are its evidence, as wording.py reads them.
        ("on", "u1", (ALARM_COUNT,)),
        ("reported", "u1", (ALARM_COUNT,)),  # on and enabled
        ("changed", "f8", (ALARM_COUNT,)),
        ("count", "i8", (ALARM_COUNT,)),
        ("value", "f8", (ALARM_COUNT,)),
        # The latest beats; beat number i is at i % BEATS.
        ("beats", "i8"),
        ("connected", "i8"),  # how many of them follow the last gap or VF
        ("unbroken", "i8"),  # how many of those follow the last noise as well
        ("last_beat", "f8"),
        ("withheld", "?"),  # the latest BEAT row was
        ("beat_probability", "f4"),  # of the latest
        ("times", "f8", (BEATS,)),
        ("labels", "i1", (BEATS,)),
        ("templates", "i4", (BEATS,)),
        ("widths", "f4", (BEATS,)),
        ("correlations", "f4", (BEATS,)),
        ("ectopic", "u1", (BEATS,)),
        ("sudden", "u1", (BEATS,)),
        ("v_probability", "f4", (BEATS,)),
        # rate.py
        ("rate", "f8"),  # NaN if unknown
        ("paced", "f8"),  # the recent share of paced beats
        ("fast_beats", "i8"),
        ("slow_beats", "i8"),
        # runs.py
        ("run", "i8"),  # V beats in the run that the latest beat belongs to
        ("run_start", "f8"),
        ("run_end", "f8"),
        ("run_named", "?"),  # while it went on
        # lethal.py
        ("lethal", "i8"),  # the lethal alarm that is on, or -1
        ("waves_seen", "f8"),  # when the waveform last looked like VT or VF
        ("oversized", "f8"),  # when the swings were last too large for a heart
        ("suspect_start", "f8"),  # a run that waits for the waveform to agree
        ("suspect_end", "f8"),
        ("suspect_rate", "f8"),
        ("vt_waves", "?"),  # as of the latest status
        ("vt_counted", "i8"),  # `beats` when its evidence last grew
        # ectopy.py
        ("pattern", "i8"),  # a bit a beat, set for V; the latest is bit 0
        ("pvcs", "i8"),
        ("old_pvcs", "i8"),  # how many of them are over a minute old
        ("pvc_times", "f8", (PVCS,)),
        ("pvc_templates", "i4", (PVCS,)),
        ("multiform_seen", "f8"),
        # contact.py
        ("unseen_s", "f8"),  # for how long no lead has been live
        ("lead_lost_s", "f8"),  # the same for one lead of two
        ("last_gap", "f8"),  # the latest status without a live lead, or in VF
        ("quality", "f4", (MAX_LEADS,)),
        # silence.py
        ("watched_since", "f8"),  # the last beat, moved on by the gaps since
        ("explained", "f8"),  # the last beat, or alarm that says why there is none
        ("hiding", "i8"),  # a bit a status, set if it could hide a beat; the latest is bit 0
        ("silent", "?"),  # the latest status shows no ventricular activity
        ("jolt", "f8"),  # the latest swing or doubtful beat that may have blocked the amplifier
        ("heart_beats", "i8"),
        ("heart_seen", "?"),  # somebody is, or was, on the leads
        ("largest_mv", "f8"),  # the largest swing so far
        # noise.py
        ("artefact", "f8"),
        ("doubt", "f8"),
        ("noisy_s", "f8"),
        # episodes.py
        ("readable_s", "f8"),
        ("af_s", "f8"),
        ("st", "f4", (MAX_LEADS,)),
        ("st_beyond_s", "f8", (MAX_LEADS,)),
        ("st_onset", "f8"),
        ("st_seen", "f8"),
        ("st_level", "f4", (MAX_LEADS,)),
        # intervals.py. Seconds, or NaN.
        *((name, "f8") for name in ("pr", "qrs", "qt", "qtc", "qtc_reference")),
        *((name, "f8") for name in ("qtc_measured_s", "qtc_long_s", "qtc_onset", "qtc_seen")),
        ("measurable", "?"),  # the rhythm is conducted and readable
        ("p_waves", "?"),  # they lead the conducted beats
        ("sinus", "?"),
        ("ectopy", "f8"),  # the recent share of beats that are not N
        ("wide", "f8"),  # the recent share of wide beats
    ],
    align=True,
)


@kernel
def begin(s: Record, alarm: int, time: float, count: int, value: float) -> None:
    """Switch an alarm on, or bring its evidence up to date."""
    s.count[alarm] = count
    s.value[alarm] = value
    if not s.on[alarm]:
        _switch(s, alarm, time)


@kernel
def end(s: Record, alarm: int, time: float) -> None:
    """Switch an alarm off, if it is on."""
    if s.on[alarm]:
        _switch(s, alarm, time)


@kernel
def _switch(s: Record, alarm: int, time: float) -> None:
    s.on[alarm] = not s.on[alarm]
    # An alarm's episodes never overlap, however far back a detector dates them.
    s.changed[alarm] = min(max(time, s.changed[alarm]), s.emitted)
    report(s, alarm)


@kernel
def report(s: Record, alarm: int) -> None:
    """Note that what users should know of an alarm has changed, if it has."""
    on = s.on[alarm] and s.enabled[alarm]
    if on != s.reported[alarm]:
        s.reported[alarm] = on
        notice = s.notice[s.notices]
        notice[0] = s.changed[alarm]
        notice[1] = s.emitted
        notice[2] = alarm
        notice[3] = on
        notice[4] = s.count[alarm]
        notice[5] = s.value[alarm]
        s.notices += 1


@kernel
def slot(s: Record, back: int) -> int:
    """Where the latest beat (0) or an earlier one is kept."""
    return int((s.beats - 1 - back) & (BEATS - 1))


@kernel
def time_of(s: Record, back: int) -> float:
    """The time of the latest beat (0) or of an earlier one."""
    return float(s.times[slot(s, back)])


@kernel
def interval(s: Record, back: int) -> float:
    """The seconds before the latest beat (0) or before an earlier one."""
    return time_of(s, back) - time_of(s, back + 1)


@kernel
def rate_over(s: Record, intervals: int) -> float:
    """Beats a minute over the latest intervals."""
    return 60.0 * intervals / (time_of(s, 0) - time_of(s, intervals))

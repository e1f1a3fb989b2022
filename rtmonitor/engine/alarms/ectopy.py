"""Patterns of PVCs: their number, timing and shapes.

A beat is looked at when the next one arrives, because its label is final by then.
"""

import math

from rtmonitor.engine.alarms.state import (
    BIGEMINY,
    MULTIFORM,
    NO_TEMPLATE,
    PVC_RATE,
    PVCS,
    R_ON_T,
    TRIGEMINY,
    begin,
    end,
    slot,
    time_of,
)
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import V

MINUTE_S = 60.0
PVC_RATE_RESET = 0.8  # of the limit, so that a count which hovers there gives one alarm
R_TO_T_END_S = 0.36  # at 60 bpm: a QT of 0.40 s less the rise of the R wave; Bazett scales it
T_WAVE_INTERVALS = 4  # that set the rate for it
PREMATURE = 0.85  # of the usual interval
SHAPES_COMPARED = 8  # the latest PVCs
PATTERN_BITS = (1 << 32) - 1


@kernel
def judge_ectopy(s: Record) -> None:
    """Look at the latest beat, whose label will not change any more."""
    ventricular = s.labels[slot(s, 0)] == V
    s.pattern = (s.pattern << 1 | ventricular) & PATTERN_BITS
    if s.pattern == 0:
        return
    _geminy(s, BIGEMINY, 2)
    _geminy(s, TRIGEMINY, 3)
    if ventricular:
        s.pvc_times[s.pvcs % PVCS] = s.last_beat
        s.pvc_templates[s.pvcs % PVCS] = s.templates[slot(s, 0)]
        s.pvcs += 1
        count_pvcs(s, s.last_beat)
        _r_on_t(s)
        _multiform(s)


@kernel
def count_pvcs(s: Record, time: float) -> None:
    """Forget PVCs that are over a minute old, and judge the number left."""
    while s.old_pvcs < s.pvcs and s.pvc_times[s.old_pvcs % PVCS] <= time - MINUTE_S:
        s.old_pvcs += 1
    count = s.pvcs - s.old_pvcs
    if count > s.pvcs_per_minute:
        begin(s, PVC_RATE, time, count, 0.0)
    elif count <= PVC_RATE_RESET * s.pvcs_per_minute:
        end(s, PVC_RATE, time)
    if time - s.multiform_seen > MINUTE_S:
        end(s, MULTIFORM, time)


@kernel
def forget_pvcs(s: Record, time: float) -> None:
    """With the signal gone, nothing can be said of their rate or shapes."""
    s.old_pvcs = s.pvcs
    for alarm in (PVC_RATE, MULTIFORM):
        end(s, alarm, time)


@kernel
def forget_pattern(s: Record, time: float) -> None:
    """No pattern reaches over a gap."""
    s.pattern = 0
    for alarm in (BIGEMINY, TRIGEMINY):
        end(s, alarm, time)


@kernel
def _geminy(s: Record, alarm: int, period: int) -> None:
    if (s.pattern ^ s.pattern >> period) & 1:
        end(s, alarm, s.last_beat)
        return
    beats = period * s.geminy_cycles
    mask = (1 << beats) - 1
    every_period = mask // ((1 << period) - 1)  # 0b010101 or 0b001001001
    if s.pattern & mask == every_period and s.unbroken >= beats:
        begin(s, alarm, time_of(s, beats - period), s.geminy_cycles, 0.0)


@kernel
def _r_on_t(s: Record) -> None:
    if s.pattern & 2 or s.unbroken < T_WAVE_INTERVALS + 2:  # within a run, every beat is early
        return
    usual = (time_of(s, 1) - time_of(s, T_WAVE_INTERVALS + 1)) / T_WAVE_INTERVALS
    coupling = time_of(s, 0) - time_of(s, 1)
    if coupling < min(R_TO_T_END_S * math.sqrt(usual), PREMATURE * usual):
        begin(s, R_ON_T, s.last_beat, 1, coupling)
        end(s, R_ON_T, s.last_beat)


@kernel
def _multiform(s: Record) -> None:
    """Each of two shapes must have come twice, since noise alone makes one odd PVC."""
    latest = s.pvcs - 1
    first = max(s.old_pvcs, s.pvcs - SHAPES_COMPARED)
    shape = s.pvc_templates[latest % PVCS]
    again = other_twice = False
    for i in range(first, latest):
        earlier = s.pvc_templates[i % PVCS]
        if earlier == shape:
            again = shape != NO_TEMPLATE
        elif earlier != NO_TEMPLATE:
            for j in range(first, i):
                other_twice |= s.pvc_templates[j % PVCS] == earlier
    if again and other_twice:
        s.multiform_seen = s.last_beat
        begin(s, MULTIFORM, s.last_beat, 0, 0.0)

"""The displayed heart rate, and the alarms on it."""

import math

from rtmonitor.engine.alarms.state import (
    AF,
    BRADY,
    EXTREME_BRADY,
    EXTREME_TACHY,
    SVT,
    TACHY,
    begin,
    end,
    interval,
    rate_over,
    slot,
    time_of,
)
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import N, S

RATE_INTERVALS = 12
SLOW_RATE_INTERVALS = 4  # so that a slow rate shows within 10 s
SLOW_INTERVAL_S = 1.2
FIRST_RATE_INTERVALS = 3  # fewer are shown as no rate
HYSTERESIS = 0.05  # of a limit, so that a rate which hovers there gives one alarm
ROUNDING = (
    0.005  # of a limit: beat times are whole samples, so a rate at the limit reads either side
)
UNTRIMMED_SLACK = 1.1  # times the limit; or slow bigeminy would pass for extreme bradycardia
TRIMMED_FROM_INTERVALS = 12  # fewer cannot spare two

NARROW_S = 0.12
SAME_CONDUCTION = 0.9  # correlation to the patient's normal beat, which may itself be wide
ABRUPT = 1.25  # times the rate just before; sinus tachycardia gathers pace over many beats
BEFORE_SVT_INTERVALS = 4
SVT_SLACK = 1.15  # times the limit's interval; longer ones count towards the end
SVT_END_BEATS = 2


@kernel
def judge_rate(s: Record) -> None:
    """Update the rate and its alarms for the latest beat."""
    intervals = s.unbroken - 1
    if intervals < FIRST_RATE_INTERVALS:
        return
    slow = True
    for back in range(FIRST_RATE_INTERVALS):
        slow &= interval(s, back) > SLOW_INTERVAL_S
    s.rate = rate_over(s, min(intervals, SLOW_RATE_INTERVALS if slow else RATE_INTERVALS))

    now = s.last_beat
    if s.rate < s.brady_bpm * (1 - ROUNDING) and intervals >= SLOW_RATE_INTERVALS:
        begin(s, BRADY, now, 0, s.rate)
    elif s.rate >= s.brady_bpm * (1 + HYSTERESIS):
        end(s, BRADY, now)
    if s.rate > s.tachy_bpm * (1 + ROUNDING) and intervals >= RATE_INTERVALS:
        begin(s, TACHY, now, 0, s.rate)
    elif s.rate <= s.tachy_bpm * (1 - HYSTERESIS):
        end(s, TACHY, now)
    _extreme_brady(s)
    _extreme_tachy(s)
    _svt(s)


@kernel
def forget_rate(s: Record, time: float) -> None:
    """Blank the rate and end its alarms, because beats cannot be counted."""
    forget_fast_rate(s, time)
    s.rate = math.nan
    for alarm in (BRADY, EXTREME_BRADY):
        end(s, alarm, time)


@kernel
def forget_fast_rate(s: Record, time: float) -> None:
    """The heart has stopped."""
    s.rate, s.fast_beats = 0.0, 0
    for alarm in (TACHY, EXTREME_TACHY, SVT):
        end(s, alarm, time)


@kernel
def _extreme_brady(s: Record) -> None:
    """The shortest interval is left out, so that one premature or false beat hides nothing."""
    intervals = s.extreme_brady_beats - 1
    if s.unbroken <= intervals:
        return
    span, shortest, long = time_of(s, 0) - time_of(s, intervals), math.inf, 0
    for back in range(intervals):
        shortest = min(shortest, interval(s, back))
        long += interval(s, back) > 60 / s.extreme_brady_bpm
    rate = 60 * (intervals - 1) / (span - shortest)
    if rate >= s.extreme_brady_bpm * (1 + HYSTERESIS):
        end(s, EXTREME_BRADY, s.last_beat)
    elif (
        rate < s.extreme_brady_bpm * (1 - ROUNDING)
        and rate_over(s, intervals) < s.extreme_brady_bpm * UNTRIMMED_SLACK
        and long > 1  # one alone is a pause
    ):
        begin(s, EXTREME_BRADY, time_of(s, intervals), intervals + 1, rate)


@kernel
def _extreme_tachy(s: Record) -> None:
    """The two longest intervals are left out, so that a missed beat or a pause hides nothing."""
    intervals = s.extreme_tachy_beats - 1
    if s.unbroken <= intervals:
        return
    span, longest, second = time_of(s, 0) - time_of(s, intervals), 0.0, 0.0
    if intervals >= TRIMMED_FROM_INTERVALS:
        for back in range(intervals):
            second = max(second, min(longest, interval(s, back)))
            longest = max(longest, interval(s, back))
    rate = 60 * (intervals - 2 * (longest > 0)) / (span - longest - second)
    if rate <= s.extreme_tachy_bpm * (1 - HYSTERESIS):
        end(s, EXTREME_TACHY, s.last_beat)
    elif rate > s.extreme_tachy_bpm * (1 + ROUNDING):
        first = intervals - 1
        while first > 0 and interval(s, first) > 60 / s.extreme_tachy_bpm:
            first -= 1
        begin(s, EXTREME_TACHY, time_of(s, first), intervals + 1, rate)


@kernel
def _svt(s: Record) -> None:
    latest = slot(s, 0)
    length = interval(s, 0) * s.svt_bpm / 60  # in units of the limit's interval
    narrow = (s.labels[latest] == N or s.labels[latest] == S) and (
        s.widths[latest] < NARROW_S or s.correlations[latest] > SAME_CONDUCTION
    )
    s.fast_beats = s.fast_beats + 1 if narrow and length <= 1 + 4 * ROUNDING else 0
    s.slow_beats = 0 if narrow and length <= SVT_SLACK else s.slow_beats + 1
    if s.slow_beats >= SVT_END_BEATS:
        end(s, SVT, time_of(s, SVT_END_BEATS - 1))
    run = s.fast_beats
    if run == s.svt_beats and s.unbroken > run + BEFORE_SVT_INTERVALS and not s.on[AF]:
        before = time_of(s, run) - time_of(s, run + BEFORE_SVT_INTERVALS)
        rate = rate_over(s, run - 1)
        if rate >= ABRUPT * 60 * BEFORE_SVT_INTERVALS / before:
            begin(s, SVT, time_of(s, run - 1), run, rate)

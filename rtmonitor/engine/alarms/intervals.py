"""Conduction and repolarisation: the displayed intervals, `av_block` and `qtc`."""

import math

from rtmonitor.engine.alarms.state import AF, AV_BLOCK, QTC, VENT_RHYTHM, begin, end
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import STATUS_S

LEADING = 0.7  # share of the conducted beats that must have a P wave, for a PR or "sinus"
# Both must speak for AV block: the network's probability, and the share of intervals that hold a
# P wave too many. It ends at half of either.
BLOCK_PROBABILITY, DROPPED_SHARE = 0.5, 0.2
PACED_SHARE = 0.5  # of the recent beats
QTC_REFERENCE_S = 60.0  # of measured QTc
QTC_RESET_S = 60.0  # within the limits


@kernel
def judge_intervals(s: Record, row: Record, readable: bool) -> None:
    """Take the intervals and ST levels that mean something in this rhythm, and judge them."""
    conducted = readable and s.lethal < 0 and not s.on[VENT_RHYTHM] and s.paced < PACED_SHARE
    s.measurable = conducted
    s.p_waves = row.p_share >= LEADING and not s.on[AF]
    s.sinus = s.p_waves and row.sinus_probability > 0.5
    s.sinus &= s.ectopy < LEADING
    s.pr = row.pr if conducted and s.p_waves else math.nan
    s.qrs, s.qt = (row.qrs_width, row.qt) if conducted else (math.nan, math.nan)
    s.qtc = s.qt / row.rr**s.qtc_exponent
    block = min(row.block_probability / BLOCK_PROBABILITY, row.dropped_share / DROPPED_SHARE)
    if block >= 1 and readable and s.lethal < 0 and not s.on[AF]:
        begin(s, AV_BLOCK, row.time, 0, s.rate)
    elif block < 0.5 or s.lethal >= 0 or s.on[AF]:
        end(s, AV_BLOCK, row.time)
    _judge_qtc(s, row.time)


@kernel
def _judge_qtc(s: Record, now: float) -> None:
    long = False
    if not math.isnan(s.qtc):
        s.qtc_measured_s += STATUS_S
        if s.qtc_measured_s <= QTC_REFERENCE_S:
            s.qtc_reference += (s.qtc - s.qtc_reference) * STATUS_S / s.qtc_measured_s
        long = 1000 * s.qtc > min(s.qtc_ms, 1000 * s.qtc_reference + s.qtc_rise_ms)
    if long:
        if s.qtc_long_s == 0:
            s.qtc_onset = now
        s.qtc_long_s, s.qtc_seen = s.qtc_long_s + STATUS_S, now
        if s.qtc_long_s >= s.qtc_s:
            begin(s, QTC, s.qtc_onset, round(1000 * s.qtc_reference), 1000 * s.qtc)
    elif now - s.qtc_seen > QTC_RESET_S:
        s.qtc_long_s = 0.0
        end(s, QTC, s.qtc_seen)

"""Conditions that last for minutes: atrial fibrillation and ST deviation."""

import math

from rtmonitor.engine.alarms.state import AF, ST, begin, end
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import STATUS_S
from rtmonitor_drivers.limits import MAX_LEADS

FIBRILLATION_BELOW, FLUTTER_FROM = 0.2, 0.7  # share of flutter; between them, it is either
ST_EDGE = 0.5  # of the limit: where the European ST-T Database dates an episode's onset
ST_RESET = 0.75  # of the limit
ST_RESET_S = 15.0


@kernel
def judge_af(s: Record, row: Record, readable: bool) -> None:
    """Follow the AF detector, and keep the burden."""
    if readable:
        s.readable_s += STATUS_S
        s.af_s += STATUS_S * s.on[AF]
    if row.af != s.on[AF] and (readable or not row.af):  # noise, too, is irregular
        if row.af:
            begin(s, AF, row.af_change, _atrial_kind(row), s.rate)
        else:
            end(s, AF, row.af_change)
        late = row.time - s.changed[AF]  # the change is dated back
        s.af_s = min(max(s.af_s + (late if row.af else -late), 0.0), s.readable_s)
    elif s.on[AF] and readable:
        begin(s, AF, row.time, _atrial_kind(row), s.rate)


@kernel
def _atrial_kind(row: Record) -> int:
    """An index of `wording.ATRIAL_KINDS`."""
    return int(row.flutter_share > FIBRILLATION_BELOW) + int(row.flutter_share > FLUTTER_FROM)


@kernel
def judge_st(s: Record, row: Record) -> None:
    """Raise `st` when a lead has been beyond the limit for long enough."""
    deviating = False  # an episode may begin in one lead and go on in the other
    for lead in range(MAX_LEADS):
        s.st[lead] = row.st[lead] if s.measurable else math.nan
        s.st_level[lead] = row.st_level[lead] if s.measurable else math.nan
        if math.isnan(s.st[lead]):  # a few unmeasured beats neither add to an episode nor end it
            s.st_beyond_s[lead] = max(0.0, s.st_beyond_s[lead] - STATUS_S)
            deviating |= s.st_beyond_s[lead] > 0
            continue
        size = abs(row.st[lead]) / s.st_mv
        deviating |= size >= ST_EDGE
        if size < ST_RESET:
            s.st_beyond_s[lead] = 0.0
            continue
        s.st_seen = row.time
        if size >= 1:
            s.st_beyond_s[lead] = min(s.st_beyond_s[lead] + STATUS_S, s.st_s)
            if s.st_beyond_s[lead] >= s.st_s and not (
                s.on[ST] and abs(row.st[lead]) < abs(s.value[ST])
            ):
                lead_and_shape = lead + MAX_LEADS * row.st_shape[lead]
                begin(s, ST, s.st_onset, lead_and_shape, float(row.st[lead]))
    if not deviating:
        s.st_onset = row.time
    if row.time - s.st_seen > ST_RESET_S:
        end(s, ST, s.st_seen)

"""Whether the leads are on the patient: `lead_off`, `no_signal` and `one_lead_off`."""

from rtmonitor.engine.alarms import lethal
from rtmonitor.engine.alarms.state import (
    LEAD_OFF,
    NO_HEARTBEAT,
    NO_SIGNAL,
    NOISE,
    ONE_LEAD_OFF,
    PAUSE,
    VF,
    begin,
    end,
)
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import FLAT, LIVE, STATUS_S
from rtmonitor_drivers.limits import MAX_LEADS

UNSEEN_S = 1.9  # without a live lead; shorter dropouts are only gaps
FLAT_KNOWN_S = 1.2  # a lead has been constant for so long when its state first says so
SHOCK_S = 8.0  # an amplifier stays railed after a shock, so VF holds for this long
ONE_LEAD_S = 3.0  # for which a lead shows nothing while the other shows the heart
SILENT = 0.8  # probability


@kernel
def check_contact(s: Record, row: Record) -> bool:
    """Raise or end the three alarms. Returns whether any lead is live."""
    live = flat = False
    for lead in range(MAX_LEADS):
        live |= row.lead_state[lead] == LIVE
        flat |= row.lead_state[lead] == FLAT
        s.quality[lead] = row.quality[lead]
    if live:
        if s.unseen_s > UNSEEN_S:
            s.watched_since = row.time
            for alarm in (LEAD_OFF, NO_SIGNAL):
                end(s, alarm, row.time)
        s.unseen_s = 0.0
        if s.leads == MAX_LEADS:
            _check_each_lead(s, row)
        return True
    s.unseen_s = max(s.unseen_s, FLAT_KNOWN_S * flat) + STATUS_S
    s.last_gap = row.time
    s.watched_since += STATUS_S
    if s.unseen_s > UNSEEN_S:
        begin(s, LEAD_OFF if flat else NO_SIGNAL, row.time - s.unseen_s, 0, 0.0)
        for alarm in (NO_SIGNAL if flat else LEAD_OFF, NOISE, NO_HEARTBEAT, PAUSE, ONE_LEAD_OFF):
            end(s, alarm, row.time)
        s.lead_lost_s = 0.0
        if s.lethal != VF or s.unseen_s > SHOCK_S:
            lethal.decide(s, lethal.SIGNAL_LOST, row.time, 0, 0.0)
    return False


@kernel
def _check_each_lead(s: Record, row: Record) -> None:
    lost = -1
    for lead in range(MAX_LEADS):
        alone = row.lead_silence[lead] > SILENT and row.lead_silence[1 - lead] < 1 - SILENT
        if row.lead_state[lead] != LIVE or (alone and row.lead_state[1 - lead] == LIVE):
            lost = lead
    s.lead_lost_s = min(
        max(s.lead_lost_s + (STATUS_S if lost >= 0 else -STATUS_S), 0.0), ONE_LEAD_S
    )
    if s.lead_lost_s >= ONE_LEAD_S:
        begin(s, ONE_LEAD_OFF, row.time - ONE_LEAD_S, lost, 0.0)
    elif s.lead_lost_s == 0:
        end(s, ONE_LEAD_OFF, row.time)

"""Why there are no beats: a pause, asystole, or a signal that cannot be read.

Whenever beats stay away, `vf`, `asystole` or a technical alarm is on: `noise` is the last resort.
"""

from rtmonitor.alarms.state import (
    ASYSTOLE,
    LEAD_OFF,
    NO_SIGNAL,
    NOISE,
    PAUSE,
    STATUS_S,
    VF,
    VT,
    begin,
    end,
)
from rtmonitor.compiled import Record, kernel
from rtmonitor.findings import FLAT, LIVE, MAX_LEADS

UNSEEN_S = 1.9  # without a live lead; shorter dropouts are only gaps
BEAT_DELAY_S = 0.4  # from an R wave to its row
SEARCH_BACK_DELAY_S = 0.9  # the same for a small beat, found on a second look
LEARNING_S = 2.5  # the first beats arrive together, when the detector has its thresholds
STILL_SWING = 0.5  # of the usual QRS; P waves and drift stay below it
LAST_RESORT_S = 2.0  # past the asystole limit, which leaves the VF detector time to decide
READABLE = 0.2  # quality
NOISY_S = 3.0  # of unreadable signal, less the readable signal since


@kernel
def judge_contact(s: Record, row: Record) -> bool:
    """Raise `lead_off` or `no_signal`. Returns whether any lead is live."""
    live = flat = False
    for lead in range(MAX_LEADS):
        live |= row.lead_state[lead] == LIVE
        flat |= row.lead_state[lead] == FLAT
        s.quality[lead] = row.quality[lead]
    if live:
        s.unseen_s = 0.0
        for alarm in (LEAD_OFF, NO_SIGNAL):
            end(s, alarm, row.time)
        return True
    s.unseen_s += STATUS_S
    s.gap_since_beat = True
    # A dropout does not count as stillness, but frequent short ones must not hide asystole.
    s.still_since = row.time if s.unseen_s > UNSEEN_S else s.still_since + STATUS_S
    if s.unseen_s > UNSEEN_S:
        begin(s, LEAD_OFF if flat else NO_SIGNAL, row.time - s.unseen_s, 0, 0.0)
        for alarm in (NO_SIGNAL if flat else LEAD_OFF, NOISE, ASYSTOLE, PAUSE):
            end(s, alarm, row.time)
    return False


@kernel
def judge_silence(s: Record, row: Record) -> None:
    """Raise `pause`, `asystole` or `noise` as time passes."""
    now = row.time
    if s.on[VF]:
        s.still_since = s.last_beat = now
        s.gap_since_beat = True
        s.noisy_s = 0.0
        for alarm in (NOISE, ASYSTOLE, PAUSE):
            end(s, alarm, now)
        return
    if s.unseen_s > UNSEEN_S:
        s.last_beat = max(s.last_beat, now - s.asystole_s)
        return

    swing, quality = 0.0, 0.0
    for lead in range(MAX_LEADS):
        if row.lead_state[lead] == LIVE:
            swing = max(swing, row.swing[lead])
            quality = max(quality, row.quality[lead])
    if swing > STILL_SWING and now - s.last_beat > 2 * STATUS_S:
        s.still_since += STATUS_S
    waited, still = now - s.last_beat, now - s.still_since
    if still >= s.asystole_s + BEAT_DELAY_S:
        begin(s, ASYSTOLE, s.last_beat, 0, waited)
    paused = waited >= s.pause_s + SEARCH_BACK_DELAY_S and still >= s.pause_s
    if paused and s.unbroken > 0 and not s.gap_since_beat:
        begin(s, PAUSE, s.last_beat, 0, waited)

    unreadable = quality < READABLE and swing > STILL_SWING and now > LEARNING_S
    s.noisy_s = min(max(s.noisy_s + (STATUS_S if unreadable else -STATUS_S), 0.0), NOISY_S)
    if s.on[ASYSTOLE]:
        end(s, NOISE, now)
    elif waited >= s.asystole_s + LAST_RESORT_S:
        begin(s, NOISE, s.last_beat, 1, waited)
    elif s.noisy_s >= NOISY_S and not s.on[VT]:
        begin(s, NOISE, now - NOISY_S, 0, 0.0)
    elif s.noisy_s == 0:
        end(s, NOISE, now)


@kernel
def break_silence(s: Record, row: Record) -> None:
    """End a pause or asystole with a beat, first raising one that was just long enough."""
    if row.rr >= s.pause_s and s.unbroken > 0 and not (s.gap_since_beat or s.on[NOISE]):
        waited = row.time - s.last_beat
        if row.time - s.still_since >= s.asystole_s:
            begin(s, ASYSTOLE, s.last_beat, 0, waited)
        begin(s, PAUSE, s.last_beat, 0, waited)
    for alarm in (ASYSTOLE, PAUSE):
        end(s, alarm, row.time)
    s.still_since = s.last_beat = row.time
    s.gap_since_beat = False

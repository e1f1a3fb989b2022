"""Why there are no beats: a pause, asystole, or a signal that cannot be read.

Whenever beats stay away, `vf`, `asystole` or a technical alarm is on: `noise` is the last resort.
"""

from rtmonitor.engine.alarms.noise import judge_noise
from rtmonitor.engine.alarms.state import (
    ASYSTOLE,
    LEAD_OFF,
    NO_SIGNAL,
    NOISE,
    PAUSE,
    STATUS_S,
    VF,
    begin,
    end,
)
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import FLAT, LIVE
from rtmonitor_drivers.limits import MAX_LEADS

UNSEEN_S = 1.9  # without a live lead; shorter dropouts are only gaps
FLAT_KNOWN_S = 1.2  # a lead has been constant for so long when its state first says so
BEAT_DELAY_S = 0.4  # from an R wave to its row
SEARCH_BACK_DELAY_S = 0.9  # the same for a small beat, found on a second look
STILL_SWING = 0.35  # of the usual QRS; P waves and drift stay below it
STIRRING_STATUSES = 2  # allowed in a still stretch: the last T wave, and the beat that ends it
SURE_BEAT = 0.8  # probability; a less certain beat must stir the trace
NO_JOLT = 0.95  # probability that the last beat was one
JOLT_FROM_S = 1.0  # after a beat, when its T wave is over
BLOCKED_S = 1.2  # for the amplifier to recover from a jolt, which a doubtful beat may also be
COMMOTION_BITS = (1 << 32) - 1


@kernel
def judge_contact(s: Record, row: Record) -> bool:
    """Raise `lead_off` or `no_signal`. Returns whether any lead is live."""
    live = flat = stirring = False
    for lead in range(MAX_LEADS):
        live |= row.lead_state[lead] == LIVE
        flat |= row.lead_state[lead] == FLAT
        stirring |= row.lead_state[lead] == LIVE and row.swing[lead] > STILL_SWING
        s.quality[lead] = row.quality[lead]
    s.commotion = (s.commotion << 1 | (stirring or not live)) & COMMOTION_BITS
    if live:
        if s.unseen_s > UNSEEN_S:
            s.watched_since = row.time
            for alarm in (LEAD_OFF, NO_SIGNAL):
                end(s, alarm, row.time)
        s.unseen_s = 0.0
        return True
    s.unseen_s = max(s.unseen_s, FLAT_KNOWN_S * flat) + STATUS_S
    s.last_gap = row.time
    s.watched_since += STATUS_S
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
        s.watched_since = s.last_gap = now
        s.noisy_s = 0.0
        for alarm in (NOISE, ASYSTOLE, PAUSE):
            end(s, alarm, now)
    if s.on[VF] or s.unseen_s > UNSEEN_S:
        s.explained = now
        return
    if s.commotion & 1 and 0 <= now - s.faint_beat < 2 * STATUS_S:
        _heart_beats(s, s.faint_beat)
    if s.commotion & 1 and JOLT_FROM_S < now - s.watched_since < 2 * JOLT_FROM_S:
        s.jolt = now
    _judge_wait(s, now, BEAT_DELAY_S, SEARCH_BACK_DELAY_S)
    judge_noise(s, now)


@kernel
def break_silence(s: Record, row: Record) -> None:
    """End a pause or asystole with a beat, first raising one that was just long enough."""
    # In ventricular standstill the detector, finding nothing better, picks up an odd P wave.
    if row.beat_probability < SURE_BEAT and not s.commotion & 0b11:
        s.faint_beat = row.time
    else:
        if row.rr >= s.pause_s:
            close_wait(s, row.time)
        _heart_beats(s, row.time)
    s.explained = s.last_beat = row.time


@kernel
def close_wait(s: Record, time: float) -> None:
    """Judge a wait in which no beat can still be reported, because a beat or the end has come."""
    if s.unseen_s <= UNSEEN_S and not s.on[VF]:
        _judge_wait(s, time, 0.0, 0.0)


@kernel
def _heart_beats(s: Record, time: float) -> None:
    s.watched_since = max(s.watched_since, time)
    for alarm in (ASYSTOLE, PAUSE):
        end(s, alarm, time)


@kernel
def _judge_wait(s: Record, now: float, asystole_delay: float, pause_delay: float) -> None:
    """The delays allow for a beat that has happened and is not yet reported."""
    waited = now - s.watched_since
    if s.beat_probability < NO_JOLT or s.jolt > s.watched_since:
        asystole_delay += BLOCKED_S
    if waited >= s.asystole_s + asystole_delay and (s.on[ASYSTOLE] or _is_still(s, s.asystole_s)):
        begin(s, ASYSTOLE, s.watched_since, 0, waited)
    unbroken = s.unbroken > 0 and s.last_gap <= s.last_beat
    if waited >= s.pause_s + pause_delay and unbroken and (s.on[PAUSE] or _is_still(s, s.pause_s)):
        begin(s, PAUSE, s.watched_since, 0, waited)


@kernel
def _is_still(s: Record, seconds: float) -> bool:
    """Whether the trace has lain still of late, so that no beat can have been missed in it."""
    stirring = 0
    for back in range(int(seconds / STATUS_S + 0.5)):
        stirring += s.commotion >> back & 1
    return stirring <= STIRRING_STATUSES

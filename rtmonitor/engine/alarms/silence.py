"""Why there are no beats: a pause, asystole, nobody there, or a signal that cannot be read.

Whenever beats stay away, a lethal or a technical alarm is on: `noise` is the last resort.
"""

from rtmonitor.engine.alarms import lethal
from rtmonitor.engine.alarms.contact import UNSEEN_S
from rtmonitor.engine.alarms.noise import judge_noise
from rtmonitor.engine.alarms.state import ASYSTOLE, NO_HEARTBEAT, NOISE, PAUSE, VF, begin, end
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import LIVE, STATUS_S
from rtmonitor_drivers.limits import MAX_LEADS

BEAT_DELAY_S = 0.5  # from an R wave to its row
STILL_SWING = 0.35  # of the usual QRS: a trace that moves less can hide no beat
HIDING = 0.4  # probability of artefact, VT or VF, from which larger swings may hide beats
HIDING_STATUSES = 2  # allowed in a wait: the last T wave, and the beat that ends it
SURE_BEAT = 0.8  # probability; a less certain beat does not end asystole
JOLT_SWING = 1.5  # of the usual QRS: more than a P wave or a filtered pacing spike
JOLT_OFFSET = 0.5  # of the usual QRS: more than breathing moves the baseline
JOLT_FROM_S = 1.0  # after a beat, when its T wave is over
BLOCKED_S = 1.3  # for an amplifier to recover from a jolt, which a doubtful beat may also be
HEART_BEATS = 3  # sure beats of shapes that repeat: jolts do not
# Peak to peak, from the start: what a calibrated lead shows on a patient in asystole.
STANDSTILL_MV = (0.01, 0.5)
_BITS = (1 << 32) - 1


@kernel
def note_trace(s: Record, row: Record) -> None:
    """Take in whether a beat could have passed unseen since the last status."""
    live = moving = large = False
    for lead in range(MAX_LEADS):
        if row.lead_state[lead] == LIVE:
            live = True
            moving |= row.swing[lead] > STILL_SWING
            large |= row.swing[lead] > JOLT_SWING or row.offset[lead] > JOLT_OFFSET
            s.largest_mv = max(s.largest_mv, row.swing_mv[lead])
    obscured = max(row.artefact_probability, row.vf_probability + row.vt_probability) > HIDING
    s.hiding = (s.hiding << 1 | ((moving and obscured) or not live)) & _BITS
    if (
        large or (moving and obscured)
    ) and JOLT_FROM_S < row.time - s.watched_since < 2 * JOLT_FROM_S:
        s.jolt = row.time
    s.silent = row.silent_probability > 0.5 or not moving


@kernel
def judge_silence(s: Record, row: Record) -> None:
    """Raise `pause`, `asystole`, `no_heartbeat` or `noise` as time passes."""
    now = row.time
    if s.lethal == VF and not row.vf:  # its beats are withheld, so the waveform must tell
        waves = row.silent_probability < 0.5
        s.watched_since = now if waves else min(s.watched_since, row.vf_onset)
    if row.vf and s.lethal == VF:
        s.watched_since, s.last_gap, s.noisy_s = now, now, 0.0
        for alarm in (NOISE, PAUSE, NO_HEARTBEAT):
            end(s, alarm, now)
    if (row.vf and s.lethal == VF) or s.unseen_s > UNSEEN_S:
        s.explained = now
        return
    _judge_wait(s, now, BEAT_DELAY_S)
    judge_noise(s, now)


@kernel
def break_silence(s: Record, row: Record) -> None:
    """End a pause or asystole with a beat, first raising one that was just long enough."""
    sure = row.beat_probability >= SURE_BEAT
    if sure or not (s.lethal == ASYSTOLE or (s.silent and row.time - s.watched_since > s.pause_s)):
        if row.rr >= s.pause_s:
            close_wait(s, row.time)
        s.watched_since = max(s.watched_since, row.time)
        lethal.decide(s, lethal.A_BEAT, row.time, 0, 0.0)
        end(s, PAUSE, row.time)
        s.explained = row.time
    s.last_beat = row.time
    s.heart_beats += sure and row.repeats
    s.heart_seen |= s.heart_beats >= HEART_BEATS
    if s.heart_seen:
        end(s, NO_HEARTBEAT, row.time)


@kernel
def close_wait(s: Record, time: float) -> None:
    """Judge a wait in which no beat can still be reported, because a beat or the end has come."""
    if s.unseen_s <= UNSEEN_S and s.lethal != VF:
        _judge_wait(s, time, 0.0)


@kernel
def _judge_wait(s: Record, now: float, delay: float) -> None:
    """`delay` allows for a beat that has happened and is not yet reported."""
    waited = now - s.watched_since
    blocked = s.jolt >= s.watched_since or s.beat_probability < SURE_BEAT
    if waited >= s.asystole_s + delay + BLOCKED_S * blocked:
        on_a_patient = s.heart_seen or STANDSTILL_MV[0] < s.largest_mv < STANDSTILL_MV[1]
        if not on_a_patient:
            begin(s, NO_HEARTBEAT, s.watched_since, 0, waited)
        elif (s.silent or delay == 0) and _was_watched(s, s.asystole_s):
            lethal.decide(s, lethal.STANDSTILL, s.watched_since, 0, waited)
            end(s, NO_HEARTBEAT, now)
    if s.lethal == ASYSTOLE:
        s.value[s.lethal] = waited
    unbroken = s.heart_seen and s.unbroken > 0 and s.last_gap <= s.last_beat
    if waited >= s.pause_s + delay and unbroken and (s.on[PAUSE] or _was_watched(s, s.pause_s)):
        begin(s, PAUSE, s.watched_since, 0, waited)


@kernel
def _was_watched(s: Record, seconds: float) -> bool:
    """Whether no beat can have been missed of late."""
    hiding = 0
    for back in range(int(seconds / STATUS_S + 0.5)):
        hiding += s.hiding >> back & 1
    return hiding <= HIDING_STATUSES

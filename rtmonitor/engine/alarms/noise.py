"""Whether the signal can be read: the network's verdict together with the beats' doubt."""

from rtmonitor.engine.alarms.state import ASYSTOLE, NO_HEARTBEAT, NOISE, VT, begin, end
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import STATUS_S

ARTEFACT = 0.5  # probability
# Mean probability that the recent beats are no beats. With artefact and more doubt than this,
# over a quarter of the detections and labels are wrong.
DOUBTFUL = 0.08
GUESSWORK = 0.3  # so much doubt is enough alone
DOUBT_BEATS = 5
NOISY_S = 3.0  # of unreadable signal, less the readable signal since
LAST_RESORT_S = 2.4  # past the asystole limit, which leaves the lethal alarms time to decide
LATEST_ALARM_S = 9.0  # IEC 60601-2-27 allows 10 s


@kernel
def note_doubt(s: Record, beat_probability: float) -> None:
    """Take in a beat's final probability."""
    s.doubt += (1 - beat_probability - s.doubt) / DOUBT_BEATS


@kernel
def judge_noise(s: Record, now: float) -> None:
    """Raise `noise`, also as the last resort when beats stay away and nothing else says why."""
    lost = s.doubt > DOUBTFUL or now - s.last_beat > s.pause_s
    unreadable = s.doubt > GUESSWORK or (s.artefact > ARTEFACT and lost)
    s.noisy_s = min(max(s.noisy_s + (STATUS_S if unreadable else -STATUS_S), 0.0), NOISY_S)
    unexplained = now - s.explained >= min(s.asystole_s + LAST_RESORT_S, LATEST_ALARM_S)
    if s.on[ASYSTOLE] or (s.on[NO_HEARTBEAT] and s.silent and not (s.on[NOISE] and s.noisy_s)):
        end(s, NOISE, now)
    elif unexplained and not s.on[NO_HEARTBEAT]:
        begin(s, NOISE, s.explained, 1, 0.0)
    elif s.noisy_s >= NOISY_S and not s.on[VT]:
        begin(s, NOISE, now - NOISY_S, 0, 0.0)
    elif s.noisy_s == 0:
        end(s, NOISE, now)

"""Whether the signal can be read: the waveform's verdict together with the beats' doubt."""

from rtmonitor.engine.alarms.state import ASYSTOLE, NOISE, STATUS_S, VT, begin, end
from rtmonitor.engine.compiled import Record, kernel

READABLE = 0.2  # quality of the better lead
ARTEFACT = 0.5  # probability
# Mean probability that the recent beats are no beats. With artefact and more doubt than this,
# over a quarter of the detections and labels are wrong.
DOUBTFUL = 0.12
GUESSWORK = 0.35  # so much doubt is enough alone
DOUBT_BEATS = 5
DISTURBANCE_S = 10.0  # the memory of the mean artefact probability
NOISY_S = 3.0  # of unreadable signal, less the readable signal since
LEARNING_S = 2.5  # there is no quality before the detector has its thresholds
LAST_RESORT_S = 2.0  # past the asystole limit, which leaves the VF detector time to decide
LATEST_ALARM_S = 9.0  # IEC 60601-2-27 allows 10 s


@kernel
def note_doubt(s: Record, beat_probability: float) -> None:
    """Take in a beat's final probability."""
    s.doubt += (1 - beat_probability - s.doubt) / DOUBT_BEATS


@kernel
def note_artefact(s: Record, row: Record) -> None:
    """Take in a status."""
    s.artefact = row.artefact_probability
    s.disturbance += (s.artefact - s.disturbance) * STATUS_S / DISTURBANCE_S


@kernel
def judge_noise(s: Record, now: float) -> None:
    """Raise `noise`, also as the last resort when beats stay away and nothing else says why."""
    poor = max(s.quality[0], s.quality[1]) < READABLE and s.commotion & 1 and now > LEARNING_S
    unreadable = poor or s.doubt > (DOUBTFUL if s.artefact > ARTEFACT else GUESSWORK)
    s.noisy_s = min(max(s.noisy_s + (STATUS_S if unreadable else -STATUS_S), 0.0), NOISY_S)
    if s.on[ASYSTOLE]:
        end(s, NOISE, now)
    elif now - s.explained >= min(s.asystole_s + LAST_RESORT_S, LATEST_ALARM_S):
        begin(s, NOISE, s.explained, 1, 0.0)
    elif s.noisy_s >= NOISY_S and not s.on[VT]:
        begin(s, NOISE, now - NOISY_S, 0, 0.0)
    elif s.noisy_s == 0:
        end(s, NOISE, now)

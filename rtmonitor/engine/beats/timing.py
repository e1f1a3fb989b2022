"""Running R-R statistics, against which a beat is early, on time or late."""

import numpy as np

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.vectors import clamp, contrast
from rtmonitor.engine.findings import N, Q

RECENT = 8  # intervals kept
RESTING_RR_S = 0.8  # assumed until an interval has been seen
LONGEST_RR_S = 3.0  # a longer interval is a pause, and says nothing more about the rate
RATE_BEATS = 6
JITTER_BEATS = 16
SLOW_BEATS = 64
LONG_RISE, LONG_FALL = 0.2, 0.02  # a tenth or so of the intervals are longer than `long`
SUDDEN = 0.85  # of the anchor: the sinus node does not speed up more than this in one beat
ANCHOR_BEATS = 4
TACHYCARDIA_RR_S = 0.6
TACHYCARDIA_BEATS = 3000  # the anchor outlasts a sudden tachycardia of about this length
MEDIAN_STEP = 1.1  # the factor by which `median_jitter` moves towards the median
MOST_JITTER = 0.2  # contrast: a pause should not count for more than this
LEAST_JITTER = 0.003  # contrast: one sample's uncertainty

TIMING = np.dtype(
    [
        ("rr", "f8", (RECENT,)),  # s, newest first
        ("count", "i8"),  # intervals seen
        ("mean", "f8"),  # s, of all intervals
        ("slow_mean", "f8"),  # s, over about a minute
        ("usual", "f8"),  # s, between two beats of normal shape
        ("last_usual", "f8"),  # s, the latest such interval
        ("sinus", "f8"),  # s, between two beats labelled normal
        ("long", "f8"),  # s: the sinus rate shows here when atrial runs fill most of the time
        ("anchor", "f8"),  # s: follows gradual changes, but not a sudden speeding up
        ("jitter", "f8"),  # mean contrast of successive usual intervals
        ("alternation", "f8"),  # the same of intervals two apart: small in bigeminy
        ("triplets", "f8"),  # and three apart: small in trigeminy
        ("median_jitter", "f8"),  # its median, which ectopy does not raise but AF does
        ("ectopic_share", "f8"),  # of recent beats labelled anything but normal
    ],
    align=True,
)


@kernel
def reset(timing: Record, rr: float) -> None:
    for i in range(RECENT):
        timing.rr[i] = rr
    timing.mean = timing.slow_mean = timing.usual = timing.last_usual = rr
    timing.sinus = timing.long = timing.anchor = rr
    timing.jitter = timing.alternation = timing.triplets = timing.median_jitter = 10 * LEAST_JITTER
    timing.ectopic_share = 0.0
    timing.count = 0


@kernel
def note_interval(timing: Record, beat: Record, label: int, last: Record, last_label: int) -> None:
    if beat.rr == 0:
        return
    rr = min(beat.rr, LONGEST_RR_S)
    if timing.count == 0:
        reset(timing, rr)
    timing.count += 1
    for i in range(RECENT - 1, 0, -1):
        timing.rr[i] = timing.rr[i - 1]
    timing.rr[0] = rr
    step = 1 / min(timing.count, RATE_BEATS)
    timing.mean += step * (rr - timing.mean)
    timing.slow_mean += (rr - timing.slow_mean) / min(timing.count, SLOW_BEATS)
    conducted = label in (N, Q)
    timing.ectopic_share += ((not conducted) - timing.ectopic_share) / JITTER_BEATS
    if beat.usual and last.usual:
        change = abs(contrast(rr, timing.last_usual))
        memory = min(timing.count, JITTER_BEATS)
        timing.jitter += (min(change, MOST_JITTER) - timing.jitter) / memory
        two_apart, three_apart = abs(contrast(rr, timing.rr[2])), abs(contrast(rr, timing.rr[3]))
        timing.alternation += (min(two_apart, MOST_JITTER) - timing.alternation) / memory
        timing.triplets += (min(three_apart, MOST_JITTER) - timing.triplets) / memory
        timing.median_jitter *= MEDIAN_STEP if change > timing.median_jitter else 1 / MEDIAN_STEP
        timing.median_jitter = max(timing.median_jitter, LEAST_JITTER)
        timing.usual += step * (rr - timing.usual)
        timing.last_usual = rr
        timing.long += (LONG_RISE if rr > timing.long else LONG_FALL) * (rr - timing.long)
        if rr > SUDDEN * timing.anchor or timing.count < RATE_BEATS:
            timing.anchor += (min(rr, timing.anchor / SUDDEN) - timing.anchor) / ANCHOR_BEATS
        else:
            lasting = TACHYCARDIA_BEATS if rr < TACHYCARDIA_RR_S else SLOW_BEATS
            timing.anchor += (rr - timing.anchor) / lasting
    else:
        # In bigeminy no two normal beats meet, and the mean is the best guess.
        timing.usual += (timing.mean - timing.usual) / JITTER_BEATS
    if conducted and last_label in (N, Q):
        timing.sinus += step * (clamp(rr, timing.sinus / 2, timing.sinus * 2) - timing.sinus)
    else:
        timing.sinus += (timing.mean - timing.sinus) / SLOW_BEATS

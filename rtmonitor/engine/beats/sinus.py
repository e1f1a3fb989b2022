"""The patient's on-time beat, and how far another departs from it, wave by wave.

A template takes in every beat of roughly its shape. This average resists the early and the
slightly odd, so that a small but real difference stands out against the usual scatter.
"""

import numpy as np

from rtmonitor.engine.beats.shape import ATRIAL, LENGTHS, QRS, QRS_LENGTH, SIZE, ST_T
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.vectors import compare, contrast, distance, dot
from rtmonitor_drivers.limits import MAX_LEADS

WAVES = (ATRIAL, QRS, ST_T)  # where each starts in a shape; all are QRS_LENGTH long
P_WAVE, QRS_COMPLEX, T_WAVE = range(len(WAVES))

SINUS_BEATS = 24  # averaged in the shape and its scatter
RECENT_BEATS = 4
STEADY_BEATS = 12
UNUSUAL = 0.75  # departure: 7 times the usual squared distance from the on-time beat
OUTLIER = 3.0  # times the scatter: the most that one beat may add to it

SINUS = np.dtype(
    [
        ("shape", "f4", (MAX_LEADS, SIZE)),
        ("seen", "i8", (MAX_LEADS,)),
        ("scatter", "f8", (MAX_LEADS, len(WAVES))),  # mean squared distance of on-time beats
        ("recent_departure", "f8", (MAX_LEADS,)),  # mean departure of the last few P waves
        ("steadiness", "f8", (MAX_LEADS,)),  # correlation of successive P waves: low in AF
    ],
    align=True,
)


@kernel
def measure(sinus: Record, lead: int, beat: Record) -> None:
    """Fill in a beat's distances, and their contrasts with the usual ones."""
    for wave in range(len(WAVES)):
        start, known = WAVES[wave], sinus.seen[lead] > 1
        apart = distance(beat.shape[lead], start, sinus.shape[lead], start, QRS_LENGTH)
        beat.distance[lead, wave] = apart
        beat.departure[lead, wave] = contrast(apart, sinus.scatter[lead, wave]) if known else 0.0


@kernel
def is_changed(beat: Record) -> bool:
    """Whether a measured beat's QRS differs from the on-time one by far more than is usual."""
    departure = 0.0
    for n in range(MAX_LEADS):
        departure += beat.weight[n] * beat.departure[n, QRS_COMPLEX]
    return departure > UNUSUAL


@kernel
def repeats(beat: Record, last: Record) -> bool:
    """Whether a measured beat's QRS is much nearer to the last one's than to the on-time one."""
    n = beat.lead
    apart = distance(beat.shape[n], QRS, last.shape[n], QRS, QRS_LENGTH)
    return bool(2 * apart < beat.distance[n, QRS_COMPLEX])


@kernel
def p_wave_presence(sinus: Record, lead: int) -> float:
    """How well the sinus P wave stands out from its scatter, from -1 to 1."""
    shape = sinus.shape[lead]
    return contrast(dot(shape, ATRIAL, shape, ATRIAL, QRS_LENGTH), 2 * sinus.scatter[lead, P_WAVE])


@kernel
def learn(sinus: Record, lead: int, beat: Record, last: Record, on_time: bool) -> None:
    """Take in a beat of normal shape."""
    shape, average = beat.shape[lead], sinus.shape[lead]
    sinus.recent_departure[lead] += (
        beat.departure[lead, P_WAVE] - sinus.recent_departure[lead]
    ) / RECENT_BEATS
    same = compare(shape, last.shape[lead], ATRIAL, QRS_LENGTH)[0]
    sinus.steadiness[lead] += (same - sinus.steadiness[lead]) / STEADY_BEATS
    if not on_time:
        return
    sinus.seen[lead] += 1
    seen, odd = sinus.seen[lead], False
    for wave in range(len(WAVES)):
        apart, scatter = beat.distance[lead, wave], sinus.scatter[lead, wave]
        if seen > RECENT_BEATS and 0 < OUTLIER * scatter < apart:
            apart, odd = OUTLIER * scatter, True
        sinus.scatter[lead, wave] += (apart - scatter) / min(max(seen - 1, 1), SINUS_BEATS)
    rate = np.float32((1 / OUTLIER if odd else 1.0) / min(seen, SINUS_BEATS))
    for i in range(LENGTHS):
        average[i] += rate * (shape[i] - average[i])

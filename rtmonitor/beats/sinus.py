"""The patient's sinus P wave, and how far a beat's own departs from it."""

import numpy as np

from rtmonitor.beats.shape import ATRIAL, ATRIAL_LENGTH, SIZE
from rtmonitor.compiled import Floats, Record, at, kernel, real, reduction
from rtmonitor.dsp.vectors import compare, contrast, dot
from rtmonitor.findings import MAX_LEADS

SINUS_BEATS = 16  # averaged in the sinus P wave and its scatter
LATELY_BEATS = 4
STEADY_BEATS = 12
OUTLIER = 3.0  # times the scatter: the most that one beat may add to it

ATRIA = np.dtype(
    [
        ("sinus", "f4", (MAX_LEADS, SIZE)),  # laid out as a shape; only its ATRIAL part is used
        ("seen", "i8", (MAX_LEADS,)),
        ("scatter", "f8", (MAX_LEADS,)),  # mean squared distance of on-time beats from `sinus`
        ("lately", "f8", (MAX_LEADS,)),  # mean departure of the last few beats
        ("steady", "f8", (MAX_LEADS,)),  # correlation of successive P waves: low in AF
    ],
    align=True,
)


@reduction
def _distance(a: Floats, b: Floats) -> float:
    total = np.float32(0)
    for i in range(ATRIAL, ATRIAL + ATRIAL_LENGTH):
        total += (a[at(i)] - b[at(i)]) * (a[at(i)] - b[at(i)])
    return real(total)


@kernel
def departure(atria: Record, lead: int, shape: Floats) -> float:
    """The contrast of a beat's distance from the sinus P wave with the usual distance."""
    if atria.seen[lead] < 2:
        return 0.0
    return contrast(_distance(shape, atria.sinus[lead]), atria.scatter[lead])


@kernel
def presence(atria: Record, lead: int) -> float:
    """How well the sinus P wave stands out from its scatter, from -1 to 1."""
    sinus = atria.sinus[lead]
    return contrast(dot(sinus, ATRIAL, sinus, ATRIAL, ATRIAL_LENGTH), 2 * atria.scatter[lead])


@kernel
def learn(atria: Record, lead: int, beat: Record, last: Record, on_time: bool) -> None:
    """Take in a beat of normal shape."""
    shape, sinus = beat.shape[lead], atria.sinus[lead]
    atria.lately[lead] += (beat.departure[lead] - atria.lately[lead]) / LATELY_BEATS
    same = compare(shape, last.shape[lead], ATRIAL, ATRIAL_LENGTH)[0]
    atria.steady[lead] += (same - atria.steady[lead]) / STEADY_BEATS
    if not on_time:
        return
    atria.seen[lead] += 1
    seen, distance = atria.seen[lead], _distance(shape, sinus)
    rate = np.float32(1 / min(seen, SINUS_BEATS))
    if seen > LATELY_BEATS and 0 < OUTLIER * atria.scatter[lead] < distance:
        distance, rate = OUTLIER * atria.scatter[lead], rate / np.float32(OUTLIER)
    atria.scatter[lead] += (distance - atria.scatter[lead]) / min(max(seen - 1, 1), SINUS_BEATS)
    for i in range(ATRIAL, ATRIAL + ATRIAL_LENGTH):
        sinus[i] += rate * (shape[i] - sinus[i])

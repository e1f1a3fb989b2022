"""The average normal beat of the last few seconds, and its wave boundaries.

It is taken before the high-pass filter, above the line from each beat's PR segment to the next
one's, so that its ST segment is true.
"""

import math

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, at, inlined, kernel, real, reduction
from rtmonitor.engine.findings import BOUNDARIES, QRS_ONSET
from rtmonitor.engine.inference.layout import STRIDE
from rtmonitor.engine.rhythm import delineation
from rtmonitor_drivers.limits import MAX_LEADS

# In samples.
R_WAVE, LENGTH = 144, 368  # from 400 ms before the R wave to 622 ms after it
PR_SEGMENT = 28  # before the R wave, until the QRS onset is known
PR_MARGIN = 6  # before the QRS onset: clear of the filter's spread
NEXT_QRS = 24  # before the next R wave, where this beat's part of the signal ends

AVERAGE_BEATS = 8
BOUNDARY_BEATS = 16  # the boundaries change more slowly than the ST level
# While the network rests few beats are delineated, so each also stands for some of the others.
MOST_STOOD_FOR = 3
LARGEST_STEP = 0.12  # of the QRS height, between one beat and the average: beyond it lies noise
STEEPEST_DRIFT = 0.4  # of the QRS height, between the PR segments of two beats
FIRST_BEATS = 4  # before anything is measured
STALE_S = 15.0

AVERAGE = np.dtype(
    [
        ("wave", "f4", (MAX_LEADS, LENGTH)),  # from the isoelectric level, in the input's unit
        ("odds", *delineation.ODDS),
        ("marks", "f8", (len(BOUNDARIES),)),  # samples from the R wave; NaN where there is none
        ("phase", "f8"),
        ("rr", "f8"),  # s
        ("watched_rr", "f8"),  # s, with equal weights: the network wakes if the rate leaves it
        ("beats", "i8"),
        ("skipped", "i8"),  # normal beats that were not delineated, and that none stands for yet
        ("time", "f8"),  # s, of the latest
        ("lead_beats", "i8", (MAX_LEADS,)),
        ("lead_time", "f8", (MAX_LEADS,)),
    ],
    align=True,
)


@kernel
def add_boundaries(average: Record, odds: Floats, phase: float, rr: float, time: float) -> None:
    """Average in a beat's log odds, and find the boundaries again."""
    average.beats = average.beats + 1 if time - average.time < STALE_S else 1
    others = min(average.skipped, MOST_STOOD_FOR)
    average.skipped = min(average.skipped, BOUNDARY_BEATS) - others
    own_share = 1 / min(average.beats, BOUNDARY_BEATS)
    share = max(own_share, (1 + others) / BOUNDARY_BEATS)
    for row in range(len(odds)):
        own, mean = odds[row], average.odds[row]
        for i in range(delineation.COLUMNS):
            mean[i] += np.float32(share) * (own[i] - mean[i])
    average.phase += share * (phase - average.phase)
    average.rr += share * (rr - average.rr)
    average.watched_rr += own_share * (rr - average.watched_rr)
    delineation.find(average.odds[:], average.phase, delineation.WEAKEST, average.marks[:])


@inlined
def level(series: Floats, i: int) -> float:
    """The mean over 14 ms."""
    return real(series[at(i - 2)] + series[at(i)] + series[at(i + 2)]) / 3


@kernel
def isoelectric(average: Record) -> int:
    """Samples before the R wave."""
    onset = average.marks[QRS_ONSET]
    return PR_SEGMENT if math.isnan(onset) else min(PR_MARGIN - round(onset), R_WAVE - STRIDE)


@reduction
def add_wave(
    average: Record, n: int, wide: Floats, r_wave: int, next_r_wave: int, height: float
) -> None:
    """Average in one lead of the beat at `average.time`."""
    back = isoelectric(average)
    baseline = level(wide, r_wave - back)
    drift = level(wide, next_r_wave - back) - baseline
    if abs(drift) > STEEPEST_DRIFT * height:
        return
    fresh = average.time - average.lead_time[n] < STALE_S
    beats = average.lead_beats[n] = average.lead_beats[n] + 1 if fresh else 1
    average.lead_time[n] = average.time
    wave, share = average.wave[n], np.float32(1 / min(beats, AVERAGE_BEATS))
    slope = np.float32(drift / (next_r_wave - r_wave))
    offset = np.float32(baseline + slope * (back - R_WAVE))
    limit = np.float32(LARGEST_STEP * height * (1 + 100 / beats**2))
    for i in range(min(LENGTH, R_WAVE + next_r_wave - r_wave - NEXT_QRS)):
        step = wide[at(r_wave - R_WAVE + i)] - (offset + slope * np.float32(i)) - wave[i]
        wave[i] += share * (limit if step > limit else -limit if step < -limit else step)

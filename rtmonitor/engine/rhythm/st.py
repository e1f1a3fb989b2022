"""ST level and shape of one lead, after Sumathi 2014, on an average of its normal beats.

The first 30 s give the isoelectric point, the J point and the reference that levels are told from.
"""

import math

import numpy as np

from rtmonitor.engine.beats import shape
from rtmonitor.engine.compiled import Floats, Record, at, inlined, kernel, real, reduction
from rtmonitor.engine.dsp.vectors import copy

# The average beat has its R wave where `shape` has, and runs from -156 to 244 ms.
R_WAVE = shape.R_WAVE
FIRST, LENGTH = R_WAVE - 56, R_WAVE + 88

# In samples.
PR_SEGMENT = 28  # before the R wave, until the QRS onset is known
PR_MARGIN = 4  # before the QRS onset
FURTHEST_PR = 52
EARLIEST_J, LATEST_J = 12, 50  # after the R wave
ST_POINT, FAST_ST_POINT = 29, 22  # J + 80 ms; J + 60 ms, where the T wave comes sooner
ST_START = 7  # J + 20 ms: the filter has stopped ringing
FAST_RR_S = 0.5
QRS_REACH = 24  # each side of the R wave

MISFIT = 0.3
MISFITS_A_SEARCH = 3

REFERENCE_S = 30.0
REFERENCE_BEATS = 12  # fewer make no reference, so a noisy start prolongs it
AVERAGE_S = 5.0
LARGEST_STEP_MV = 0.12  # of one beat from the average: beyond it lies noise
STEEPEST_DRIFT_MV = 0.4  # between the PR segments of two beats
STALE_S = 15.0

# Monitoring may begin during an episode. A reference this far from the isoelectric line
# follows an early return of over half the way, so that the recovery is not taken for an episode.
DEVIANT_MV = 0.15
SETTLING_S = 120.0

NORMAL, DOWNSLOPING, HORIZONTAL, UPSLOPING, CONCAVE, CONVEX = range(6)
SHAPED_MV = 0.08  # the paper's limit for a deviation
LEVEL_MV_A_SAMPLE = 0.5 / 360  # 0.5 mV/s: 11° on the usual paper

ST = np.dtype(
    [
        ("average", "f4", (LENGTH,)),  # mV from the isoelectric level
        ("first", "f4", (LENGTH,)),  # the average when the reference was taken
        ("isoelectric", "i8"),  # samples before the R wave
        ("j_point", "i8"),  # index in `average`; 0 until the reference is taken
        ("shift", "i8"),  # samples from a beat's R mark to that of `average`
        ("beats", "i8"),
        ("misfits", "i8"),
        ("began", "f8"),  # s
        ("measured", "f8"),  # s
        ("rr", "f8"),  # s, mean
        ("shape", "i8"),
        ("recovering", "?"),  # from an episode that the reference was taken in
    ],
    align=True,
)


@inlined
def _level(series: Floats, i: int) -> float:
    return real(series[at(i - 2)] + series[at(i)] + series[at(i + 2)]) / 3


@reduction
def _misfit(average: Floats, wide: Floats, r_wave: int) -> float:
    """The variance of a QRS about the average one, over that one's power."""
    offset = wide[at(r_wave)]
    total = squares = power = np.float32(1e-9)
    for i in range(-QRS_REACH, QRS_REACH):
        usual = average[at(R_WAVE + i)]
        difference = wide[at(r_wave + i)] - offset - usual
        total += difference
        squares += difference * difference
        power += usual * usual
    return real(squares - total * total / (2 * QRS_REACH)) / real(power)


@kernel
def _line_up(st: Record, wide: Floats, r_wave: int) -> bool:
    """Whether to use a beat. Follows the R mark when it moves to another peak of the QRS."""
    least = _misfit(st.average, wide, r_wave + st.shift)
    if least < MISFIT:
        return True
    st.misfits += 1
    if st.misfits % MISFITS_A_SEARCH:
        return False
    least = min(least / 2, MISFIT)
    for shift in range(-QRS_REACH, QRS_REACH + 1):
        misfit = _misfit(st.average, wide, r_wave + shift)
        if misfit < least:
            least, st.shift = misfit, shift
    return True  # even if nothing fits, so that the average follows a lasting change of shape


@reduction
def note_beat(
    st: Record, wide: Floats, r_wave: int, next_r_wave: int, rr: float, time: float
) -> None:
    """Average a normal beat in, above the line from its PR segment to the next beat's."""
    if st.beats and not _line_up(st, wide, r_wave):
        return
    r_wave, next_r_wave = r_wave + st.shift, next_r_wave + st.shift
    back = st.isoelectric if st.j_point else PR_SEGMENT
    baseline = _level(wide, r_wave - back)
    drift = _level(wide, next_r_wave - back) - baseline
    if abs(drift) > STEEPEST_DRIFT_MV:
        return
    if st.beats == 0:
        st.began = time
    st.beats += 1
    share = max(1 / st.beats, min(rr / AVERAGE_S, 0.25) if st.j_point else 0.0)
    st.rr += share * (rr - st.rr)
    st.measured = time
    average, pace, slope = st.average, np.float32(share), np.float32(drift / (next_r_wave - r_wave))
    offset = np.float32(baseline + slope * (back - R_WAVE))
    limit = np.float32(LARGEST_STEP_MV * (1 + 100 / st.beats**2))
    for i in range(FIRST, LENGTH):
        step = wide[at(r_wave - R_WAVE + i)] - (offset + slope * np.float32(i)) - average[i]
        average[i] += pace * (limit if step > limit else -limit if step < -limit else step)


@kernel
def measure(st: Record, time: float, other_deviates: bool) -> float:
    """The deviation in mV, or NaN if it is unknown. Also names its shape.

    A return to the isoelectric line while the other lead deviates is its mirror image.
    """
    average, first = st.average[:], st.first[:]
    if not st.j_point:
        if st.beats < REFERENCE_BEATS or time - st.began < REFERENCE_S:
            return math.nan
        onset, end = shape.bounds(average)
        st.isoelectric = min(R_WAVE - onset + PR_MARGIN, FURTHEST_PR)
        st.j_point = min(max(end, R_WAVE + EARLIEST_J), R_WAVE + LATEST_J)
        copy(average, 0, first, 0, LENGTH)
    if time - st.measured > STALE_S:
        return math.nan
    start = st.j_point + ST_START
    point = st.j_point + (FAST_ST_POINT if st.rr < FAST_RR_S else ST_POINT)
    isoelectric, at_point = _level(average, R_WAVE - st.isoelectric), _level(average, point)
    level = at_point - isoelectric
    reference = _level(first, point) - _level(first, R_WAVE - st.isoelectric)
    if time - st.began < SETTLING_S and not other_deviates and 0 < level / reference < 1:
        st.recovering |= abs(reference) > DEVIANT_MV and level / reference < 0.5
        if st.recovering:
            copy(average, 0, first, 0, LENGTH)
    deviation, at_start = level - reference, _level(average, start)
    slope = (at_point - at_start) / (point - start)
    if deviation >= SHAPED_MV:
        bulging = 2 * _level(average, (start + point) // 2) >= at_start + at_point
        st.shape = CONVEX if bulging else CONCAVE
    elif deviation > -SHAPED_MV:
        st.shape = NORMAL
    elif abs(slope) < LEVEL_MV_A_SAMPLE:
        st.shape = HORIZONTAL
    else:
        st.shape = UPSLOPING if slope > 0 else DOWNSLOPING
    return deviation

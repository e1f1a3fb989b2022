"""ST level and shape of one lead, after Sumathi 2014, on its average normal beat.

The level is read at J + 80 ms against the PR segment. The first 30 s give the patient's reference.
"""

import numpy as np

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.findings import QRS_OFFSET, STATUS_S
from rtmonitor.engine.rhythm.average import FIRST_BEATS, R_WAVE, STALE_S, isoelectric, level

# Samples after the J point.
ST_POINT, FAST_ST_POINT = 29, 22  # 80 ms; 60 ms, where the T wave comes sooner
ST_START = 7  # 20 ms: the filter has stopped ringing
FAST_RR_S = 0.5

REFERENCE_S = 30.0  # of measured level
# Monitoring may begin during an episode. A reference this far from the isoelectric line
# follows an early return of over half the way, so that the recovery is not taken for an episode.
DEVIANT_MV = 0.15
SETTLING_S = 120.0

NORMAL, DOWNSLOPING, HORIZONTAL, UPSLOPING, CONCAVE, CONVEX = range(6)
SHAPED_MV = 0.08  # the paper's limit for a deviation
LEVEL_MV_A_SAMPLE = 0.5 / 360  # 0.5 mV/s: 11° on the usual paper

ST = np.dtype(
    [
        ("reference", "f8"),  # mV
        ("measured_s", "f8"),
        ("readings", "i8"),  # in the reference
        ("shape", "i8"),
        ("recovering", "?"),  # from an episode that the reference was taken in
    ],
    align=True,
)


@kernel
def st_point(average: Record) -> int:
    """Samples after the R wave. The J point must be known."""
    return round(float(average.marks[QRS_OFFSET])) + (
        FAST_ST_POINT if average.rr < FAST_RR_S else ST_POINT
    )


@kernel
def measure(st: Record, average: Record, n: int, other_deviates: bool, row: Record) -> None:
    """Put lead `n`'s level, deviation and shape in a status row, if they can be measured.

    A return to the isoelectric line while the other lead deviates is its mirror image.
    """
    recent = average.lead_beats[n] >= FIRST_BEATS and row.time - average.lead_time[n] < STALE_S
    if not recent or not average.marks[QRS_OFFSET] < R_WAVE:
        return
    wave = average.wave[n]
    start, point = R_WAVE + round(average.marks[QRS_OFFSET]) + ST_START, R_WAVE + st_point(average)
    at_start, at_point = level(wave, start), level(wave, point)
    row.st_level[n] = mv = at_point - level(wave, R_WAVE - isoelectric(average))
    st.measured_s += STATUS_S if st.measured_s else FIRST_BEATS * average.rr
    if st.measured_s < REFERENCE_S:
        st.readings += 1
        st.reference += (mv - st.reference) / st.readings
        return
    if st.measured_s < SETTLING_S and not other_deviates and 0 < mv / st.reference < 1:
        st.recovering |= abs(st.reference) > DEVIANT_MV and mv / st.reference < 0.5
        if st.recovering:
            st.reference = mv
    row.st[n] = deviation = mv - st.reference
    slope = (at_point - at_start) / (point - start)
    if deviation >= SHAPED_MV:
        bulging = 2 * level(wave, (start + point) // 2) >= at_start + at_point
        st.shape = CONVEX if bulging else CONCAVE
    elif deviation > -SHAPED_MV:
        st.shape = NORMAL
    elif abs(slope) < LEVEL_MV_A_SAMPLE:
        st.shape = HORIZONTAL
    else:
        st.shape = UPSLOPING if slope > 0 else DOWNSLOPING
    row.st_shape[n] = st.shape

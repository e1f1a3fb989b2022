"""The recent signal at 360 Hz, in every form that the later stages read.

Samples are counted from the start of the input. Sample `n` is at `n - signal.base` in each
buffer, and shows the input at `(n - DELAY) / ENGINE_HZ` seconds. At least `HISTORY` samples
before `signal.now` are there, zero before the start, and none is ever NaN.
"""

import numpy as np

from rtmonitor.engine.compiled import Record, kernel, padded
from rtmonitor.engine.dsp.lanes import LANES, load, store
from rtmonitor.engine.dsp.vectors import copy
from rtmonitor.engine.findings import STATUS_SAMPLES
from rtmonitor_drivers.limits import MAX_LEADS

TICK = LANES  # samples (22 ms): filters advance, and the QRS envelope is kept, in these steps
FRAME = STATUS_SAMPLES  # running levels change only between frames, so block cuts cannot matter
FRAME_TICKS = FRAME // TICK
HISTORY = 13 * FRAME  # 5.2 s: the longest analysis window, and room for its delays
SLIDE = 2 * HISTORY  # samples between two moves of the history to the front
SIZE = HISTORY + SLIDE
DELAY = 12  # samples: half the mains filter
REACH = 48  # samples: the furthest that a wavelet filter looks back
STAGES, CARRIED = 9, 8  # inner stages of the banks, and those of them that are looked back on
TINY = 1e-12  # below any signal in any unit; keeps ratios finite

LEAD = np.dtype(
    [
        ("raw", "f4", (SIZE,)),  # resampled, gaps held level; DELAY samples ahead of the rest
        ("wide", "f4", (SIZE,)),  # 0 to 32 Hz, without mains: the ST segment is intact
        ("ecg", "f4", (SIZE,)),  # 0.5 to 32 Hz
        ("spline2", "f4", (SIZE,)),  # quadratic-spline smoothing 2²
        ("spline3", "f4", (SIZE,)),  # detail 2³
        ("spline4", "f4", (SIZE,)),  # detail 2⁴
        ("lengths", "u4", (4, SIZE)),  # running curve lengths
        ("scratch", "f4", (STAGES, REACH + FRAME)),  # the banks' inner stages, for this frame
        ("envelope", "f4", (SIZE // TICK,)),  # per tick, the largest symlet modulus
        ("gap", "u1", (SIZE // TICK,)),  # per tick of `raw`, whether samples were missing
        ("held", "f4"),  # the last good value of `raw`
        ("shift", "f4"),  # added to the input so that `raw` has no step after a gap
        ("last_gap", "i8"),  # no later tick is in a gap
        ("in_gap", "?"),
        ("state", "i1"),  # LIVE, FLAT or MISSING
        ("flat_frames", "i8"),
        ("live_frames", "i8"),
        ("hum_frames", "i8"),  # in a row with little but hum
        ("measured", "i8"),  # the sample that `lengths` has reached
        ("gain", "f8"),  # for the curve lengths, as of the last frame; 0 until learned
        ("recent", "f8"),  # the largest envelope of the last 2 s
        ("background", "f8"),  # the envelope between beats
        ("swing", "f8"),  # the last frame, peak to peak
        ("baseline", "f8"),  # the slow mean of what the high-pass filter takes out
        ("offset", "f8"),  # from it, at the end of the last frame
        ("quality", "f8"),  # 0 unreadable to 1 clean
        ("weight", "f8"),  # this lead's share in decisions; the shares add up to 1
    ],
    align=True,
)

SIGNAL = np.dtype(
    [
        ("lead", padded(LEAD), (MAX_LEADS,)),
        ("leads", "i8"),
        ("best", "i8"),  # the lead of highest quality
        ("calibrated", "?"),  # the unit is mV
        ("base", "i8"),
        ("resampled", "i8"),  # samples written to `raw`
        ("now", "i8"),  # samples filtered: whole ticks
    ],
    align=True,
)


@kernel
def make_room(signal: Record) -> None:
    """Carry the filters' memory into the next frame, and slide the history when it is full."""
    full = signal.now - signal.base == SIZE
    for number in range(signal.leads):
        lead = signal.lead[number]
        for stage in range(CARRIED):
            for i in range(0, REACH, TICK):
                store(lead.scratch[stage], i, load(lead.scratch[stage], FRAME + i))
        if not full:
            continue
        for series in (lead.raw, lead.wide, lead.ecg, lead.spline2, lead.spline3, lead.spline4):
            copy(series, SLIDE, series, 0, HISTORY)
        for row in range(len(lead.lengths)):
            copy(lead.lengths[row], SLIDE, lead.lengths[row], 0, HISTORY)
        ticks = HISTORY // TICK
        copy(lead.envelope, SLIDE // TICK, lead.envelope, 0, ticks)
        copy(lead.gap, SLIDE // TICK, lead.gap, 0, ticks)
        for i in range(ticks, SIZE // TICK):
            lead.gap[i] = False
    if full:
        signal.base += SLIDE

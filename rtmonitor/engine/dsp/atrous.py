"""Causal à trous wavelet banks: a symlet for QRS detection, a quadratic spline for features."""

import math
from typing import Any

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, at, inlined, kernel
from rtmonitor.engine.dsp.lanes import highest, load, store
from rtmonitor.engine.dsp.signal import CARRIED, FRAME, REACH, TICK

_Taps = tuple[np.float32, ...]


def _taps(*values: float, scale: float) -> _Taps:
    return tuple(np.float32(value * scale) for value in values)


# The symlet with two vanishing moments, scaled to unit gain, in the orientation that lags least.
# Its main lobe sits on the R wave; sym4 would hold every beat back by a further 190 ms.
_R3 = math.sqrt(3)
SYMLET_LOW = _taps(1 + _R3, 3 + _R3, 3 - _R3, 1 - _R3, scale=1 / 8)
SYMLET_HIGH = _taps(1 - _R3, _R3 - 3, 3 + _R3, -1 - _R3, scale=1 / 8)
# Ghaffari 2010, equation 14.
SPLINE_LOW = _taps(1, 3, 3, 1, scale=1 / 8)
SPLINE_HIGH = _taps(1, -1, 0, 0, scale=2)

# Samples by which each output lags the conditioned ECG.
SYMLET_DELAYS = (10, 20, 41)  # details 2³ (22-45 Hz), 2⁴ (11-22 Hz) and 2⁵ (6-11 Hz)
ENVELOPE_DELAY = SYMLET_DELAYS[-1]
SPLINE2_DELAY, SPLINE3_DELAY, SPLINE4_DELAY = 4, 6, 14

# Scale 2⁵ carries wide ventricular beats, but T waves and motion too, so it counts for less.
COARSE_SHARE = np.float32(0.5)

# Rows of `lead.scratch`.
SMOOTH1, SMOOTH2, SMOOTH3, SMOOTH4, DETAIL3, DETAIL4, SPLINE1, SPLINE3 = range(CARRIED)
DETAIL5 = CARRIED


@inlined
def _filtered(source: Floats, i: int, taps: _Taps, holes: int) -> Any:
    near = taps[0] * load(source, i) + taps[1] * load(source, i - holes)
    return near + (taps[2] * load(source, i - 2 * holes) + taps[3] * load(source, i - 3 * holes))


@inlined
def convolve(
    source: Floats, start: int, target: Floats, to: int, length: int, taps: _Taps, holes: int
) -> None:
    """A four-tap filter with its taps `holes` samples apart."""
    for tick in range(length // TICK):
        i = tick * TICK
        store(target, to + i, _filtered(source, start + i, taps, holes))


@kernel
def symlet_bank(lead: Record, start: int, stop: int) -> None:
    """Details 2³ to 2⁵, and each tick's largest modulus over them. Stays within one frame."""
    rows, length, here = lead.scratch, stop - start, REACH + start % FRAME
    convolve(lead.ecg[:], start, rows[SMOOTH1], here, length, SYMLET_LOW, 1)
    convolve(rows[SMOOTH1], here, rows[SMOOTH2], here, length, SYMLET_LOW, 2)
    convolve(rows[SMOOTH2], here, rows[DETAIL3], here, length, SYMLET_HIGH, 4)
    convolve(rows[SMOOTH2], here, rows[SMOOTH3], here, length, SYMLET_LOW, 4)
    convolve(rows[SMOOTH3], here, rows[DETAIL4], here, length, SYMLET_HIGH, 8)
    convolve(rows[SMOOTH3], here, rows[SMOOTH4], here, length, SYMLET_LOW, 8)
    convolve(rows[SMOOTH4], here, rows[DETAIL5], here, length, SYMLET_HIGH, 16)
    for tick in range(length // TICK):
        i = here + tick * TICK
        fine = load(rows[DETAIL3], i - ENVELOPE_DELAY + SYMLET_DELAYS[0])
        middle = load(rows[DETAIL4], i - ENVELOPE_DELAY + SYMLET_DELAYS[1])
        coarse = load(rows[DETAIL5], i)
        energy = fine * fine + middle * middle + COARSE_SHARE * coarse * coarse
        lead.envelope[at(start // TICK + tick)] = np.sqrt(highest(energy))


@kernel
def spline_bank(lead: Record, start: int, stop: int) -> None:
    """Smoothing 2² and details 2³ and 2⁴. Stays within one frame."""
    rows, length, here = lead.scratch, stop - start, REACH + start % FRAME
    convolve(lead.ecg[:], start, rows[SPLINE1], here, length, SPLINE_LOW, 1)
    convolve(rows[SPLINE1], here, lead.spline2[:], start, length, SPLINE_LOW, 2)
    convolve(lead.spline2[:], start, lead.spline3[:], start, length, SPLINE_HIGH, 4)
    convolve(lead.spline2[:], start, rows[SPLINE3], here, length, SPLINE_LOW, 4)
    convolve(rows[SPLINE3], here, lead.spline4[:], start, length, SPLINE_HIGH, 8)

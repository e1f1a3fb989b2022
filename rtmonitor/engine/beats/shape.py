"""One lead's picture of one beat, as a flat array, and what can be measured on it."""

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, at, inlined, kernel, real, reduction
from rtmonitor.engine.dsp import curve_length
from rtmonitor.engine.dsp.atrous import SPLINE3_DELAY, SPLINE4_DELAY
from rtmonitor.engine.dsp.intrinsics import larger
from rtmonitor.engine.dsp.vectors import copy, extremes, mean
from rtmonitor.engine.findings import ENGINE_HZ

# Layout, in samples. The ECG runs from 289 ms before the R wave to 200 ms after it.
R_WAVE = 104
WAVE_LENGTH = 176
QRS_BEFORE, QRS_LENGTH = 28, 64  # -78 to 100 ms
QRS = R_WAVE - QRS_BEFORE
ST_T = WAVE_LENGTH - QRS_LENGTH  # 22 to 200 ms
FINE = WAVE_LENGTH  # spline detail 2³ over the QRS
COARSE = FINE + QRS_LENGTH  # spline detail 2⁴ over the QRS
ATRIAL, ATRIAL_BEFORE = COARSE + QRS_LENGTH, 92  # detail 2⁴, -256 to -78 ms
LENGTHS = ATRIAL + QRS_LENGTH
SIZE = LENGTHS + 16  # whole vectors
LOOKAHEAD = curve_length.LOOKAHEAD

PR_BEFORE, PR_LENGTH = 40, 16  # -111 to -67 ms: the baseline

WIDEST_HALF = 54  # samples (150 ms) from the R wave
EDGE_SLOPE = 0.11  # of the steepest slope: below this, the QRS has not begun or is over
EDGE_QUIET = 6  # samples (17 ms): longer than the turn at a peak or in a notch
EDGE_FAR = 0.55  # of the largest deflection: further from the baseline than an ST segment lies
TOES = 4  # samples too gentle to see: the median gap to the QT Database's marked widths


@kernel
def capture(lead: Record, centre: int, shape: Floats) -> None:
    """Fill `shape` with the beat at `centre`."""
    capture_waves(lead, centre, shape)
    curve_length.read(lead, centre, shape, LENGTHS)


@kernel
def capture_waves(lead: Record, centre: int, shape: Floats) -> None:
    """The same without the curve lengths, which need 10 more samples."""
    ecg = lead.ecg
    baseline = np.float32(mean(ecg, centre - PR_BEFORE, PR_LENGTH, 1e30))
    for i in range(WAVE_LENGTH):
        shape[i] = ecg[at(centre - R_WAVE + i)] - baseline
    copy(lead.spline3, centre - QRS_BEFORE + SPLINE3_DELAY, shape, FINE, QRS_LENGTH)
    copy(lead.spline4, centre - QRS_BEFORE + SPLINE4_DELAY, shape, COARSE, QRS_LENGTH)
    copy(lead.spline4, centre - ATRIAL_BEFORE + SPLINE4_DELAY, shape, ATRIAL, QRS_LENGTH)


@kernel
def height(shape: Floats) -> tuple[float, float]:
    """The QRS peak to peak, and its largest deflection with its sign."""
    low, high = extremes(shape, QRS, QRS_LENGTH)
    return high - low, high if high >= -low else low


@inlined
def _slope(shape: Floats, i: int) -> float:
    return abs(float(shape[at(i + 2)] - shape[at(i - 2)]))


@reduction
def _steepest(shape: Floats, start: int, stop: int) -> float:
    steepest = np.float32(0)
    for i in range(start, stop):
        steepest = larger(steepest, abs(shape[at(i + 2)] - shape[at(i - 2)]))
    return real(steepest)


@kernel
def _edge(shape: Floats, direction: int, threshold: float, far: float) -> int:
    """The last steep sample, walking from the R wave in one direction."""
    edge = R_WAVE
    for distance in range(WIDEST_HALF):
        i = R_WAVE + direction * distance
        if _slope(shape, i) > threshold:
            edge = i
        # A broad peak, or a slurred S wave, stays flat for longer than a notch does.
        elif abs(i - edge) > (3 if edge == R_WAVE or abs(shape[at(i)]) > far else 1) * EDGE_QUIET:
            break
    return edge


@kernel
def bounds(shape: Floats) -> tuple[int, int]:
    """Where the QRS begins and ends."""
    threshold = EDGE_SLOPE * _steepest(shape, QRS, QRS + QRS_LENGTH)
    far = EDGE_FAR * abs(height(shape)[1])
    return _edge(shape, -1, threshold, far), _edge(shape, 1, threshold, far)


@kernel
def width(shape: Floats) -> float:
    """QRS width in seconds."""
    onset, end = bounds(shape)
    return (end - onset + TOES) / ENGINE_HZ

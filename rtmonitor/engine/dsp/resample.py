"""Takes input at any rate to 360 Hz, through a short polyphase filter.

Output `k` shows the input at exactly `k / 360` s, and is made as soon as the input reaches half
a filter past that: 4 samples of the slower of the two rates.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import CACHE_LINE, Floats, Record, at, kernel
from rtmonitor.engine.dsp.intrinsics import prefetch
from rtmonitor.engine.dsp.vectors import copy, dot
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor_drivers.limits import MAX_LEADS

Block = NDArray[np.float64]  # C-ordered, shape (n, leads)

HALF_WIDTH = 4  # zero crossings each side; longer filters delay every alarm
KAISER_BETA = 5.0  # about 55 dB against aliases
PHASES = 512  # per sample of the slower rate: timing errors stay under 10 µs
BRIDGE_S = 0.02  # a dropout this short cannot hide a QRS, so it is held level and is no gap
LARGEST = 1e12  # no converter gives more; beyond it a value is damage, and counts as missing
WILD = 300.0  # times the signal's size: a leap that large is damage too
KEPT = 256  # input samples: more than the longest filter
WINDOW = KEPT + 1024

INTAKE = np.dtype(
    [
        ("window", "f4", (MAX_LEADS, WINDOW)),  # recent input, less `origin`
        ("origin", "f8", (MAX_LEADS,)),  # the first good value: float32 cannot carry large offsets
        ("leap", "f8", (MAX_LEADS,)),  # the largest step that is not damage
        ("latest", "f8", (MAX_LEADS,)),  # the last good value
        ("started", "u1", (MAX_LEADS,)),
        ("missing", "i8", (MAX_LEADS,)),  # length of the current dropout
        ("whole_from", "i8"),  # the input sample after the last missing one
        ("fs", "f8"),
        ("half", "i8"),  # input samples that the filter looks ahead
        ("base", "i8"),  # the input sample at the start of `window`
        ("count", "i8"),  # input samples taken
    ],
    align=True,
)


@lru_cache(maxsize=16)
def design(fs: float) -> Floats:
    """The filter for this rate, one row a phase. At 360 Hz it is a single 1."""
    if fs == ENGINE_HZ:
        return np.ones((1, 1), np.float32)
    stretch = max(fs / ENGINE_HZ, 1.0)
    half = math.ceil(HALF_WIDTH * stretch)
    phases = math.ceil(PHASES / stretch)
    lag = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    taps = np.sinc(lag / stretch) * np.i0(KAISER_BETA * np.sqrt(1 - (lag / half) ** 2))
    return np.ascontiguousarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@kernel
def needed(intake: Record, outputs: int) -> int:
    """How many input samples make this many outputs."""
    return int((outputs - 1) * (intake.fs / ENGINE_HZ)) + int(intake.half) + 1


@kernel
def is_whole(intake: Record, first: int) -> bool:
    """Whether the outputs from `first` on are sure to hold no NaN."""
    return bool(needed(intake, first) - 2 * intake.half - 1 >= intake.whole_from)


@kernel
def note_size(intake: Record, lead: int, size: float) -> None:
    """Take in how large a lead's signal is, peak to peak; 0 while that is unknown."""
    intake.leap[lead] = min(WILD * size, LARGEST) if size else LARGEST


@kernel
def take(intake: Record, block: Block, start: int, outputs: int) -> int:
    """Take input from `block[start:]` towards `outputs`, and return where that ended."""
    if intake.count - intake.base == WINDOW:
        for lead in range(block.shape[1]):
            copy(intake.window[lead], WINDOW - KEPT, intake.window[lead], 0, KEPT)
        intake.base += WINDOW - KEPT
    to = intake.count - intake.base
    length: int = max(
        0, min(needed(intake, outputs) - intake.count, len(block) - start, WINDOW - to)
    )
    for lead in range(block.shape[1]):
        if not (intake.started[lead] and _take_whole(intake, block, lead, start, to, length)):
            _take_with_dropouts(intake, block, lead, start, to, length)
            intake.whole_from = intake.count + length
    intake.count += length
    # A long block comes from memory a frame at a time, too seldom for the processor to read ahead.
    following = block.shape[1] * (start + length)
    for i in range(following, following + block.shape[1] * length, CACHE_LINE // block.itemsize):
        prefetch(block, i)
    return start + length


@kernel
def _take_whole(intake: Record, block: Block, lead: int, start: int, to: int, length: int) -> bool:
    """The usual case, which vectorises. False if a sample is missing."""
    window, origin, values, good = intake.window[lead], intake.origin[lead], block.flat, 0
    reach = intake.leap[lead] / 2
    if block.shape[1] == 1:
        for i in range(length):
            value = values[at(start + i)]
            good += 1 if abs(value - origin) < reach else 0
            window[at(to + i)] = value - origin
    else:
        for i in range(length):
            value = values[at(MAX_LEADS * (start + i) + lead)]
            good += 1 if abs(value - origin) < reach else 0
            window[at(to + i)] = value - origin
    whole = good == length and abs(intake.latest[lead] - origin) < reach
    if whole and length:
        intake.missing[lead], intake.latest[lead] = 0, block[at(start + length - 1), lead]
    return bool(whole)


@kernel
def _take_with_dropouts(
    intake: Record, block: Block, lead: int, start: int, to: int, length: int
) -> None:
    window = intake.window[lead]
    for i in range(length):
        value = block[at(start + i), lead]
        after_gap = not intake.started[lead] or intake.missing[lead] > BRIDGE_S * intake.fs
        plausible = abs(value - intake.latest[lead]) < intake.leap[lead]
        if abs(value) < LARGEST and (plausible or after_gap):
            if not (plausible and intake.started[lead]):
                intake.origin[lead], intake.started[lead] = value, True
            intake.latest[lead] = value
            window[at(to + i)] = value - intake.origin[lead]
            intake.missing[lead] = 0
        else:
            intake.missing[lead] += 1
            bridged = intake.missing[lead] <= BRIDGE_S * intake.fs
            window[at(to + i)] = window[at(to + i - 1)] if bridged else np.nan


@kernel
def resample(intake: Record, taps: Floats, signal: Record, limit: int) -> None:
    """Write to `raw` every output below `limit` that the input taken allows. Gaps stay NaN."""
    first, step = signal.resampled, intake.fs / ENGINE_HZ
    stop = min(limit, int((intake.count - intake.half) / step) + 2)
    while stop > first and needed(intake, stop) > intake.count:
        stop -= 1
    if stop <= first:
        return
    phases, width = len(taps) - 1, taps.shape[1]
    for lead in range(signal.leads):
        window, raw = intake.window[lead], signal.lead[lead].raw
        if width == 1:
            copy(window, first - intake.base, raw, first - signal.base, stop - first)
            continue
        for k in range(first, stop):
            position = k * step
            whole = int(position)
            phase = taps[at((position - whole) * phases + 0.5)]
            oldest = whole + 1 - intake.half - intake.base
            # Plain multiplying and adding carries NaN through, even in a reordered sum.
            raw[at(k - signal.base)] = dot(window, oldest, phase, 0, width)
    signal.resampled = stop

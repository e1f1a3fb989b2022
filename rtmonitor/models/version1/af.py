"""Atrial fibrillation: intervals without pattern, and no P wave that repeats.

Each beat gives a few signs between 0 and 1. A network reads their running means, and its
verdicts add up until they outweigh the present state. The change is then dated back to where
they began.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats, Record, at, kernel, real, reduction
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import clamp, contrast
from rtmonitor.engine.inference import mlp
from rtmonitor_drivers.limits import MAX_LEADS

RECENT = 8  # intervals between conducted beats
# Contrasts of two intervals, each about half their relative difference.
SAME, SIMILAR, DIFFERENT = 0.012, 0.035, 0.1
LONGEST_RR_S = 2.5
CLEAR_RR_S = 0.8  # at shorter intervals the T wave encroaches on the P wave

# The slope of the ECG from 283 to 106 ms before the R wave: clear of even a wide QRS.
P_BEFORE, P_LENGTH, P_SPAN = 102, 64, 6
P_BEATS = 8

INTERVAL_SIGNS, ATRIAL_SIGNS = 12, 3
SIGNS = INTERVAL_SIGNS + ATRIAL_SIGNS
SHORT_BEATS, LONG_BEATS = 7.0, 24.0  # the two memories
COUNT = 2 * SIGNS

VERDICT_BEATS = 4  # between looks by the network
FIRST_BEATS = 12
LAG_BEATS = 4  # from a change until the running means show it
SUREST = 4.0  # log odds: the most that one verdict counts
ONSET_EVIDENCE = 8.0
END_EVIDENCE = 7.0
UNHEARD_S = 60.0  # without two conducted beats in a row, after which AF is no longer claimed

AF = np.dtype(
    [
        ("p_wave", "f4", (MAX_LEADS, P_LENGTH)),  # running mean
        ("features", "f4", (COUNT,)),  # the signs' means over the short memory, then the long
        ("signs", "f8", (INTERVAL_SIGNS,)),
        ("counts", "f8", (SIGNS,)),  # how often each sign has been seen
        ("atrial", "f8", (MAX_LEADS, ATRIAL_SIGNS)),  # of the latest beat
        ("coherence", "f8", (MAX_LEADS,)),  # running correlation of P waves with their mean
        ("rr", "f8", (RECENT,)),  # s, newest first
        ("verdict", "f8", (2,)),
        ("evidence", "f8"),  # against the present state
        ("doubted", "f8"),  # s: when that evidence began
        ("change", "f8"),  # s
        ("beats", "i8"),
        ("heard", "f8"),  # s: the latest verdict on new intervals
        ("fresh", "?"),  # an interval has come since the last verdict
        ("on", "?"),
    ],
    align=True,
)


@kernel
def note_interval(af: Record, interval: float) -> None:
    """The signs of an interval between two conducted beats."""
    rr, signs, same, similar = af.rr, af.signs, 0.0, 0.0
    for i in range(RECENT - 1, -1, -1):
        before = rr[i] if rr[i] > 0 else interval
        apart = abs(contrast(interval, before))
        same += apart < SAME
        similar += apart < SIMILAR
        rr[i] = interval if i == 0 else rr[i - 1] if rr[i - 1] > 0 else interval
    step, last_step = contrast(rr[0], rr[1]), contrast(rr[1], rr[2])
    size = abs(step)
    # Bigeminy and trigeminy repeat an interval two or three back, and a pause makes up for an
    # early beat. Breathing changes the rate smoothly.
    nearest = min(size, abs(contrast(rr[0], rr[2])), abs(contrast(rr[0], rr[3])))
    pairs = min(
        abs(contrast(rr[0] + rr[1], rr[2] + rr[3])), abs(contrast(rr[0] + rr[1], 2 * rr[2]))
    )
    signs[0], signs[1] = min(size / SAME, 2.0) / 2, min(size / SIMILAR, 2.0) / 2
    signs[2], signs[3] = min(size / DIFFERENT, 2.0) / 2, min(nearest / SAME, 2.0) / 2
    signs[4], signs[5] = min(nearest / SIMILAR, 2.0) / 2, min(pairs / SIMILAR, 1.0)
    signs[6], signs[7] = same / RECENT, similar / RECENT
    signs[8] = step * last_step / (step * step + last_step * last_step + SAME * SAME) + 0.5
    signs[9] = min(abs(step - last_step) / SIMILAR, 2.0) / 2
    signs[10] = clamp(0.5 + (step + last_step) * abs(step + last_step) / DIFFERENT, 0.0, 1.0)
    signs[11] = min(interval / CLEAR_RR_S, 1.0)
    af.fresh = True
    remember(af, signs[:], 0)


@reduction
def note_p_wave(af: Record, n: int, ecg: Floats, r_wave: int, height: float) -> None:
    """Compare what comes before a conducted beat in lead `n` with what usually does."""
    usual, start = af.p_wave[n], r_wave - P_BEFORE
    shared = own = mean = np.float32(0)
    scale = np.float32(1 / (height + TINY))
    drift = (ecg[at(start + P_LENGTH)] - ecg[at(start)]) * np.float32(2 * P_SPAN / P_LENGTH)
    for i in range(P_LENGTH):
        slope = (ecg[at(start + i + P_SPAN)] - ecg[at(start + i - P_SPAN)] - drift) * scale
        shared += slope * usual[i]
        own += slope * slope
        mean += usual[i] * usual[i]
        usual[i] += (slope - usual[i]) * np.float32(1 / P_BEATS)
    correlation = real(shared) / (math.sqrt(real(own) * real(mean)) + TINY)
    af.coherence[n] += (correlation - af.coherence[n]) / (2 * P_BEATS)
    unexplained = math.sqrt(abs(own - 2 * shared + mean) / P_LENGTH)
    af.atrial[n, 0], af.atrial[n, 1] = (1 + correlation) / 2, max(correlation, 0.0) ** 4
    af.atrial[n, 2] = unexplained / (unexplained + 0.05)


@kernel
def remember(af: Record, signs: NDArray[np.float64], first: int) -> None:
    """Take signs into their running means, from the feature `first` on."""
    af.counts[first] += 1
    short, long = 1 / min(af.counts[first], SHORT_BEATS), 1 / min(af.counts[first], LONG_BEATS)
    for i in range(len(signs)):
        af.features[first + i] += short * (signs[i] - af.features[first + i])
        af.features[SIGNS + first + i] += long * (signs[i] - af.features[SIGNS + first + i])


@kernel
def weigh(af: Record, weights: Floats, scratch: Floats, time: float) -> None:
    """Count a beat, and now and then add the network's verdict to the evidence."""
    af.beats += 1
    if af.beats < FIRST_BEATS or af.beats % VERDICT_BEATS:
        return
    if not af.fresh:  # as in bigeminy
        return
    af.fresh, af.heard = False, time
    mlp.predict(weights, af.features[:], scratch, af.verdict[:])
    odds = clamp(math.log((af.verdict[1] + TINY) / (af.verdict[0] + TINY)), -SUREST, SUREST)
    if af.evidence == 0:
        late = LAG_BEATS + VERDICT_BEATS / 2 if af.beats > FIRST_BEATS else FIRST_BEATS
        af.doubted = max(time - late * (af.rr[0] + af.rr[1]) / 2, af.change)
    af.evidence = max(af.evidence + (-odds if af.on else odds), 0.0)
    if af.evidence >= (END_EVIDENCE if af.on else ONSET_EVIDENCE):
        af.on, af.change, af.evidence = not af.on, af.doubted, 0.0


@kernel
def lapse(af: Record, time: float, vf: bool) -> None:
    """End AF when VF takes over, or when nothing has spoken for it for long."""
    if vf or time - af.heard > UNHEARD_S:
        af.evidence = 0.0
        if af.on:
            af.on, af.change = False, af.heard

"""Finds QRS candidates: modulus maxima of the symlet scales above an adaptive threshold.

The threshold is low on purpose. The classifier sees every candidate that is not plainly a normal
beat, and may still call it noise or a T wave.
"""

import numpy as np

from rtmonitor.engine.beats import shape, sinus
from rtmonitor.engine.compiled import Record, at, kernel
from rtmonitor.engine.dsp.atrous import ENVELOPE_DELAY
from rtmonitor.engine.dsp.signal import DELAY, TICK, TINY
from rtmonitor.engine.dsp.vectors import clamp, extremes
from rtmonitor.engine.findings import NO_BEAT
from rtmonitor_drivers.limits import MAX_LEADS

# Strength is the leads' weighted envelope, with a usual beat at 1. Times are in ticks of 22 ms.
NEIGHBOURS = 4  # a candidate is the strongest within 89 ms
CONFIRM = 6  # ticks from a maximum until its R wave can be placed
REFRACTORY = 9  # 200 ms: ventricles cannot fire again sooner
CLOSEST_S = 0.18  # the same between R marks, which may lie a little off their maxima
THRESHOLD = 0.1  # the smallest beats of a patient with varied ectopy
ABOVE_BACKGROUND = 1.3  # a smaller bump is the noise itself
FAINTEST = 0.25  # of the learned level: how far the threshold follows a signal that shrinks
T_WAVE_END = 20  # 444 ms after a beat
T_WAVE_SHARE = 0.25  # of that beat's strength: weaker maxima this early are its T wave
SILENCE = 90  # 2 s since the last beat's R wave
SMALLEST = 0.06  # of the proven level: anything weaker is a P wave or noise, however alone it is
SMALLEST_MV = 0.06  # peak to peak: below this, calibrated input is electrode noise

PEAK_SEARCH = 14  # samples (39 ms) each side of the maximum
PEAK_SHOULDER = 18  # samples (50 ms): a peak stands out from the signal this far each side
RAW_LAG = (DELAY + ENVELOPE_DELAY + TICK // 2) // TICK  # ticks from `raw` to the envelope
GAP_MARGIN = 3  # ticks each side: a QRS that a gap cuts into cannot be classified


CANDIDATE = np.dtype(
    [
        ("shape", "f4", (MAX_LEADS, shape.SIZE)),  # captured at `centre`
        ("probability", "f8", (NO_BEAT + 1,)),
        ("own", "?"),  # its QRS cannot be told from the proven normal one
        ("usual", "?"),  # it has the normal shape, and is not ventricular
        ("sudden", "?"),  # it comes faster than the sinus node can have sped up, outside AF
        ("unconducted", "?"),  # it must not change the idea of the conducted beat
        # What the waveform network says: over the leads, and for each.
        ("network", "f8", (NO_BEAT + 1,)),
        ("conduction", "f8"),  # probability that it came down from the atria
        ("classes", "f8", (MAX_LEADS, NO_BEAT + 1)),
        ("beat_odds", "f8", (MAX_LEADS,)),
        ("p_odds", "f8", (MAX_LEADS,)),  # of a P wave before it
        ("proposed", "?"),  # by the network, and not by the symlet detector
        ("usable", "u1", (MAX_LEADS,)),
        ("weight", "f8", (MAX_LEADS,)),  # among the usable leads
        ("width", "f8", (MAX_LEADS,)),  # s
        ("distance", "f8", (MAX_LEADS, len(sinus.WAVES))),  # from the on-time beat
        ("departure", "f8", (MAX_LEADS, len(sinus.WAVES))),  # its contrast with the usual one
        ("tick", "i8"),
        ("strength", "f8"),
        ("lead", "i8"),  # the best usable lead
        ("peak", "i8"),  # sample of the largest deflection
        ("centre", "i8"),  # `peak`, or where the normal template fits if it fits at all
        ("mark", "i8"),  # the R wave as reported
        ("correlation", "f8"),  # correlation with the normal template
        ("slot", "i8"),  # the template that it matches, or -1
        ("nearest", "i8"),  # the template most like it, or -1
        ("fit", "f8"),  # correlation with that one
        ("fit_centre", "i8"),  # where that one fits
        ("rr", "f8"),  # s since the last beat; 0 if unknown
    ],
    align=True,
)

SCANNER = np.dtype(
    [
        ("tick", "i8"),  # the next to look at
        ("first_tick", "i8"),
        ("beat_tick", "i8"),
        ("beat_strength", "f8"),
        ("threshold", "f8"),
        ("gain", "f8", (MAX_LEADS,)),  # from envelope to strength
        ("gap_seen", "?"),  # every lead has been out since the last beat
    ],
    align=True,
)


@kernel
def tune(scanner: Record, levels: Record, signal: Record) -> None:
    """Follow the leads' levels and weights."""
    recent = background = 0.0
    for number in range(signal.leads):
        lead = signal.lead[number]
        scanner.gain[number] = gain = lead.weight / (levels.lead[number].envelope + TINY)
        recent += gain * lead.recent
        background += gain * lead.background
    # Fast wide rhythms raise the background to near their own peaks.
    above_noise = min(ABOVE_BACKGROUND * background, recent / 2, 0.5)
    scanner.threshold = max(THRESHOLD * clamp(recent, FAINTEST, 1.0), above_noise)


@kernel
def strength(scanner: Record, signal: Record, tick: int) -> float:
    i = at(tick - signal.base // TICK)
    first, second = signal.lead[0].envelope[i], signal.lead[1].envelope[i]
    return float(scanner.gain[0] * first + scanner.gain[1] * second)


@kernel
def strongest(scanner: Record, signal: Record, start: int, stop: int) -> float:
    largest = 0.0
    for tick in range(start, stop):
        largest = max(largest, strength(scanner, signal, tick))
    return largest


@kernel
def scan(scanner: Record, signal: Record, stop: int) -> bool:
    """Advance to the next candidate before the tick `stop`, and say whether there is one."""
    first, second, last = signal.lead[0], signal.lead[1], signal.lead[signal.leads - 1]
    base, beat_tick, threshold = signal.base // TICK, scanner.beat_tick, scanner.threshold
    first_gain, second_gain = scanner.gain[0], scanner.gain[1]
    early_threshold = max(threshold, T_WAVE_SHARE * min(scanner.beat_strength, 1.0))
    start, found = scanner.tick, False
    scanner.tick = max(start, stop)
    for tick in range(max(start, beat_tick + REFRACTORY), stop):
        i = at(tick - base)
        value = first_gain * first.envelope[i] + second_gain * second.envelope[i]
        if value <= (early_threshold if tick - beat_tick < T_WAVE_END else threshold):
            continue
        if (
            value >= strength(scanner, signal, tick + 1)
            and value > strongest(scanner, signal, tick - NEIGHBOURS, tick)
            and value >= strongest(scanner, signal, tick + 2, tick + NEIGHBOURS + 1)
        ):
            scanner.tick, found = tick, True
            break
    if min(first.last_gap, last.last_gap) >= start - RAW_LAG:
        for tick in range(start - RAW_LAG - base, scanner.tick + found - RAW_LAG - base):
            scanner.gap_seen |= bool(first.gap[at(tick)] and last.gap[at(tick)])
    return found


@kernel
def locate(scanner: Record, levels: Record, signal: Record, tick: int, candidate: Record) -> bool:
    """Place a candidate at this tick on its R wave. False if no lead can show it."""
    candidate.tick = tick
    candidate.strength = strength(scanner, signal, tick)
    here = tick - signal.base // TICK
    middle = here * TICK + TICK // 2 - ENVELOPE_DELAY
    total = tallest = clearest = 0.0
    shown, large_enough = 0, False
    for number in range(signal.leads):
        lead = signal.lead[number]
        low, high = extremes(lead.wide, middle - shape.QRS_BEFORE, shape.QRS_LENGTH)
        usable = levels.lead[number].envelope > 0 and high > low
        for i in range(here - RAW_LAG - GAP_MARGIN, here - RAW_LAG + GAP_MARGIN + 1):
            usable &= not lead.gap[i]
        candidate.usable[number] = usable
        candidate.weight[number] = lead.weight if usable else 0.0
        if usable:
            total += lead.weight
            large_enough |= lead.envelope[here] >= SMALLEST * levels.lead[number].proven
            tallest = max(tallest, high - low)
            # The best lead places the mark unless the beat is far plainer in the other.
            clear = scanner.gain[number] * lead.envelope[here] * (3 if number == signal.best else 1)
            if clear >= clearest:
                clearest, shown = clear, number
    if not large_enough or tallest <= (SMALLEST_MV if signal.calibrated else 0.0):
        return False
    for number in range(signal.leads):
        candidate.weight[number] /= total
    candidate.lead = signal.best if candidate.usable[signal.best] else shown
    ecg, peak, sharpest = signal.lead[shown].ecg, middle, 0.0
    for i in range(middle - PEAK_SEARCH, middle + PEAK_SEARCH + 1):
        rise = abs(ecg[at(i)] * 3 - ecg[at(i - PEAK_SHOULDER)] - ecg[at(i + PEAK_SHOULDER)])
        if rise > sharpest:
            peak, sharpest = i, rise
    candidate.peak = candidate.centre = candidate.mark = peak + signal.base
    return True

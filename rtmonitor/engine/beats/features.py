"""What the classifier sees of a candidate.

No feature depends on the input's unit or polarity, and most compare the beat with this patient's
own. The better lead comes first; a lead that is out is all zeros.
"""

import numpy as np

from rtmonitor.engine.beats import curve_length, qrs, shape, sinus, spikes
from rtmonitor.engine.beats.timing import LONGEST_RR_S, RECENT, RESTING_RR_S
from rtmonitor.engine.compiled import Floats, Record, at, kernel, real
from rtmonitor.engine.dsp.signal import DELAY, TICK, TINY
from rtmonitor.engine.dsp.vectors import clamp, compare, contrast, extremes, mean
from rtmonitor_drivers.limits import MAX_LEADS

LOOKAHEAD = 124  # samples (344 ms) after the R wave: most of the T wave, or the next QRS of a VT

# Samples from the R wave at which the waveform itself is read.
OUTLINE = np.array([-92, -78, -66, -56, -46, -36, *range(-27, 34, 4), 42, 52, 64, 78, 92, 106, 120])
DEPARTURE = np.array([-80, -68, -58, -48, -38, -28, -20, -13, -7, 0, 7, 13, 20, 28, 38, 52, 68])
TALLEST = 2.0  # QRS heights: limits what an artefact can put in
P_GAIN = 4.0  # brings P waves up to the range of the other features

PER_LEAD = len(OUTLINE) + len(DEPARTURE) + 2 * curve_length.COUNT + 44
CONTEXT = 48
COUNT = CONTEXT + MAX_LEADS * PER_LEAD
# Where the features that the lab's first, unfitted classifier reads are.
STRENGTH, LIKENESS = 0, 1


@kernel
def put(features: Floats, to: int, values: tuple[float, ...]) -> int:
    """Write some features, and return the place for the next."""
    for i in range(len(values)):
        features[to + i] = values[i]
    return to + len(values)


@kernel
def describe(beats: Record, signal: Record, candidate: Record, features: Floats) -> None:
    for i in range(COUNT):
        features[i] = 0
    _context(beats, signal, candidate, features)
    to = CONTEXT
    for rank in range(signal.leads):
        number = (candidate.lead + rank) % signal.leads
        if candidate.usable[number]:
            to = _waveform(beats, signal, candidate, number, features, to)
            to = _kinship(beats, candidate, number, features, to)
            to = _departures(beats, candidate, number, features, to)
            to = _prominence(signal, candidate, number, features, to)


@kernel
def _context(beats: Record, signal: Record, candidate: Record, features: Floats) -> None:
    timing, scanner, last = beats.timing, beats.scanner, beats.last
    normal = beats.templates.slot[beats.templates.normal]
    nearest = beats.templates.slot[candidate.nearest]
    tick, strength = candidate.tick, candidate.strength
    rr = min(candidate.rr, LONGEST_RR_S) if candidate.rr else timing.usual
    shorter, shortest = 0, LONGEST_RR_S
    for i in range(RECENT):
        shorter += timing.rr[i] < rr
        shortest = min(shortest, timing.rr[i])
    early = contrast(rr, timing.usual)
    standing = (
        contrast(strength, 1.0),
        candidate.likeness,
        contrast(strength, scanner.beat_strength),
        contrast(qrs.strongest(scanner, signal, tick + 5, tick + qrs.REFRACTORY + 1), strength),
        contrast(qrs.strongest(scanner, signal, tick - qrs.REFRACTORY, tick - 4), strength),
        contrast(beats.restless, 1.0),
    )
    intervals = (
        real(candidate.rr > 0),
        contrast(real(timing.count), 4.0),
        contrast(rr, RESTING_RR_S),
        contrast(timing.mean, RESTING_RR_S),
        early,
        clamp(8 * early, -1.0, 1.0),
        clamp(early / (8 * timing.calm), -1.0, 1.0),
        contrast(rr, timing.sinus),
        contrast(rr, timing.long),
        contrast(rr, timing.anchor),
        contrast(timing.usual, timing.anchor),
        clamp(8 * contrast(rr, timing.rr[0]), -1.0, 1.0),
        contrast(abs(rr - timing.rr[1]) + 0.01, abs(rr - timing.rr[0]) + 0.01),
        contrast(rr, timing.slow_mean),
        contrast(rr, timing.last_usual),
        contrast(rr, timing.rr[0]),
        contrast(rr, timing.rr[1]),
        contrast(rr, shortest),
        contrast(rr + timing.rr[0], timing.usual),
        contrast(timing.rr[0], timing.usual),
        contrast(timing.rr[1], timing.usual),
        contrast(timing.rr[2], timing.usual),
        shorter / RECENT,
        contrast(timing.jitter, 0.03),
        contrast(timing.calm, 0.03),
        contrast(timing.alternation, timing.jitter),
        contrast(timing.triplets, timing.jitter),
    )
    kin = (
        last.likeness,
        last.fit,
        last.probability[qrs.NO_BEAT],
        candidate.fit,
        real(candidate.slot >= 0),
        real(candidate.nearest == beats.templates.normal),
        real(candidate.nearest == last.slot),
        nearest.share,
        contrast(real(nearest.count), 4.0),
        nearest.early,
        contrast(nearest.rr, timing.slow_mean),
        normal.share,
        contrast(real(normal.count), 4.0),
        normal.early,
        contrast(real(abs(candidate.centre - candidate.peak)), 4.0),
    )
    put(features, put(features, put(features, 0, standing), intervals), kin)


@kernel
def _waveform(
    beats: Record, signal: Record, candidate: Record, number: int, features: Floats, to: int
) -> int:
    """The beat's outline, its departure from the normal beat, and its curve lengths."""
    template = beats.templates.slot[beats.templates.normal]
    own, ecg = candidate.shape[number], signal.lead[number].ecg
    normal = template.shape[number] if template.seen[number] else own
    height, deflection = shape.height(own)
    normal_height, normal_deflection = shape.height(normal)
    centre = candidate.centre - signal.base
    baseline = ecg[centre] - own[shape.R_WAVE]
    scale = (1 if deflection > 0 else -1) / (height + TINY)
    for offset in OUTLINE:
        features[to] = clamp(scale * (ecg[at(centre + offset)] - baseline), -TALLEST, TALLEST)
        to += 1
    scale = (2 if normal_deflection > 0 else -2) / (height + normal_height + TINY)
    for offset in DEPARTURE:
        change = scale * (own[at(shape.R_WAVE + offset)] - normal[at(shape.R_WAVE + offset)])
        gain = P_GAIN if offset < -shape.QRS_BEFORE else 1.0
        features[to] = clamp(gain * change, -TALLEST, TALLEST)
        to += 1
    scaled_height = height * signal.lead[number].gain
    for i in range(curve_length.COUNT):
        length = real(own[shape.LENGTHS + i])
        features[to] = contrast(length, (2.0 if i % 3 == 1 else 0.3) * scaled_height)
        features[to + 1] = contrast(length, real(normal[shape.LENGTHS + i]))
        to += 2
    return to


@kernel
def _kinship(beats: Record, candidate: Record, number: int, features: Floats, to: int) -> int:
    """How the beat resembles the normal one, its own kind, and the beat before."""
    template = beats.templates.slot[beats.templates.normal]
    kind = beats.templates.slot[candidate.nearest]
    own = candidate.shape[number]
    normal = template.shape[number] if template.seen[number] else own
    nearest = kind.shape[number] if kind.seen[number] else own
    last = beats.last.shape[number] if beats.last.usable[number] else own
    coarse, coarse_size = compare(own, normal, shape.COARSE, shape.QRS_LENGTH)
    fine, fine_size = compare(own, normal, shape.FINE, shape.QRS_LENGTH)
    whole, whole_size = compare(own, normal, shape.QRS, shape.QRS_LENGTH)
    t_wave, t_size = compare(own, normal, shape.ST_T, shape.QRS_LENGTH)
    last_qrs, last_size = compare(own, last, shape.COARSE, shape.QRS_LENGTH)
    width = candidate.width[number]
    values = (
        real(template.seen[number] > 0),
        contrast(1 - coarse, 0.1),
        contrast(1 - fine, 0.1),
        contrast(1 - whole, 0.1),
        fine,
        coarse_size,
        fine_size,
        whole_size,
        t_wave,
        t_size,
        contrast(1 - last_qrs, 0.1),
        last_size,
        compare(own, last, shape.ATRIAL, shape.QRS_LENGTH)[0],
        compare(own, nearest, shape.ATRIAL, shape.QRS_LENGTH)[0],
        compare(nearest, normal, shape.ATRIAL, shape.QRS_LENGTH)[0],
        contrast(1 - compare(nearest, normal, shape.QRS, shape.QRS_LENGTH)[0], 0.1),
        contrast(width, 0.1),
        contrast(template.width[number] if template.seen[number] else width, 0.1),
        contrast(kind.width[number] if kind.seen[number] else width, 0.1),
    )
    return put(features, to, values)


@kernel
def _departures(beats: Record, candidate: Record, number: int, features: Floats, to: int) -> int:
    """How the beat differs from the on-time beat, in units of that one's own scatter."""
    own, on_time = candidate.shape[number], beats.sinus.shape[number]
    p_wave, p_size = compare(own, on_time, shape.ATRIAL, shape.QRS_LENGTH)
    departure, scatter = candidate.departure[number], beats.sinus.scatter[number]
    values = (
        p_wave,
        p_size,
        departure[sinus.P_WAVE],
        departure[sinus.QRS_COMPLEX],
        departure[sinus.T_WAVE],
        contrast(candidate.distance[number, sinus.QRS_COMPLEX], 12 * scatter[sinus.QRS_COMPLEX]),
        clamp(4 * compare(own, on_time, shape.QRS, shape.QRS_LENGTH)[1], -1.0, 1.0),
        beats.last.departure[number, sinus.P_WAVE],
        beats.sinus.lately[number],
        beats.sinus.steady[number],
        sinus.p_wave_presence(beats.sinus, number),
    )
    return put(features, to, values)


@kernel
def _prominence(signal: Record, candidate: Record, number: int, features: Floats, to: int) -> int:
    """How the beat stands out from the noise around it."""
    lead, own = signal.lead[number], candidate.shape[number]
    here, centre = candidate.tick - signal.base // TICK, candidate.centre - signal.base
    peak, height = extremes(lead.envelope, here - 1, 3)[1], shape.height(own)[0]
    before, within = spikes.measure(lead.raw, centre - DELAY)
    low, high = extremes(lead.ecg, centre - 360, 320)
    values = (
        1.0,
        candidate.weight[number],
        contrast(1 - lead.agreement, 0.1),
        contrast(peak, lead.level),
        contrast(peak, lead.recent),
        contrast(peak, 8 * lead.background),
        contrast(lead.level, 8 * lead.background),
        contrast(peak, 4 * mean(lead.envelope, here - 12, 8, 1e30)),
        contrast(peak, 4 * mean(lead.envelope, here + 4, 6, 1e30)),
        contrast(peak, 4 * mean(lead.envelope, here - 64, 60, 1e30)),
        contrast(4 * peak, height),
        contrast(height, high - low),
        contrast(4 * before, height),
        contrast(within, height),
    )
    return put(features, to, values)

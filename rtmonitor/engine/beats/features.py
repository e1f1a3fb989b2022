"""What the classifier sees of a candidate.

No feature depends on the input's unit or polarity, and most compare the beat with this patient's
own. `a_to_b` is the contrast of a with b. The better lead comes first; a lead that is out is all
zeros. Model files name their inputs, so a feature's meaning must never change under its name.
"""

import math

import numpy as np

from rtmonitor.engine.beats import qrs, shape, sinus, spikes
from rtmonitor.engine.beats.timing import LONGEST_RR_S, RECENT, RESTING_RR_S
from rtmonitor.engine.compiled import Record, at, kernel, real
from rtmonitor.engine.dsp import curve_length
from rtmonitor.engine.dsp.atrous import SPLINE4_DELAY
from rtmonitor.engine.dsp.signal import DELAY, TICK, TINY
from rtmonitor.engine.dsp.vectors import clamp, compare, contrast, dot, extremes, mean
from rtmonitor.engine.findings import CLASSES, MORPHOLOGIES, NO_BEAT, N, S, V
from rtmonitor.engine.inference.inputs import group, log_ratio, names_of, with_values
from rtmonitor.engine.inference.layout import RHYTHMS, STRIDE
from rtmonitor.engine.inference.state import P_ROW, QRS_ROW, SUREST, T_ROW
from rtmonitor_drivers.limits import MAX_LEADS

LOOKAHEAD = 124  # samples (344 ms) after the R wave: most of the T wave, or the next QRS of a VT

# Samples from the R wave at which the waveform itself is read.
OUTLINE = np.array([-92, -78, -66, -56, -46, -36, *range(-27, 34, 4), 42, 52, 64, 78, 92, 106, 120])
DEPARTURE = np.array([-80, -68, -58, -48, -38, -28, -20, -13, -7, 0, 7, 13, 20, 28, 38, 52, 68])
TALLEST = 2.0  # QRS heights: limits what an artefact can put in
P_SHIFT = 32  # samples each way, over which a candidate is slid along the patient's P wave
P_LENGTH = 56  # samples of it that are compared: a wide QRS reaches into the rest
P_GAIN = 4.0  # brings P waves up to the range of the other features

_LEAD = group(
    ("outline", len(OUTLINE)),
    ("from_normal", len(DEPARTURE)),
    ("curve_length", group("to_height", "to_normal"), curve_length.COUNT),
    *("normal_known", "coarse_mismatch", "fine_mismatch", "qrs_mismatch", "fine_correlation"),
    *("coarse_size", "fine_size", "qrs_size", "t_correlation", "t_size"),
    *("last_mismatch", "last_size", "p_with_last", "p_with_nearest", "nearest_p_with_normal"),
    *("nearest_mismatch", "width", "normal_width", "nearest_width"),
    *("p_with_sinus", "p_to_sinus", "p_departure", "qrs_departure", "t_departure"),
    *("qrs_far_departure", "qrs_to_sinus", "last_p_departure", "recent_p_departure"),
    *("p_steadiness", "p_presence"),
    *("usable", "weight", "disagreement", "peak_to_level", "peak_to_recent", "peak_to_background"),
    *("level_to_background", "peak_to_before", "peak_to_after", "peak_to_surroundings"),
    *("peak_to_height", "height_to_range", "spike_before", "spike_within"),
    # From the waveform network.
    ("network_class", CLASSES),
    ("network_rhythm", len(RHYTHMS)),
    ("network_morphology", len(MORPHOLOGIES)),
    *("network_beat", "network_v", "network_s", "network_artefact", "network_p_before"),
    *("network_p_here", "network_t_here", "network_qrs_width", "as_p_wave", "size_to_p_wave"),
    *("own_p_before", "v_known", "share_of_v", "towards_v", "v_mismatch"),
)
_INPUTS = group(
    *("strength", "correlation", "strength_to_last", "strongest_after", "strongest_before"),
    *("recent_rejections", "rr_known", "intervals_seen", "rr", "mean_rr", "rr_to_usual"),
    *("rr_to_usual_fine", "rr_to_usual_by_spread", "rr_to_sinus", "rr_to_long", "rr_to_anchor"),
    *("usual_to_anchor", "rr_to_last_fine", "rr_repeats_second", "rr_to_slow_mean"),
    *("rr_to_last_usual", "rr_to_last", "rr_to_second", "rr_to_shortest", "two_rr_to_usual"),
    ("earlier_rr_to_usual", 3),
    *("rr_rank", "jitter", "median_jitter", "alternation", "triplets"),
    *("last_correlation", "last_fit", "last_doubt", "fit", "matches_template"),
    *("nearest_is_normal", "nearest_is_last", "nearest_share", "nearest_count"),
    *("nearest_prematurity", "nearest_rr", "normal_share", "normal_count", "normal_prematurity"),
    *("off_centre", "proposed", "conduction", "nearest_conduction", "nearest_ectopic"),
    *("nearest_v", "normal_conduction", "normal_ectopic", "normal_proven", "v_run", "in_af"),
    *("nearest_network_v", "nearest_network_s", "normal_network_v", "nearest_compensation"),
    *("rr_to_nearest", "nearest_rr_scatter"),
    ("lead", _LEAD, MAX_LEADS),
)
FEATURES, NAMES = with_values(_INPUTS), names_of(_INPUTS)
COUNT = len(NAMES)


@kernel
def describe(
    beats: Record, signal: Record, network: Record, candidate: Record, features: Record
) -> None:
    """Fill in a FEATURES record."""
    for i in range(COUNT):
        features.values[i] = 0
    _strength(beats, signal, candidate, features)
    _intervals(beats.timing, candidate, features)
    _templates(beats, candidate, features)
    place = 0
    for rank in range(signal.leads):
        number = (candidate.lead + rank) % signal.leads
        if candidate.usable[number]:
            _waveform(beats, signal, candidate, number, features.lead[place])
            _resemblance(beats, candidate, number, features.lead[place])
            _departures(beats, candidate, number, features.lead[place])
            _prominence(beats, signal, candidate, number, features.lead[place])
            _network(network.lead[number], signal, candidate, number, features.lead[place])
            _as_p_wave(beats, signal, candidate, number, features.lead[place])
            _own_p_before(beats, signal, candidate, number, features.lead[place])
            _fusion(beats.templates, candidate, number, features.lead[place])
            place += 1


@kernel
def _strength(beats: Record, signal: Record, candidate: Record, f: Record) -> None:
    scanner, tick, strength = beats.scanner, candidate.tick, candidate.strength
    after = qrs.strongest(scanner, signal, tick + 5, tick + qrs.REFRACTORY + 1)
    before = qrs.strongest(scanner, signal, tick - qrs.REFRACTORY, tick - 4)
    f.strength = contrast(strength, 1.0)
    f.strength_to_last = contrast(strength, scanner.beat_strength)
    f.strongest_after, f.strongest_before = contrast(after, strength), contrast(before, strength)
    f.recent_rejections = contrast(beats.rejections, 1.0)


@kernel
def _intervals(timing: Record, candidate: Record, f: Record) -> None:
    rr = min(candidate.rr, LONGEST_RR_S) if candidate.rr else timing.usual
    shorter, shortest = 0, LONGEST_RR_S
    for i in range(RECENT):
        shorter += timing.rr[i] < rr
        shortest = min(shortest, timing.rr[i])
    early, last, second = contrast(rr, timing.usual), timing.rr[0], timing.rr[1]
    f.rr_known = candidate.rr > 0
    f.intervals_seen = contrast(real(timing.count), 4.0)
    f.rr, f.mean_rr = contrast(rr, RESTING_RR_S), contrast(timing.mean, RESTING_RR_S)
    f.rr_to_usual, f.rr_to_usual_fine = early, clamp(8 * early, -1.0, 1.0)
    f.rr_to_usual_by_spread = clamp(early / (8 * timing.median_jitter), -1.0, 1.0)
    f.rr_to_sinus, f.rr_to_long = contrast(rr, timing.sinus), contrast(rr, timing.long)
    f.rr_to_anchor = contrast(rr, timing.anchor)
    f.usual_to_anchor = contrast(timing.usual, timing.anchor)
    f.rr_to_last, f.rr_to_second = contrast(rr, last), contrast(rr, second)
    f.rr_to_last_fine = clamp(8 * contrast(rr, last), -1.0, 1.0)
    f.rr_repeats_second = contrast(abs(rr - second) + 0.01, abs(rr - last) + 0.01)
    f.rr_to_slow_mean = contrast(rr, timing.slow_mean)
    f.rr_to_last_usual = contrast(rr, timing.last_usual)
    f.rr_to_shortest, f.rr_rank = contrast(rr, shortest), shorter / RECENT
    f.two_rr_to_usual = contrast(rr + last, timing.usual)
    for i in range(len(f.earlier_rr_to_usual)):
        f.earlier_rr_to_usual[i] = contrast(timing.rr[i], timing.usual)
    f.jitter, f.median_jitter = contrast(timing.jitter, 0.03), contrast(timing.median_jitter, 0.03)
    f.alternation = contrast(timing.alternation, timing.jitter)
    f.triplets = contrast(timing.triplets, timing.jitter)


@kernel
def _templates(beats: Record, candidate: Record, f: Record) -> None:
    last, normal = beats.last, beats.templates.slot[beats.templates.normal]
    nearest = beats.templates.slot[candidate.nearest]
    f.correlation, f.fit = candidate.correlation, candidate.fit
    f.last_correlation, f.last_fit = last.correlation, last.fit
    f.last_doubt = last.probability[NO_BEAT]
    f.matches_template = candidate.slot >= 0
    f.nearest_is_normal = candidate.nearest == beats.templates.normal
    f.nearest_is_last = candidate.nearest == last.slot
    f.nearest_share, f.nearest_count = nearest.share, contrast(real(nearest.count), 4.0)
    f.nearest_prematurity = nearest.prematurity
    f.nearest_rr = contrast(nearest.rr, beats.timing.slow_mean)
    f.normal_share, f.normal_count = normal.share, contrast(real(normal.count), 4.0)
    f.normal_prematurity = normal.prematurity
    f.off_centre = contrast(real(abs(candidate.centre - candidate.peak)), 4.0)
    f.proposed, f.conduction = candidate.proposed, candidate.conduction
    f.nearest_conduction, f.normal_conduction = nearest.conduction, normal.conduction
    f.nearest_ectopic, f.normal_ectopic = nearest.ectopic, normal.ectopic
    f.nearest_v, f.v_run = nearest.labels[V], contrast(real(beats.v_run), 3.0)
    f.normal_proven = beats.levels.lead[candidate.lead].proven > 0
    f.in_af = beats.in_af
    said, usual = nearest.network, normal.network
    f.nearest_network_v = log_ratio(said[V], said[N] + said[S])
    f.nearest_network_s = log_ratio(said[S], said[N])
    f.normal_network_v = log_ratio(usual[V], usual[N] + usual[S])
    f.nearest_compensation = nearest.compensation
    f.nearest_rr_scatter = contrast(nearest.rr_scatter, 0.03)
    f.rr_to_nearest = contrast(candidate.rr, nearest.rr) if candidate.rr and nearest.rr else 0.0


@kernel
def _waveform(beats: Record, signal: Record, candidate: Record, number: int, f: Record) -> None:
    """The beat's outline, its departure from the normal beat, and its curve lengths."""
    template = beats.templates.slot[beats.templates.normal]
    own, ecg = candidate.shape[number], signal.lead[number].ecg
    normal = template.shape[number] if template.seen[number] else own
    height, deflection = shape.height(own)
    normal_height, normal_deflection = shape.height(normal)
    centre = candidate.centre - signal.base
    baseline = ecg[centre] - own[shape.R_WAVE]
    scale = (1 if deflection > 0 else -1) / (height + TINY)
    for i in range(len(OUTLINE)):
        f.outline[i] = clamp(scale * (ecg[at(centre + OUTLINE[i])] - baseline), -TALLEST, TALLEST)
    scale = (2 if normal_deflection > 0 else -2) / (height + normal_height + TINY)
    for i in range(len(DEPARTURE)):
        place = at(shape.R_WAVE + DEPARTURE[i])
        gain = P_GAIN if DEPARTURE[i] < -shape.QRS_BEFORE else 1.0
        f.from_normal[i] = clamp(gain * (scale * (own[place] - normal[place])), -TALLEST, TALLEST)
    scaled_height = height * signal.lead[number].gain
    for i in range(curve_length.COUNT):
        length, usual = real(own[shape.LENGTHS + i]), 2.0 if i % 3 == 1 else 0.3  # QRS, or not
        f.curve_length[i].to_height = contrast(length, usual * scaled_height)
        f.curve_length[i].to_normal = contrast(length, real(normal[shape.LENGTHS + i]))


@kernel
def _resemblance(beats: Record, candidate: Record, number: int, f: Record) -> None:
    """How the beat resembles the normal one, the nearest template, and the beat before."""
    template = beats.templates.slot[beats.templates.normal]
    kind = beats.templates.slot[candidate.nearest]
    own, length = candidate.shape[number], shape.QRS_LENGTH
    normal = template.shape[number] if template.seen[number] else own
    nearest = kind.shape[number] if kind.seen[number] else own
    last = beats.last.shape[number] if beats.last.usable[number] else own
    coarse, f.coarse_size = compare(own, normal, shape.COARSE, length)
    fine, f.fine_size = compare(own, normal, shape.FINE, length)
    whole, f.qrs_size = compare(own, normal, shape.QRS, length)
    f.t_correlation, f.t_size = compare(own, normal, shape.ST_T, length)
    with_last, f.last_size = compare(own, last, shape.COARSE, length)
    f.normal_known, f.fine_correlation = template.seen[number] > 0, fine
    f.coarse_mismatch, f.fine_mismatch = mismatch(coarse), mismatch(fine)
    f.qrs_mismatch, f.last_mismatch = mismatch(whole), mismatch(with_last)
    f.p_with_last = compare(own, last, shape.ATRIAL, length)[0]
    f.p_with_nearest = compare(own, nearest, shape.ATRIAL, length)[0]
    f.nearest_p_with_normal = compare(nearest, normal, shape.ATRIAL, length)[0]
    f.nearest_mismatch = mismatch(compare(nearest, normal, shape.QRS, length)[0])
    width = candidate.width[number]
    f.width = contrast(width, 0.1)
    f.normal_width = contrast(template.width[number] if template.seen[number] else width, 0.1)
    f.nearest_width = contrast(kind.width[number] if kind.seen[number] else width, 0.1)


@kernel
def mismatch(correlation: float) -> float:
    """Spreads out the correlations near 1, which are the ones that matter: 0.9 gives 0."""
    return contrast(1 - correlation, 0.1)


@kernel
def _departures(beats: Record, candidate: Record, number: int, f: Record) -> None:
    """How the beat differs from the on-time beat, in units of that one's own scatter."""
    own, on_time = candidate.shape[number], beats.sinus.shape[number]
    departure, scatter = candidate.departure[number], beats.sinus.scatter[number]
    f.p_with_sinus, f.p_to_sinus = compare(own, on_time, shape.ATRIAL, shape.QRS_LENGTH)
    f.p_departure, f.t_departure = departure[sinus.P_WAVE], departure[sinus.T_WAVE]
    f.qrs_departure = departure[sinus.QRS_COMPLEX]
    distance = candidate.distance[number, sinus.QRS_COMPLEX]
    f.qrs_far_departure = contrast(distance, 12 * scatter[sinus.QRS_COMPLEX])
    f.qrs_to_sinus = clamp(4 * compare(own, on_time, shape.QRS, shape.QRS_LENGTH)[1], -1.0, 1.0)
    f.last_p_departure = beats.last.departure[number, sinus.P_WAVE]
    f.recent_p_departure = beats.sinus.recent_departure[number]
    f.p_steadiness = beats.sinus.steadiness[number]
    f.p_presence = sinus.p_wave_presence(beats.sinus, number)


@kernel
def _prominence(beats: Record, signal: Record, candidate: Record, number: int, f: Record) -> None:
    """How the beat stands out from the noise around it."""
    lead, level, own = signal.lead[number], beats.levels.lead[number], candidate.shape[number]
    here, centre = candidate.tick - signal.base // TICK, candidate.centre - signal.base
    peak, height = extremes(lead.envelope, here - 1, 3)[1], shape.height(own)[0]
    before, within = spikes.measure(lead.raw, centre - DELAY)
    low, high = extremes(lead.ecg, centre - 360, 320)
    f.usable, f.weight, f.disagreement = 1.0, candidate.weight[number], mismatch(level.agreement)
    f.peak_to_level, f.peak_to_recent = contrast(peak, level.envelope), contrast(peak, lead.recent)
    f.peak_to_background = contrast(peak, 8 * lead.background)
    f.level_to_background = contrast(level.envelope, 8 * lead.background)
    f.peak_to_before = contrast(peak, 4 * mean(lead.envelope, here - 12, 8, 1e30))
    f.peak_to_after = contrast(peak, 4 * mean(lead.envelope, here + 4, 6, 1e30))
    f.peak_to_surroundings = contrast(peak, 4 * mean(lead.envelope, here - 64, 60, 1e30))
    f.peak_to_height, f.height_to_range = contrast(4 * peak, height), contrast(height, high - low)
    f.spike_before, f.spike_within = contrast(4 * before, height), contrast(within, height)


@kernel
def _network(said: Record, signal: Record, candidate: Record, number: int, f: Record) -> None:
    """What the waveform network makes of the beat, the rhythm and the noise in this lead."""
    classes, column = candidate.classes[number], (candidate.peak - signal.base) // STRIDE
    for i in range(CLASSES):
        f.network_class[i] = classes[i]
    for i in range(len(RHYTHMS)):
        f.network_rhythm[i] = said.rhythm[i]
    for i in range(len(MORPHOLOGIES)):
        f.network_morphology[i] = said.morphology[i]
    f.network_beat = clamp(candidate.beat_odds[number] / 6, -1.0, 1.0)
    f.network_v = log_ratio(classes[V], classes[N] + classes[S])
    f.network_s = log_ratio(classes[S], classes[N])
    f.network_artefact, f.network_p_before = said.artefact[1], candidate.p_odds[number] / SUREST
    f.network_p_here = said.waves[P_ROW, column] / SUREST
    f.network_t_here = said.waves[T_ROW, column] / SUREST
    inside = 0
    for i in range(column - 14, column + 4):  # the network has not yet spoken of the QRS's end
        inside += said.waves[QRS_ROW, at(i)] > 0
    f.network_qrs_width = inside / 10


@kernel
def _as_p_wave(beats: Record, signal: Record, candidate: Record, number: int, f: Record) -> None:
    """Whether the candidate is the patient's own P wave, as in ventricular standstill."""
    series, usual, length = signal.lead[number].spline4, beats.sinus.shape[number], shape.QRS_LENGTH
    first = candidate.peak - signal.base + SPLINE4_DELAY - length // 2
    size = math.sqrt(dot(usual, shape.ATRIAL, usual, shape.ATRIAL, length))
    own, overlap = math.sqrt(dot(series, first, series, first, length)), 0.0
    for shift in range(-P_SHIFT, P_SHIFT + 1, 4):
        overlap = max(overlap, dot(series, first + shift, usual, shape.ATRIAL, length))
    f.as_p_wave = min(overlap / (size * own + TINY * TINY), 1.0)
    f.size_to_p_wave = contrast(own, 2 * size)


@kernel
def _own_p_before(beats: Record, signal: Record, candidate: Record, number: int, f: Record) -> None:
    """Whether the patient's own P wave leads the candidate. A wide QRS peaks longer after it."""
    series, usual, length = signal.lead[number].spline4, beats.sinus.shape[number], P_LENGTH
    first = candidate.centre - signal.base - shape.ATRIAL_BEFORE + SPLINE4_DELAY
    size, nearest = dot(usual, shape.ATRIAL, usual, shape.ATRIAL, length), math.inf
    for start in range(first - P_SHIFT, first + P_SHIFT // 2, 3):
        overlap = dot(series, start, usual, shape.ATRIAL, length)
        nearest = min(nearest, abs(dot(series, start, series, start, length) - 2 * overlap + size))
    f.own_p_before = contrast(size, 2 * nearest)


@kernel
def _fusion(templates: Record, candidate: Record, number: int, f: Record) -> None:
    """How far the candidate lies on the way from the normal beat to the patient's usual V beat."""
    normal, commonest, most = templates.slot[templates.normal], -1, 0.0
    for slot in range(len(templates.slot)):
        template = templates.slot[slot]
        if slot != templates.normal and template.ectopic and template.share > most:
            commonest, most = slot, template.share
    if commonest < 0 or not (normal.seen[number] and templates.slot[commonest].seen[number]):
        return
    own, ectopic = candidate.shape[number], templates.slot[commonest].shape[number]
    along = way = gone = TINY * TINY
    for i in range(shape.QRS, shape.WAVE_LENGTH):
        usual = real(normal.shape[number, i])
        step, whole = own[i] - usual, ectopic[i] - usual
        along, way, gone = along + step * whole, way + whole * whole, gone + step * step
    f.v_known, f.share_of_v = 1.0, clamp(2 * along / way, -TALLEST, TALLEST)
    f.towards_v = along / math.sqrt(way * gone)
    f.v_mismatch = mismatch(compare(own, ectopic, shape.QRS, shape.QRS_LENGTH)[0])

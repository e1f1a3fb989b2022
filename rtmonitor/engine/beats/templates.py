"""The patient's beat shapes, and which of them is the normal one."""

import math

import numpy as np

from rtmonitor.engine.beats import shape
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.atrous import SPLINE4_DELAY
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import clamp, compare, contrast, dot
from rtmonitor.engine.findings import LBBB, NO_BEAT, PLAIN, RBBB, V
from rtmonitor_drivers.limits import MAX_LEADS

SLOTS = 8
SHIFT = 16  # samples (44 ms) each way: from an R peak to its S peak
COARSE_SHIFT = 4  # samples between first tries: well inside the correlation's main lobe
NEAR_SHIFT = 2  # samples: where the normal beat nearly always fits
SURE_MATCH = 0.97  # correlation that no other shift or template could usefully beat
MATCH = 0.9  # correlation at which two beats have one origin
MATCH_SIZE = 0.3  # contrast: up to about twice or half the size
ALIGNED = 0.6  # correlation above which the normal template's fit is a better centre than a peak
SAME_MARK = 0.85  # correlation above which the template also places the R mark
NORMAL_BONUS = 0.02  # of correlation: near-twins should not drain the normal template

SHAPE_BEATS = 12  # a template averages about this many beats
TRAIT_BEATS = 8  # and its timing and labels this many
SHARE_BEATS = 24  # the memory of how common each shape is
AGREEMENT_BEATS = 6
REMEASURE_BEATS = 8
OFF_CENTRE = 6  # samples (17 ms): a template that began as an artefact may be this far off centre
OFF_CENTRE_BEATS = 12

BLOCK_WIDTH_S = 0.12  # the clinical criterion for bundle branch block, in the widest lead
BLOCK_LEAD_WEIGHT = 0.4  # noise widens the QRS of a poorer lead
# With the right bundle blocked, the left ventricle still writes a brisk main wave.
RBBB_MAIN_WAVE = 0.23  # of the QRS width

# The normal shape is the common one, unless it is wide, early or looks ventricular. The
# penalties are in natural logarithms of its share of the beats.
RAREST = 0.03  # the share that even a vanished shape keeps, so that it outlasts a VT
NARROW_S = 0.11
WIDTH_PENALTY = 15.0  # per second beyond NARROW_S
EARLY_PENALTY = 8.0  # per unit of contrast with the interval before
SLOW_V_PENALTY = 1.5  # small: a lasting new shape at a resting rate becomes the normal one
FAST_V_PENALTY = 5.0  # large: a tachycardia that looks ventricular never does
FAST_RR_S = 0.62
INCUMBENT = 0.4

TEMPLATE = np.dtype(
    [
        ("shape", "f4", (MAX_LEADS, shape.SIZE)),
        ("seen", "i8", (MAX_LEADS,)),  # beats averaged in each lead
        ("size", "f8", (MAX_LEADS,)),  # norm of the coarse detail
        ("width", "f8", (MAX_LEADS,)),  # s
        ("labels", "f8", (NO_BEAT + 1,)),  # the classifier's mean verdict
        ("verdicts", "i8"),
        ("off_centre", "i8"),  # beats in a row whose peak lay away from its centre
        ("count", "i8"),  # 0 for a free slot
        ("number", "i8"),
        ("share", "f8"),
        ("prematurity", "f8"),  # mean contrast of its interval with the one before
        ("rr", "f8"),  # s, mean
        ("qrs_width", "f8"),  # s, over the leads
        ("conduction", "i8"),
    ],
    align=True,
)

TEMPLATES = np.dtype(
    [
        ("slot", TEMPLATE, (SLOTS,)),
        ("normal", "i8"),  # a slot, free until the first beat
        ("made", "i8"),
        ("aligned", "f4", (shape.SIZE,)),  # scratch
    ],
    align=True,
)


@kernel
def _slide(
    template: Record, signal: Record, candidate: Record, low: int, high: int, step: int
) -> int:
    """The shift from the candidate's peak at which the template overlaps it most."""
    start = candidate.peak - signal.base - shape.QRS_BEFORE + SPLINE4_DELAY
    first, second = signal.lead[0].spline4, signal.lead[1].spline4
    first_gain = candidate.weight[0] / (template.size[0] * template.size[0] + TINY * TINY)
    second_gain = candidate.weight[1] / (template.size[1] * template.size[1] + TINY * TINY)
    best, highest, shift = low, -math.inf, low
    while shift <= high:
        here = start + shift
        overlap = first_gain * dot(first, here, template.shape[0], shape.COARSE, shape.QRS_LENGTH)
        if second_gain > 0:
            stored = template.shape[1]
            overlap += second_gain * dot(second, here, stored, shape.COARSE, shape.QRS_LENGTH)
        best, highest = (shift if overlap > highest else best), max(highest, overlap)
        shift += step
    return best


@kernel
def fit(
    template: Record, signal: Record, candidate: Record, reach: int
) -> tuple[int, float, float]:
    """Slide a template over a candidate: the best centre, its correlation and size contrast."""
    start = candidate.peak - signal.base - shape.QRS_BEFORE + SPLINE4_DELAY
    best, step = 0, 1 if reach < SHIFT else COARSE_SHIFT
    while step:
        best = _slide(template, signal, candidate, best - reach, best + reach, step)
        reach = step = step // 2
    correlation = mismatch = total = 0.0
    for n in range(signal.leads):
        if template.seen[n] and candidate.usable[n]:
            series, here, weight = signal.lead[n].spline4, start + best, candidate.weight[n]
            size = math.sqrt(dot(series, here, series, here, shape.QRS_LENGTH)) + TINY
            product = dot(series, here, template.shape[n], shape.COARSE, shape.QRS_LENGTH)
            correlation += weight * product / (size * template.size[n])
            mismatch += weight * abs(contrast(size, template.size[n]))
            total += weight
    return candidate.peak + best, correlation / (total + TINY), mismatch / (total + TINY)


@kernel
def match_normal(templates: Record, signal: Record, candidate: Record) -> float:
    """Align a candidate with the normal template. Returns the contrast of their sizes."""
    normal = templates.slot[templates.normal]
    centre, correlation, mismatch = fit(normal, signal, candidate, NEAR_SHIFT)
    if correlation < SURE_MATCH or abs(centre - candidate.peak) == NEAR_SHIFT:
        centre, correlation, mismatch = fit(normal, signal, candidate, SHIFT)
    candidate.correlation = candidate.fit = correlation
    candidate.fit_centre, candidate.nearest = centre, templates.normal
    candidate.slot = templates.normal if correlation > MATCH and mismatch < MATCH_SIZE else -1
    if correlation > ALIGNED:
        candidate.centre = centre
    if correlation > SAME_MARK:
        candidate.mark = centre
    return mismatch


@kernel
def match_others(templates: Record, signal: Record, candidate: Record) -> None:
    """After `match_normal`, look for a better match."""
    best = candidate.fit + (NORMAL_BONUS if candidate.slot >= 0 else 0.0)
    for slot in range(SLOTS):
        if (
            (best > SURE_MATCH and candidate.slot >= 0)
            or slot == templates.normal
            or templates.slot[slot].count == 0
        ):
            continue
        centre, correlation, mismatch = fit(templates.slot[slot], signal, candidate, SHIFT)
        matches = correlation > MATCH and mismatch < MATCH_SIZE
        taken = candidate.slot >= 0
        if (matches and not taken) or (correlation > best and matches == taken):
            best = candidate.fit = correlation
            candidate.nearest, candidate.fit_centre = slot, centre
            candidate.slot = slot if matches else -1


@kernel
def learn(
    templates: Record, levels: Record, signal: Record, beat: Record, early: float, classified: bool
) -> None:
    """Average a beat into its template, or start one. `classified`: the classifier has seen it."""
    nearest = templates.slot[beat.nearest]
    known = beat.slot >= 0
    if not known:
        beat.slot = _free_slot(templates)
    template = templates.slot[beat.slot]
    off_centre = known and abs(beat.fit_centre - beat.peak) > OFF_CENTRE
    template.off_centre = template.off_centre + 1 if off_centre else 0
    if template.off_centre == OFF_CENTRE_BEATS:  # start its average again, centred on the R wave
        template.off_centre = template.seen[0] = template.seen[1] = 0
        beat.fit_centre = beat.peak
    for n in range(signal.leads):
        if not beat.usable[n]:
            continue
        lead, seen = signal.lead[n], beat.shape[n]
        if beat.fit_centre != beat.centre:
            shape.capture(lead, beat.fit_centre - signal.base, templates.aligned)
        aligned = beat.shape[n] if beat.fit_centre == beat.centre else templates.aligned[:]
        if nearest.seen[n]:
            agreement = compare(aligned, nearest.shape[n], shape.COARSE, shape.QRS_LENGTH)[0]
            level = levels.lead[n]
            level.agreement += (agreement - level.agreement) / AGREEMENT_BEATS
        template.seen[n] += 1
        stored, rate = template.shape[n], np.float32(1 / min(template.seen[n], SHAPE_BEATS))
        source = aligned if known else seen
        for i in range(shape.SIZE):
            stored[i] += rate * (source[i] - stored[i])
        energy = dot(stored, shape.COARSE, stored, shape.COARSE, shape.QRS_LENGTH)
        template.size[n] = math.sqrt(energy) + TINY
    template.count += 1
    step = 1 / min(template.count, TRAIT_BEATS)
    template.prematurity += step * (early - template.prematurity)
    if beat.rr > 0:
        template.rr += (step if template.rr else 1.0) * (beat.rr - template.rr)
    if classified:
        template.verdicts += 1
        step = 1 / min(template.verdicts, TRAIT_BEATS)
        for label in range(NO_BEAT + 1):
            template.labels[label] += step * (beat.probability[label] - template.labels[label])
    for slot in range(SLOTS):
        templates.slot[slot].share += (
            (slot == beat.slot) - templates.slot[slot].share
        ) / SHARE_BEATS
    if template.count < REMEASURE_BEATS or template.count % REMEASURE_BEATS == 0:
        _measure(template, signal, beat)
    if classified:
        _choose_normal(templates, levels, beat.slot)


@kernel
def _free_slot(templates: Record) -> int:
    """Empty the rarest template. An established one is worth a little more than its share."""
    rarest, lowest = 0, math.inf
    for slot in range(SLOTS):
        template = templates.slot[slot]
        worth = template.share + min(template.count, SHAPE_BEATS) / (SHAPE_BEATS * SHARE_BEATS)
        if worth < lowest and (slot != templates.normal or template.count == 0):
            rarest, lowest = slot, worth
    template = templates.slot[rarest]
    template.count = template.verdicts = 0
    template.share = template.rr = 0.0
    for n in range(MAX_LEADS):
        template.seen[n] = 0
        for i in range(shape.SIZE):
            template.shape[n, i] = 0
    templates.made += 1
    template.number = templates.made
    return rarest


@kernel
def _measure(template: Record, signal: Record, beat: Record) -> None:
    template.qrs_width, widest, sharpest = 0.0, 0.0, math.inf
    for n in range(signal.leads):
        if beat.usable[n]:
            template.width[n] = shape.width(template.shape[n])
            template.qrs_width += beat.weight[n] * template.width[n]
            if beat.weight[n] > BLOCK_LEAD_WEIGHT:
                widest = max(widest, template.width[n])
                sharpest = min(sharpest, shape.main_wave_width(template.shape[n]))
    template.conduction = PLAIN
    if widest >= BLOCK_WIDTH_S:
        template.conduction = RBBB if sharpest < RBBB_MAIN_WAVE * widest else LBBB


@kernel
def _normality(template: Record) -> float:
    fast = 0 < template.rr < FAST_RR_S
    return float(
        math.log(template.share + RAREST * min(template.count / TRAIT_BEATS, 1.0))
        - WIDTH_PENALTY * max(template.qrs_width - NARROW_S, 0.0)
        + EARLY_PENALTY * clamp(template.prematurity, -0.25, 0.03)
        - (FAST_V_PENALTY if fast else SLOW_V_PENALTY) * template.labels[V]
    )


@kernel
def _choose_normal(templates: Record, levels: Record, challenger: int) -> None:
    if challenger != templates.normal:
        incumbent = _normality(templates.slot[templates.normal]) + INCUMBENT
        if _normality(templates.slot[challenger]) > incumbent:
            templates.normal = challenger
    normal = templates.slot[templates.normal]
    for n in range(MAX_LEADS):
        if normal.seen[n]:
            amplitude, deflection = shape.height(normal.shape[n])
            levels.lead[n].amplitude = amplitude + TINY
            levels.lead[n].gain = 1 / (abs(deflection) + TINY)

"""Slides the patient's templates over a candidate, and finds the one that it repeats."""

import math

from rtmonitor.engine.beats import shape
from rtmonitor.engine.beats.templates import SLOTS
from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.atrous import SPLINE4_DELAY
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import contrast, distance, dot
from rtmonitor.engine.findings import V

SHIFT = 16  # samples (44 ms) each way: from an R peak to its S peak
COARSE_SHIFT = 4  # samples between first tries: well inside the correlation's main lobe
NEAR_SHIFT = 2  # samples: where the normal beat nearly always fits
SURE_MATCH = 0.97  # correlation that no other shift or template could usefully beat
MATCH = 0.9  # correlation at which two beats have one origin
MATCH_SIZE = 0.3  # contrast: up to about twice or half the size
ALIGNED = 0.6  # correlation above which the normal template's fit is a better centre than a peak
SAME_MARK = 0.85  # correlation above which the template also places the R mark
NORMAL_BONUS = 0.02  # of correlation: near-twins should not drain the normal template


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
    """After `match_normal`, look for a better match.

    A ventricular shape may correlate with the normal one almost perfectly. Between those two, size
    and ST segment decide as well.
    """
    normal, normal_centre = templates.slot[templates.normal], candidate.fit_centre
    like_normal = candidate.slot >= 0
    best = candidate.fit + NORMAL_BONUS * like_normal
    sure, nearest = like_normal and candidate.fit > SURE_MATCH, math.inf
    for slot in range(SLOTS):
        template = templates.slot[slot]
        rival = like_normal and (template.ectopic or template.labels[V] > 0.5)
        if slot == templates.normal or template.count == 0 or (sure and not rival):
            continue
        centre, correlation, mismatch = fit(template, signal, candidate, SHIFT)
        matches, taken = correlation > MATCH and mismatch < MATCH_SIZE, candidate.slot >= 0
        if rival and matches:
            if nearest == math.inf:
                nearest = _distance(normal, normal, signal, candidate, normal_centre)
            apart = _distance(template, normal, signal, candidate, centre)
            better, nearest = apart < nearest, min(apart, nearest)
        else:
            better = (matches and not taken) or (correlation > best and matches == taken)
        if better:
            best = candidate.fit = correlation
            candidate.nearest, candidate.fit_centre = slot, centre
            candidate.slot = slot if matches else -1
            sure = matches and correlation > SURE_MATCH


@kernel
def _distance(
    template: Record, normal: Record, signal: Record, candidate: Record, centre: int
) -> float:
    """From the ECG at `centre` to a template, over the QRS and ST segment, in normal sizes."""
    total, start = 0.0, centre - signal.base - shape.QRS_BEFORE
    for n in range(signal.leads):
        if candidate.usable[n] and normal.seen[n]:
            length = shape.WAVE_LENGTH - shape.QRS
            apart = distance(signal.lead[n].ecg, start, template.shape[n], shape.QRS, length)
            total += candidate.weight[n] * apart / normal.size[n] ** 2
    return total

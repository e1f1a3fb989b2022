"""What the second classifier sees when the next beat arrives and a label may be corrected.

The pause after a beat, and the labels of its neighbours and its kin, tell much that the beat's
own shape cannot.
"""

import math

from rtmonitor.engine.beats import shape, sinus
from rtmonitor.engine.beats.features import put
from rtmonitor.engine.beats.qrs import NO_BEAT
from rtmonitor.engine.beats.timing import LONGEST_RR_S, RESTING_RR_S
from rtmonitor.engine.compiled import Floats, Record, kernel, real
from rtmonitor.engine.dsp.vectors import clamp, compare, contrast
from rtmonitor_drivers.limits import MAX_LEADS

CLASSES = NO_BEAT + 1
COUNT = 6 * CLASSES + 43
SUREST = 1e-3  # probabilities are not told apart below this


@kernel
def describe(beats: Record, following: Record, features: Floats) -> None:
    """Features for the last beat, before `following` has changed any statistic."""
    beat, timing = beats.last, beats.timing
    kind = beats.templates.slot[beat.nearest if beat.slot < 0 else beat.slot]
    for label in range(CLASSES):
        features[label] = math.log(beat.probability[label] + SUREST) / 4
        features[CLASSES + label] = beat.probability[label]
        features[2 * CLASSES + label] = following.probability[label]
        features[3 * CLASSES + label] = beats.before_last[label]
        features[4 * CLASSES + label] = kind.labels[label]
        features[5 * CLASSES + label] = beats.verdicts[label]
    after, before = min(following.rr, LONGEST_RR_S), timing.rr[0]
    own, other = beat.shape[beat.lead], following.shape[beat.lead]
    departure = next_departure = steady = presence = 0.0
    for n in range(MAX_LEADS):
        departure += beat.weight[n] * beat.departure[n, sinus.P_WAVE]
        next_departure += following.weight[n] * following.departure[n, sinus.P_WAVE]
        steady += beat.weight[n] * beats.sinus.steady[n]
        presence += beat.weight[n] * sinus.p_wave_presence(beats.sinus, n)
    intervals = (
        contrast(before, RESTING_RR_S),
        contrast(after, RESTING_RR_S),
        contrast(after, before),
        clamp(8 * contrast(after, before), -1.0, 1.0),
        contrast(after, timing.usual),
        contrast(after, timing.sinus),
        clamp(8 * contrast(after, timing.sinus), -1.0, 1.0),
        contrast(before, timing.sinus),
        clamp(8 * contrast(before, timing.sinus), -1.0, 1.0),
        contrast(before, timing.long),
        contrast(before, timing.anchor),
        contrast(after, timing.anchor),
        clamp(8 * contrast(before, timing.rr[1]), -1.0, 1.0),
        clamp(contrast(after, before) / (8 * timing.calm), -1.0, 1.0),
        contrast(timing.rr[2], timing.sinus),
        contrast(before, timing.rr[1]),
        contrast(after, timing.rr[1]),
        contrast(timing.rr[1], timing.sinus),
        contrast(before + after, timing.sinus),
        clamp(8 * contrast(before + after, 2 * timing.sinus), -1.0, 1.0),
        contrast(timing.jitter, 0.03),
        contrast(timing.calm, 0.03),
        contrast(timing.alternation, timing.jitter),
        contrast(timing.triplets, timing.jitter),
        timing.early_share,
    )
    shapes = (
        departure,
        next_departure,
        beat.departure[beat.lead, sinus.QRS_COMPLEX],
        steady,
        presence,
        contrast(beat.width[beat.lead], 0.1),
        contrast(1 - beat.likeness, 0.1),
        contrast(1 - following.likeness, 0.1),
        contrast(1 - beat.fit, 0.1),
        contrast(1 - compare(own, other, shape.COARSE, shape.QRS_LENGTH)[0], 0.1),
        compare(own, other, shape.ATRIAL, shape.QRS_LENGTH)[0],
        real(following.slot == beat.slot),
        real(beat.slot == beats.templates.normal),
        contrast(real(kind.count), 4.0),
        kind.share,
        contrast(beat.strength, following.strength),
        contrast(beats.restless, 1.0),
        real(beat.usable[0] and beat.usable[1]),
    )
    put(features, put(features, 6 * CLASSES, intervals), shapes)

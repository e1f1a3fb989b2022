"""The patient's beat shapes, and which of them is the normal one."""

import math

import numpy as np

from rtmonitor.engine.beats import blocks, shape, sinus
from rtmonitor.engine.beats.qrs import PEAK_SEARCH, PEAK_SHOULDER
from rtmonitor.engine.compiled import Floats, Record, at, kernel, real
from rtmonitor.engine.dsp.signal import TINY
from rtmonitor.engine.dsp.vectors import compare, contrast, copy, dot
from rtmonitor.engine.findings import MORPHOLOGIES, NO_BEAT, Q, V
from rtmonitor_drivers.limits import MAX_LEADS

SLOTS = 8
SHAPE_BEATS = 12  # a template averages about this many beats
TRAIT_BEATS = 8  # and its timing and labels this many
SHARE_BEATS = 24  # the memory of how common each shape is
SETTLED_BEATS = 4  # before its width and its morphology are steady
AGREEMENT_BEATS = 6
REMEASURE_BEATS = 8
LARGEST_NUDGE = 4  # samples a beat, by which a template is drawn back to its R wave
OFF_PEAK = 5  # samples (14 ms): a template that began as an artefact may be further off its R wave
OTHER_PEAK = 1.3  # times as sharp as the peak that it is centred on, before it moves to another

# The normal shape is the commonest that is not ventricular. Once it has been proven, it gives way
# only to a shape that is seen to be conducted.
RAREST = 0.03  # the share that even a vanished shape keeps
V_PENALTY = 5.0  # in natural logarithms of the share, for a shape that is surely V
INCUMBENT = 0.4  # the same, for the shape that is normal now
# A shape first seen as V stays ectopic, however common it grows, until it is seen conducted.
ECTOPIC_BEATS, ECTOPIC = 3, 0.65  # classified beats, and their mean probability of V
CONDUCTED = 0.8  # mean probability

TEMPLATE = np.dtype(
    [
        ("shape", "f4", (MAX_LEADS, shape.SIZE)),
        ("seen", "i8", (MAX_LEADS,)),  # beats averaged in each lead
        ("size", "f8", (MAX_LEADS,)),  # norm of the coarse detail
        ("width", "f8", (MAX_LEADS,)),  # s
        ("labels", "f8", (NO_BEAT + 1,)),  # the classifier's mean verdict
        ("network", "f8", (NO_BEAT + 1,)),  # the waveform network's, which no template sways
        ("verdicts", "i8"),
        ("anchor", "f8", (MAX_LEADS,)),  # where the centre of its slopes was, once it had settled
        ("nudge", "i8"),  # samples from its centre towards its own R wave
        ("count", "i8"),  # 0 for a free slot
        ("number", "i8"),
        ("share", "f8"),
        ("prematurity", "f8"),  # mean contrast of its interval with the one before
        ("rr", "f8"),  # s, mean
        ("rr_scatter", "f8"),  # mean contrast with it: a PVC keeps its coupling interval
        ("compensation", "f8"),  # mean shortfall of the pause after it: near 0 for a PVC
        ("qrs_width", "f8"),  # s, over the leads
        ("conduction", "f8"),  # mean probability that it comes down from the atria
        ("morphology", "f8", (MAX_LEADS, len(MORPHOLOGIES))),  # the network's mean probabilities
        ("block", "f8", (blocks.KINDS,)),  # the verdict of `blocks`, over the leads
        ("ectopic", "?"),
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
def learn(templates: Record, levels: Record, signal: Record, beat: Record, label: int) -> None:
    """Average a beat's shape into its template, or start one."""
    nearest = templates.slot[beat.nearest]
    # No beat that may be ventricular is averaged into the normal shape, or a VT much like it
    # would become normal.
    suspect = label == V or beat.unconducted
    protected = suspect and beat.slot == templates.normal and is_protected(templates, levels, beat)
    known = beat.slot >= 0 and not (protected and label == V)
    if not known:
        beat.slot, protected = _free_slot(templates), False
    template = templates.slot[beat.slot]
    centre = beat.fit_centre + template.nudge
    for n in range(signal.leads):
        if not beat.usable[n] or (protected and template.seen[n]):
            continue
        aligned = beat.shape[n]
        if centre != beat.centre:
            aligned = templates.aligned[:]
            copy(beat.shape[n], 0, aligned, 0, shape.SIZE)
            shape.capture_waves(signal.lead[n], centre - signal.base, aligned)
        if nearest.seen[n]:
            agreement = compare(aligned, nearest.shape[n], shape.COARSE, shape.QRS_LENGTH)[0]
            level = levels.lead[n]
            level.agreement += (agreement - level.agreement) / AGREEMENT_BEATS
        template.seen[n] += 1
        stored, rate = template.shape[n], np.float32(1 / min(template.seen[n], SHAPE_BEATS))
        source = aligned if known else beat.shape[n]
        for i in range(shape.SIZE):
            stored[i] += rate * (source[i] - stored[i])
        energy = dot(stored, shape.COARSE, stored, shape.COARSE, shape.QRS_LENGTH)
        template.size[n] = math.sqrt(energy) + TINY
    template.count += 1
    for slot in range(SLOTS):
        other = templates.slot[slot]
        other.share += ((slot == beat.slot) - other.share) / SHARE_BEATS
    if template.count < REMEASURE_BEATS or template.count % REMEASURE_BEATS == 0:
        _measure(template, signal, beat)


@kernel
def learn_traits(template: Record, network: Record, beat: Record, early: float) -> None:
    """Average in a beat's timing and morphology. `early` is its contrast with the last interval."""
    step = 1 / min(template.count, TRAIT_BEATS)
    template.prematurity += step * (early - template.prematurity)
    if beat.rr > 0:
        change = abs(contrast(beat.rr, template.rr)) if template.rr else 0.0
        template.rr_scatter += step * (change - template.rr_scatter)
        template.rr += (step if template.rr else 1.0) * (beat.rr - template.rr)
    for n in range(MAX_LEADS):
        said, mean = network.lead[n].morphology, template.morphology[n]
        for kind in range(len(MORPHOLOGIES)):
            mean[kind] += step * (said[kind] - mean[kind])


@kernel
def learn_origin(templates: Record, levels: Record, beat: Record) -> None:
    """Average in a classified beat's verdict, and see whether its shape is now the normal one.

    In a sudden tachycardia T waves pass for P waves, so there a new shape shows no conduction.
    """
    template, protected = templates.slot[beat.slot], is_protected(templates, levels, beat)
    if beat.unconducted and beat.slot == templates.normal:
        return
    conduction = 0.0 if beat.sudden and protected else beat.conduction
    template.verdicts += 1
    step = 1 / min(template.verdicts, TRAIT_BEATS)
    for label in range(NO_BEAT + 1):
        template.labels[label] += step * (beat.probability[label] - template.labels[label])
        template.network[label] += step * (beat.network[label] - template.network[label])
    template.conduction += step * (conduction - template.conduction)
    if template.conduction > CONDUCTED:
        template.ectopic = False
    elif template.verdicts >= ECTOPIC_BEATS and template.labels[V] > ECTOPIC:
        template.ectopic = True
    normal = templates.slot[templates.normal]
    conducted = template.conduction > 0.5 or template.labels[Q] > 0.5  # or paced
    if (conducted or not protected) and _normality(template) > _normality(normal) + INCUMBENT:
        templates.normal, normal = beat.slot, template
    for n in range(MAX_LEADS):
        if normal.seen[n]:
            amplitude, deflection = shape.height(normal.shape[n])
            levels.lead[n].amplitude = amplitude + TINY
            levels.lead[n].gain = 1 / (abs(deflection) + TINY)


@kernel
def is_protected(templates: Record, levels: Record, beat: Record) -> bool:
    """Whether the normal shape has been proven, and so changes only on evidence of conduction."""
    return bool(levels.lead[beat.lead].proven > 0 and not templates.slot[templates.normal].ectopic)


@kernel
def is_unconducted(templates: Record, levels: Record, beat: Record, last: Record) -> bool:
    """Whether a classified beat must leave the patient's conducted beat as it is.

    That is so in a sudden tachycardia. Where P waves have been seen, it is also so for a changed
    QRS, until two such in a row are led by one: a single P wave may be the network's mistake.
    """
    led = sinus.repeats(beat, last) and min(last.conduction, beat.conduction) > 0.5
    visible = templates.slot[templates.normal].conduction > 0.5
    doubtful = beat.sudden or (sinus.is_changed(beat) and visible and not led)
    return bool(doubtful and is_protected(templates, levels, beat))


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
    template.count = template.verdicts = template.nudge = 0
    template.ectopic = False
    template.labels[V] = 0.0
    template.share = template.rr = template.rr_scatter = template.compensation = 0.0
    for n in range(MAX_LEADS):
        template.seen[n] = template.anchor[n] = 0
        for i in range(shape.SIZE):
            template.shape[n, i] = 0
    templates.made += 1
    template.number = templates.made
    return rarest


@kernel
def _measure(template: Record, signal: Record, beat: Record) -> None:
    template.qrs_width = 0.0
    for n in range(signal.leads):
        if beat.usable[n]:
            template.width[n] = shape.width(template.shape[n])
            template.qrs_width += beat.weight[n] * template.width[n]
    _anchor(template, template.shape[beat.lead], beat.lead)


@kernel
def _anchor(template: Record, wave: Floats, lead: int) -> None:
    """Beats are averaged where they fit best, so the centre would wander. This draws it back."""
    peak, sharpest = 0, 0.0
    for offset in range(-PEAK_SEARCH, PEAK_SEARCH + 1):
        i = shape.R_WAVE + offset
        rise = abs(3 * wave[at(i)] - wave[at(i - PEAK_SHOULDER)] - wave[at(i + PEAK_SHOULDER)])
        rise *= OTHER_PEAK if abs(offset) <= OFF_PEAK else 1.0
        if rise > sharpest:
            peak, sharpest = offset, rise
    energy = moment = TINY * TINY
    for i in range(shape.QRS_LENGTH):
        power = real(wave[at(shape.COARSE + i)]) ** 2
        energy, moment = energy + power, moment + power * i
    drift = moment / energy - template.anchor[lead]
    if abs(peak) > OFF_PEAK or template.seen[lead] <= 2 * SHAPE_BEATS or not template.anchor[lead]:
        template.anchor[lead], drift = moment / energy, float(peak * (abs(peak) > OFF_PEAK))
    template.nudge = min(max(int(drift), -LARGEST_NUDGE), LARGEST_NUDGE)


@kernel
def _normality(template: Record) -> float:
    share = template.share + RAREST * min(template.count / TRAIT_BEATS, 1.0)
    return float(math.log(share) - V_PENALTY * (1.0 if template.ectopic else template.labels[V]))

"""Takes an accepted beat into the patient's history, reviews the one before, and reports both."""

import math

from rtmonitor.engine.beats import (
    blocks,
    evidence,
    labels,
    levels,
    matching,
    qrs,
    review,
    shape,
    sinus,
    templates,
    timing,
)
from rtmonitor.engine.beats.state import BLOCKS, INPUT_ROWS, REVIEW
from rtmonitor.engine.beats.templates import SETTLED_BEATS
from rtmonitor.engine.compiled import Floats, Record, kernel
from rtmonitor.engine.dsp import curve_length
from rtmonitor.engine.dsp.vectors import contrast, copy
from rtmonitor.engine.findings import (
    BEAT,
    LBBB,
    NO_BEAT,
    PACED,
    PLAIN,
    RBBB,
    RELABEL,
    N,
    Q,
    V,
)
from rtmonitor.engine.inference.mlp import predict
from rtmonitor_drivers.limits import MAX_LEADS

PROVEN_BEATS = 8  # in the normal template
VERDICT_BEATS = 16
BLOCK_VERDICTS = 4  # averaged, so that the side of a block does not flicker
BEYOND_REVIEW = 0.995  # probability of N that the next beat never overturns


@kernel
def accept(
    beats: Record,
    signal: Record,
    network: Record,
    classified: bool,
    weights: Record,
    output: Record,
) -> None:
    """Make `beats.candidate` the last beat. `classified`: its verdict is the classifier's own."""
    beat = beats.candidate
    _review_last(beats, signal, network, weights, output)
    label = labels.choose(beats, signal, network, beat, beat.probability[:], beats.v_run)
    beats.v_run_before, beats.v_run = beats.v_run, (beats.v_run + 1) * (label == V)
    # A ventricular beat sets neither the usual shape nor rate, though it may resemble them.
    foreign = label == V and templates.is_protected(beats.templates, beats.levels, beat)
    beat.usual = beat.correlation > matching.SAME_MARK and not foreign
    on_time = beat.rr > timing.SUDDEN * beats.timing.anchor
    beat.sudden = not (on_time or beats.in_af) and beat.rr < timing.TACHYCARDIA_RR_S
    beat.unconducted = classified and templates.is_unconducted(
        beats.templates, beats.levels, beat, beats.last
    )
    if not beats.frozen:
        early = contrast(beat.rr, beats.timing.rr[0]) if beat.rr and beats.timing.count else 0.0
        templates.learn(beats.templates, beats.levels, signal, beat, label)
        templates.learn_traits(beats.templates.slot[beat.slot], network, beat, early)
        if beats.templates.slot[beat.slot].count % SETTLED_BEATS == 0:
            _judge_block(beats, signal, weights, output)
        if classified:
            templates.learn_origin(beats.templates, beats.levels, beat)
        for n in range(signal.leads):
            if beat.usable[n] and beat.usual:
                sinus.learn(beats.sinus, n, beat, beats.last, on_time and not beat.unconducted)
    timing.note_interval(beats.timing, beat, label, beats.last, beats.last_label)
    beats.scanner.beat_tick, beats.scanner.beat_strength = beat.tick, beat.strength
    levels.note_beat(beats.levels, signal, beat)
    qrs.tune(beats.scanner, beats.levels, signal)
    normal = beats.templates.normal
    repeats = beat.slot == normal and beats.templates.slot[normal].count >= PROVEN_BEATS
    # Smooth swings repeat too, so one in artefact proves nothing.
    if repeats and label != V and not evidence.in_artefact(beat, signal, network, beats.levels):
        for n in range(signal.leads):
            if beat.usable[n]:
                beats.levels.lead[n].proven = beats.levels.lead[n].envelope
    for kind in range(NO_BEAT + 1):
        beats.recent_labels[kind] += (
            beat.probability[kind] - beats.recent_labels[kind]
        ) / VERDICT_BEATS
        beats.revised[kind] = beat.probability[kind]
    beats.last, beats.last_label = beat, label
    beats.count += 1
    beats.plain_run = 0 if classified else beats.plain_run + 1
    beats.undisturbed += not classified
    beats.in_reserve = beats.scanner.gap_seen = False
    _report(beats, signal, BEAT, output)


@kernel
def _judge_block(beats: Record, signal: Record, weights: Record, output: Record) -> None:
    """Average in a new verdict on the template of the candidate."""
    beat, values = beats.candidate, beats.block_features.values[:]
    template = beats.templates.slot[beat.slot]
    step = max(SETTLED_BEATS / template.count, 1 / BLOCK_VERDICTS)
    for kind in range(blocks.KINDS):
        template.block[kind] *= 1 - step
    for n in range(signal.leads):
        if beat.usable[n]:
            blocks.describe(template, n, beats.block_features)
            keep_input(BLOCKS, beat, values, output)
            predict(weights.blocks, values, beats.scratch, beats.block[:])
            for kind in range(blocks.KINDS):
                template.block[kind] += step * beat.weight[n] * beats.block[kind]


@kernel
def _review_last(
    beats: Record, signal: Record, network: Record, weights: Record, output: Record
) -> None:
    doubtful = beats.plain_run == 0 and beats.revised[N] < BEYOND_REVIEW
    if doubtful and 0 < beats.candidate.rr < timing.LONGEST_RR_S:
        review.describe(beats, network, beats.candidate, beats.review_features)
        values = beats.review_features.values[:]
        keep_input(REVIEW, beats.last, values, output)
        predict(weights.review, values, beats.scratch, beats.revised[:])
        if beats.last.slot >= 0 and not beats.frozen:
            template = beats.templates.slot[beats.last.slot]
            step = 1 / min(template.count, templates.TRAIT_BEATS)
            pause = beats.review_features.compensation
            template.compensation += step * (pause - template.compensation)
        labels.carry_into_vf(beats, signal, network, beats.last, beats.revised[:])
        run = beats.v_run_before
        label = labels.choose(beats, signal, network, beats.last, beats.revised[:], run)
        if label != beats.last_label or _awaits_second_beat(beats):
            beats.last_label, beats.v_run = label, (run + 1) * (label == V)
            _report(beats, signal, RELABEL, output)
    for kind in range(NO_BEAT + 1):
        beats.before_last[kind] = beats.revised[kind]


@kernel
def _awaits_second_beat(beats: Record) -> bool:
    """A first beat that looks ventricular is Q until another comes: alone, it is a jolt."""
    return bool(beats.count == 1 and beats.last_label == V)


@kernel
def _report(beats: Record, signal: Record, kind: int, output: Record) -> None:
    """Write a row for the last beat. The engine fills in its times."""
    beat, row = beats.last, output.row[output.count]
    output.count += 1
    row.kind, row.sample, row.emitted = kind, beat.mark, beats.clock
    row.label = Q if kind == BEAT and _awaits_second_beat(beats) else beats.last_label
    row.lead = beat.lead
    row.confidence = beats.revised[row.label] + beats.revised[NO_BEAT] * (row.label == Q)
    row.beat_probability, row.v_probability = 1 - beats.revised[NO_BEAT], beats.revised[V]
    row.correlation, row.rr = beat.correlation, beat.rr if beat.rr else math.nan
    template = beats.templates.slot[max(beat.slot, 0)]
    row.template = template.number % 2**31 if beat.slot >= 0 else 0
    settled = beat.slot >= 0 and template.count >= SETTLED_BEATS
    row.repeats = beat.slot >= 0 and template.count > 1
    row.ectopic, row.sudden = beat.slot >= 0 and template.ectopic, beat.sudden
    row.morphology, seen = PLAIN, template.block
    if settled and row.label == N and seen[LBBB] + seen[RBBB] > seen[PLAIN]:
        row.morphology = LBBB if seen[LBBB] > seen[RBBB] else RBBB
    if beats.last_label == Q and beats.revised[Q] > beats.revised[NO_BEAT]:
        row.morphology = PACED
    width = 0.0
    for n in range(MAX_LEADS):
        row.quality[n] = signal.lead[n].quality if beat.usable[n] else 0.0
        row.weight[n], row.height[n] = beat.weight[n], beats.levels.lead[n].amplitude
        width += beat.weight[n] * beat.width[n]
    row.qrs_width = template.qrs_width if settled else width
    copy(beat.shape[beat.lead], shape.LENGTHS, row.curve_lengths, 0, curve_length.COUNT)


@kernel
def keep_input(network: int, beat: Record, values: Floats, output: Record) -> None:
    """Keep what a classifier was given, if the caller has asked for that."""
    if output.keeps_inputs and output.inputs < INPUT_ROWS:
        row = output.input[output.inputs]
        row.network, row.sample = network, beat.mark
        copy(values, 0, row.values, 0, len(values))
        output.inputs += 1

"""The network stage: runs the waveform network over each lead's conditioned ECG.

It writes only `network`. A step's answer never depends on later samples, so the last tile of a
block is simply run again when more have come.

It takes half the engine's time, so it rests through plain sinus rhythm. When it wakes, it catches
up from the signal's history.
"""

import numpy as np

from rtmonitor.engine.compiled import Record, at, kernel, stage
from rtmonitor.engine.dsp.intrinsics import larger
from rtmonitor.engine.dsp.levels import ARTEFACT_FRAMES
from rtmonitor.engine.dsp.signal import FRAME, HISTORY, SIGNAL, SIZE, SLIDE
from rtmonitor.engine.dsp.vectors import copy
from rtmonitor.engine.findings import CLASSES, NO_BEAT
from rtmonitor.engine.inference import layout
from rtmonitor.engine.inference.convolution import (
    FAST_TILE,
    SERIES,
    run_fast_layers,
    run_slow_layers,
)
from rtmonitor.engine.inference.layout import FRAME_STEPS, LAG_STEPS, STEP, STEP_SAMPLES, STRIDE
from rtmonitor.engine.inference.scaling import ONE, scale_steps
from rtmonitor.engine.inference.state import NETWORK, P_ROW, QRS_ROW, SUREST, T_ROW, softmax
from rtmonitor.engine.inference.weights import WEIGHTS

SURE_BEAT = 2.0  # log odds
CATCH_UP = 10 * FRAME  # samples (4 s): after a longer rest, it starts afresh from so far back

_SOURCES = ("dsp", "inference")
_INPUT, _INPUTS = SERIES["input"].present, layout.WIDTHS["input"]
_FAST_HEAD, _SLOW_HEAD = SERIES["fast_head"].present, SERIES["slow_head"].end - layout.SLOW_WIDTH
# For each layer: where the rows to keep are, where they go, and their length.
_CARRIED = np.array(
    [
        (end - present + start, start, present - start)
        for start, present, end in SERIES.values()
        if present > start
    ]
)
_WAVES = len(layout.WAVES)
_STEP_WAVES = STEP_SAMPLES * _WAVES
_UNIT = np.float32(1 / ONE)


@stage(NETWORK, SIGNAL, "?", sources=_SOURCES)
def rest_or_wake(network: Record, signal: Record, plain: bool) -> None:
    """At a frame's end. Once woken, it must be run over each frame from `network.steps` on."""
    if network.resting and not plain:
        network.woke = signal.now
        if signal.now - network.steps * STEP > CATCH_UP:
            network.steps = (signal.now - CATCH_UP) // STEP
            for number in range(signal.leads):
                lead = network.lead[number]
                lead.scaling.steps = 0
                for i in range(len(lead.series)):
                    lead.series[i] = 0
    network.resting = plain


@stage(NETWORK, SIGNAL, WEIGHTS, "i8", sources=_SOURCES)
def find_waves(network: Record, signal: Record, weights: Record, until: int) -> None:
    """Run the fast layers up to the sample `until`, within their present frame or at its end."""
    count = until // STEP - network.steps
    first, row = network.steps % FRAME_STEPS, network.steps - signal.base // STEP
    for number in range(signal.leads if count else 0):
        lead, ecg = network.lead[number], signal.lead[number].ecg
        scale_steps(lead.scaling, ecg, row * STEP, count, lead.series, _INPUT + first * _INPUTS)
        for tile in range(first // FAST_TILE * FAST_TILE, first + count, FAST_TILE):
            run_fast_layers(lead.series, weights.waveform, weights.waveform_biases, tile)
        for i in range(count):
            head = _FAST_HEAD + (first + i) * layout.FAST_WIDTH
            _keep_beat(lead, head, row + i - LAG_STEPS)
            for j in range(_STEP_WAVES):
                sample, wave = divmod(j, _WAVES)
                lead.new_waves[wave, at(i * STEP_SAMPLES + sample)] = lead.series[at(head + j)]
        _keep_waves(lead, (row - LAG_STEPS) * STEP_SAMPLES, count * STEP_SAMPLES)
    network.steps += count


@kernel
def _keep_beat(lead: Record, head: int, row: int) -> None:
    """File one step's beat classes under the moment that they describe."""
    series, likeliest = lead.series, np.int16(-(2**15))
    for label in range(CLASSES):
        lead.beats[at(row * CLASSES + label)] = odds = series[at(head + layout.BEAT_OUTPUT + label)]
        likeliest = max(likeliest, odds) if label != NO_BEAT else likeliest
    lead.beat_odds[at(row)] = _UNIT * np.float32(likeliest - odds)


@kernel
def _keep_waves(lead: Record, start: int, count: int) -> None:
    """File `new_waves` from the column `start` on."""
    odds = lead.new_waves
    for i in range(count):
        column = at(start + i)
        none, p_wave = np.float32(odds[layout.BASELINE, i]), np.float32(odds[layout.P_WAVE, i])
        qrs, t_wave = np.float32(odds[layout.QRS_COMPLEX, i]), np.float32(odds[layout.T_WAVE, i])
        lead.waves[P_ROW, column] = _margin(p_wave, none, qrs, t_wave)
        lead.waves[QRS_ROW, column] = _margin(qrs, none, p_wave, t_wave)
        lead.waves[T_ROW, column] = _margin(t_wave, none, p_wave, qrs)


@kernel
def _margin(own: np.float32, a: np.float32, b: np.float32, c: np.float32) -> np.float32:
    lead = _UNIT * (own - larger(a, larger(b, c)))
    return np.float32(-larger(-larger(lead, -SUREST), -SUREST))


@stage(NETWORK, SIGNAL, WEIGHTS, sources=_SOURCES)
def name_rhythm(network: Record, signal: Record, weights: Record) -> None:
    """At a frame's end: run the slow layers, and carry every layer's rows into the next frame."""
    newest = network.steps - signal.base // STEP - LAG_STEPS
    for number in range(signal.leads):
        lead, verdict = network.lead[number], network.verdicts.lead[number]
        series = lead.series
        run_slow_layers(series, weights.waveform, weights.waveform_biases, 0)
        for layer in range(len(_CARRIED)):
            copy(series, _CARRIED[layer, 0], series, _CARRIED[layer, 1], _CARRIED[layer, 2])
        softmax(series, _SLOW_HEAD + layout.RHYTHM_OUTPUT, lead.rhythm)
        softmax(series, _SLOW_HEAD + layout.ARTEFACT_OUTPUT, lead.artefact)
        softmax(series, _SLOW_HEAD + layout.MORPHOLOGY_OUTPUT, lead.morphology)
        verdict.artefact = lead.artefact[layout.ARTEFACT]
        verdict.lasting_artefact += (verdict.artefact - verdict.lasting_artefact) / ARTEFACT_FRAMES
        verdict.silent = lead.rhythm[layout.SILENT]
        verdict.beatless_frames += 1
        for row in range(newest - FRAME_STEPS, newest):
            if lead.beat_odds[at(row)] > SURE_BEAT:
                verdict.beatless_frames = 0


@stage(NETWORK, SIGNAL, sources=_SOURCES)
def follow_signal(network: Record, signal: Record) -> None:
    """Slide the answers when the signal is about to slide."""
    for number in range(signal.leads if signal.now - signal.base == SIZE else 0):
        lead, steps = network.lead[number], SLIDE // STEP
        for row in range(len(lead.waves)):
            copy(lead.waves[row], SLIDE // STRIDE, lead.waves[row], 0, HISTORY // STRIDE)
        copy(lead.beats, steps * CLASSES, lead.beats, 0, HISTORY // STEP * CLASSES)
        copy(lead.beat_odds, steps, lead.beat_odds, 0, HISTORY // STEP)

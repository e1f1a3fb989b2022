"""The compiled loop from samples to findings. Each stage writes only its own state and rows."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.beats import stage as beat_stage
from rtmonitor.engine.beats.state import BEATS, INPUT_ROWS, OUTPUT, ROWS, ROWS_PER_FRAME
from rtmonitor.engine.compiled import Floats, Record, Records, array, entry, kernel
from rtmonitor.engine.dsp import resample
from rtmonitor.engine.dsp import stage as signal_stage
from rtmonitor.engine.dsp.signal import DELAY, FRAME, SIGNAL
from rtmonitor.engine.findings import ENGINE_HZ, STATUS
from rtmonitor.engine.inference import stage as network_stage
from rtmonitor.engine.inference.layout import STEP
from rtmonitor.engine.inference.state import NETWORK
from rtmonitor.engine.inference.weights import WEIGHTS
from rtmonitor.engine.rhythm import stage as rhythm_stage
from rtmonitor.engine.rhythm.waveform import VF
from rtmonitor_drivers.limits import MAX_LEADS

LAST_WAVES = 180  # samples after the end of the input, by when every beat has been decided

ENGINE = np.dtype(
    [
        ("network", NETWORK),
        # The same network again, for each beat's waves. It rests always or never, so that asking
        # for them changes nothing else.
        ("delineator", NETWORK),
        ("signal", SIGNAL),
        ("intake", resample.INTAKE),
        ("beats", BEATS),
        ("rhythm", rhythm_stage.RHYTHM),
        ("output", OUTPUT),
        ("end", "i8"),  # the sample at which the input ended; 0 until it has
    ],
    align=True,
)

STAGES = (
    signal_stage.filter_new,
    signal_stage.check_contact,
    signal_stage.assess_leads,
    signal_stage.start_frame,
    network_stage.rest_or_wake,
    network_stage.find_waves,
    network_stage.name_rhythm,
    network_stage.follow_signal,
    beat_stage.find_beats,
    beat_stage.learn_levels,
    beat_stage.end_frame,
    beat_stage.note_rhythm,
    rhythm_stage.follow_rhythm,
)
(
    _filter_new,
    _check_contact,
    _assess_leads,
    _start_frame,
    _rest_or_wake,
    _find_waves,
    _name_rhythm,
    _follow_signal,
    _find_beats,
    _learn_levels,
    _end_frame,
    _note_rhythm,
    _follow_rhythm,
) = (stage.linked for stage in STAGES)


@entry(
    array(ENGINE),
    array("f8", 2),
    array("f4", 2),
    array(WEIGHTS),
    sources=("pipeline.py", "dsp", "inference", "beats", "rhythm"),
    stages=STAGES,
)
def run(
    state: Records, block: NDArray[np.float64], taps: Floats, models: Records
) -> tuple[int, int, bool]:
    """Analyse `block`, shaped (n, leads), until it is used up or the output is nearly full.

    Returns the samples taken, the rows written, and whether it must be called again.
    """
    engine, weights = state[0], models[0]
    network, delineator, verdicts = engine.network, engine.delineator, engine.network.verdicts
    signal, beats, rhythm, output = engine.signal, engine.beats, engine.rhythm, engine.output
    taken = output.count = output.inputs = 0
    while output.count <= ROWS - ROWS_PER_FRAME and output.inputs <= INPUT_ROWS - ROWS_PER_FRAME:
        frame_end = (signal.now // FRAME + 1) * FRAME
        taken = resample.take(engine.intake, block, taken, frame_end)
        made, first_row = signal.resampled, output.count
        resample.resample(engine.intake, taps, signal, frame_end)
        _filter_new(signal, made, resample.is_whole(engine.intake, made))
        if not network.resting:
            _find_waves(network, signal, weights, signal.now)
        if not delineator.resting:
            _find_waves(delineator, signal, weights, signal.now)
        _find_beats(beats, signal, network, weights, output)
        if signal.now == frame_end:
            if not network.resting:
                _name_rhythm(network, signal, weights)
            _check_contact(signal, beats.levels, verdicts)
            _learn_levels(beats, signal, engine.end > 0)
            _assess_leads(signal, beats.levels, verdicts)
            _end_frame(beats, signal)
            # The first beats, held back while the levels were learned, come now.
            _find_beats(beats, signal, network, weights, output)
            _report_status(engine)
        for number in range(first_row, output.count):
            row = output.row[number]
            row.time = (row.sample - DELAY) / ENGINE_HZ
            _follow_rhythm(rhythm, signal, network, delineator, beats.levels, row)
            row.emitted = resample.needed(engine.intake, int(row.emitted)) / engine.intake.fs
        if signal.now == frame_end:
            _next_frame(engine, weights)
        elif taken == len(block):
            return taken, output.count, False
    return taken, output.count, True


@kernel
def _next_frame(engine: Record, weights: Record) -> None:
    network, signal, beats, rhythm = engine.network, engine.signal, engine.beats, engine.rhythm
    _note_rhythm(beats, rhythm.waveform.state == VF, rhythm.af.on, rhythm.impossible)
    _rest_or_wake(network, signal, rhythm.steady and beat_stage.is_uneventful(beats))
    while not network.resting and network.steps * STEP < signal.now:
        _find_waves(network, signal, weights, network.steps * STEP + FRAME)
        _name_rhythm(network, signal, weights)
    _follow_signal(network, signal)
    if not engine.delineator.resting:
        _name_rhythm(engine.delineator, signal, weights)
        _follow_signal(engine.delineator, signal)
    _start_frame(signal)


@kernel
def _report_status(engine: Record) -> None:
    signal, levels, output = engine.signal, engine.beats.levels, engine.output
    row = output.row[output.count]
    output.count += 1
    row.kind, row.sample, row.emitted, row.lead = STATUS, signal.now, signal.now, signal.best
    row.ending = 0 < engine.end <= signal.now - LAST_WAVES
    for number in range(MAX_LEADS):
        lead, level = signal.lead[number], levels.lead[number]
        row.lead_state[number], row.quality[number] = lead.state, lead.quality
        scale = 1 / level.amplitude if level.envelope > 0 else 0.0
        row.swing[number], row.offset[number] = scale * lead.swing, scale * abs(lead.offset)
        row.swing_mv[number] = lead.swing * signal.calibrated
        resample.note_size(
            engine.intake, number, max(level.amplitude, lead.swing) * (level.proven > 0)
        )

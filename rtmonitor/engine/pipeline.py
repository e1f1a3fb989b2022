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
from rtmonitor.engine.rhythm import stage as rhythm_stage
from rtmonitor.engine.weights import WEIGHTS
from rtmonitor_drivers.limits import MAX_LEADS

ENGINE = np.dtype(
    [
        ("signal", SIGNAL),
        ("intake", resample.INTAKE),
        ("beats", BEATS),
        ("rhythm", rhythm_stage.RHYTHM),
        ("output", OUTPUT),
        ("ending", "?"),
    ],
    align=True,
)

STAGES = (
    signal_stage.filter_new,
    signal_stage.check_contact,
    signal_stage.assess_leads,
    signal_stage.start_frame,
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
    signal, beats, rhythm, output = engine.signal, engine.beats, engine.rhythm, engine.output
    taken = output.count = output.inputs = 0
    while output.count <= ROWS - ROWS_PER_FRAME and output.inputs <= INPUT_ROWS - ROWS_PER_FRAME:
        frame_end = (signal.now // FRAME + 1) * FRAME
        taken = resample.take(engine.intake, block, taken, frame_end)
        made, first_row = signal.resampled, output.count
        resample.resample(engine.intake, taps, signal, frame_end)
        _filter_new(signal, made, resample.is_whole(engine.intake, made))
        _find_beats(beats, signal, weights, output)
        if signal.now == frame_end:
            _check_contact(signal, beats.levels)
            _learn_levels(beats, signal, engine.ending)
            _assess_leads(signal, beats.levels)
            _end_frame(beats, signal)
            # The first beats, held back while the levels were learned, come now.
            _find_beats(beats, signal, weights, output)
            _report_status(signal, beats.levels, output)
        for number in range(first_row, output.count):
            row = output.row[number]
            row.time = (row.sample - DELAY) / ENGINE_HZ
            row.emitted = resample.needed(engine.intake, int(row.emitted)) / engine.intake.fs
            _follow_rhythm(rhythm, signal, weights, row)
        if signal.now == frame_end:
            _note_rhythm(beats, rhythm.ventricular.vf, rhythm.af.on)
            _start_frame(signal)
        elif taken == len(block):
            return taken, output.count, False
    return taken, output.count, True


@kernel
def _report_status(signal: Record, levels: Record, output: Record) -> None:
    row = output.row[output.count]
    output.count += 1
    row.kind, row.sample, row.emitted, row.lead = STATUS, signal.now, signal.now, signal.best
    for number in range(MAX_LEADS):
        lead, level = signal.lead[number], levels.lead[number]
        row.lead_state[number], row.quality[number] = lead.state, lead.quality
        row.swing[number] = lead.swing / level.amplitude if level.envelope > 0 else 0.0

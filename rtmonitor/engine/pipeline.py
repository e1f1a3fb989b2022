"""The compiled pipeline from samples to findings."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.beats import curve_length, stage
from rtmonitor.engine.beats.state import BEATS, OUTPUT, ROWS, ROWS_PER_FRAME
from rtmonitor.engine.compiled import Floats, Record, Records, entry, kernel
from rtmonitor.engine.dsp import atrous, condition, quality, resample
from rtmonitor.engine.dsp.signal import DELAY, FRAME, HISTORY, SIGNAL, TICK, end_frame
from rtmonitor.engine.findings import ENGINE_HZ, STATUS
from rtmonitor.engine.rhythm import stage as rhythm
from rtmonitor_drivers.limits import MAX_LEADS

ENGINE = np.dtype(
    [
        ("signal", SIGNAL),
        ("intake", resample.INTAKE),
        ("beats", BEATS),
        ("rhythm", rhythm.RHYTHM),
        ("output", OUTPUT),
        ("ending", "?"),
    ],
    align=True,
)


@entry("pipeline.py", "dsp", "beats", "rhythm", "inference")
def run(
    state: Records,
    block: NDArray[np.float64],
    taps: Floats,
    network: Floats,
    review: Floats,
    af_network: Floats,
    vf_network: Floats,
    lessons: Floats,
) -> tuple[int, int, bool]:
    """Analyse until the block is used up or the output is nearly full.

    Returns the samples taken, the rows written, and whether it must be called again.
    """
    engine = state[0]
    signal, output, taken = engine.signal, engine.output, 0
    output.count = 0
    while output.count <= ROWS - ROWS_PER_FRAME:
        frame_end = (signal.now // FRAME + 1) * FRAME
        taken = resample.take(engine.intake, block, taken, frame_end)
        made, first_row = signal.resampled, output.count
        resample.resample(engine.intake, taps, signal, frame_end)
        _filter(signal, made, resample.is_whole(engine.intake, made))
        stage.advance(engine.beats, signal, network, review, output, lessons)
        if signal.now == frame_end:
            quality.assess_leads(signal, engine.ending)
            stage.end_frame(engine.beats, signal)
            _measure_lengths(signal)
            # The first beats, held back while the levels were learned, come now.
            stage.advance(engine.beats, signal, network, review, output, lessons)
            _report_status(signal, output)
        for number in range(first_row, output.count):
            row = output.row[number]
            row.time = (row.sample - DELAY) / ENGINE_HZ
            row.emitted = resample.needed(engine.intake, int(row.emitted)) / engine.intake.fs
            rhythm.take(engine.rhythm, signal, af_network, vf_network, row)
        if signal.now == frame_end:
            engine.beats.frozen = engine.rhythm.ventricular.vf
            engine.beats.in_af = engine.rhythm.af.on
            end_frame(signal)
        elif taken == len(block):
            return taken, output.count, False
    return taken, output.count, True


@kernel
def _filter(signal: Record, bridged: int, whole: bool) -> None:
    """Condition what has been resampled, and run the banks over it."""
    now = signal.resampled // TICK * TICK
    start, stop = signal.now - signal.base, now - signal.base
    for number in range(signal.leads):
        lead = signal.lead[number]
        if not whole:
            lead.last_gap = signal.resampled // TICK
        condition.bridge_gaps(lead, bridged - signal.base, signal.resampled - signal.base, whole)
        condition.remove_mains(lead, start, stop)
        condition.remove_baseline(lead, start, stop)
        atrous.symlet_bank(lead, start, stop)
        atrous.spline_bank(lead, start, stop)
    signal.now = now
    _measure_lengths(signal)


@kernel
def _measure_lengths(signal: Record) -> None:
    """Curve lengths need the lead's gain, so at first they catch up with the signal."""
    for number in range(signal.leads):
        lead = signal.lead[number]
        if lead.level > 0 and lead.measured < signal.now:
            start = max(lead.measured, signal.now - HISTORY + TICK)
            curve_length.extend(lead, start - signal.base, signal.now - signal.base)
            lead.measured = signal.now


@kernel
def _report_status(signal: Record, output: Record) -> None:
    row = output.row[output.count]
    output.count += 1
    row.kind, row.sample, row.emitted, row.lead = STATUS, signal.now, signal.now, signal.best
    for number in range(MAX_LEADS):
        lead = signal.lead[number]
        row.lead_state[number], row.quality[number] = lead.state, lead.quality
        row.swing[number] = lead.swing / lead.amplitude if lead.level > 0 else 0.0

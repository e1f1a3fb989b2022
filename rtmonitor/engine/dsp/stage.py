"""The signal stage: from the input at 360 Hz to every filtered form of it, and lead quality.

It writes only `signal`. Sizes are in the input's unit, and positions in samples at 360 Hz.
"""

from rtmonitor.engine.compiled import Record, kernel, stage
from rtmonitor.engine.dsp import atrous, condition, curve_length, quality
from rtmonitor.engine.dsp.levels import LEVELS, VERDICTS
from rtmonitor.engine.dsp.signal import HISTORY, SIGNAL, TICK, make_room

_SOURCES = ("dsp",)


@stage(SIGNAL, "i8", "?", sources=_SOURCES)
def filter_new(signal: Record, first: int, whole: bool) -> None:
    """Filter what has been resampled, from the sample `first`. `whole`: none of it is NaN."""
    now = signal.resampled // TICK * TICK
    start, stop = signal.now - signal.base, now - signal.base
    for number in range(signal.leads):
        lead = signal.lead[number]
        if not whole:
            lead.last_gap = signal.resampled // TICK
        condition.bridge_gaps(lead, first - signal.base, signal.resampled - signal.base, whole)
        condition.remove_mains(lead, start, stop)
        condition.remove_baseline(lead, start, stop)
        atrous.symlet_bank(lead, start, stop)
        atrous.spline_bank(lead, start, stop)
    signal.now = now
    _measure_lengths(signal)


@stage(SIGNAL, LEVELS, VERDICTS, sources=_SOURCES)
def check_contact(signal: Record, levels: Record, verdicts: Record) -> None:
    """At a frame's end: is each lead live, flat or missing?"""
    for number in range(signal.leads):
        level, verdict = levels.lead[number], verdicts.lead[number]
        quality.check_contact(signal.lead[number], level, verdict, signal.now - signal.base)


@stage(SIGNAL, LEVELS, VERDICTS, sources=_SOURCES)
def assess_leads(signal: Record, levels: Record, verdicts: Record) -> None:
    """At a frame's end: take up the beats' levels, and give each lead a quality and a weight."""
    quality.assess_leads(signal, levels, verdicts)
    _measure_lengths(signal)


@stage(SIGNAL, sources=_SOURCES)
def start_frame(signal: Record) -> None:
    """Make room for the next frame."""
    make_room(signal)


@kernel
def _measure_lengths(signal: Record) -> None:
    """Curve lengths need the lead's gain, so at first they catch up with the signal."""
    for number in range(signal.leads):
        lead = signal.lead[number]
        if lead.gain > 0 and lead.measured < signal.now:
            start = max(lead.measured, signal.now - HISTORY + TICK)
            curve_length.extend(lead, start - signal.base, signal.now - signal.base)
            lead.measured = signal.now

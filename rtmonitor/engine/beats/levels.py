"""Follows how large each lead's beats are, so that detection needs no unit."""

import math

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.quality import CLEAN_AGREEMENT, LEARN_FRAMES
from rtmonitor.engine.dsp.signal import FRAME, TICK, TINY
from rtmonitor.engine.dsp.vectors import extremes
from rtmonitor.engine.findings import NO_BEAT

LATEST = 54  # ticks (1.2 s) from which an unproven level is taken again
LEVEL_RISE = 3.0  # one artefact may count for no more than this many beat levels
LEVEL_DOUBT = 0.05  # probability of noise, above which a beat may not raise the level at all


@kernel
def learn(level: Record, lead: Record, end: int) -> None:
    """Take the first levels from the largest wave of the last LEARN_FRAMES."""
    length = LEARN_FRAMES * FRAME
    low, high = extremes(lead.ecg, end - length, length)
    level.amplitude = high - low + TINY
    level.gain = 1 / (max(high, -low) + TINY)
    level.envelope = extremes(lead.envelope, (end - length) // TICK, length // TICK)[1] + TINY
    level.agreement = CLEAN_AGREEMENT


@kernel
def recover(levels: Record, signal: Record) -> None:
    """With no beats coming, forget a level that an artefact may have set."""
    end = (signal.now - signal.base) // TICK
    for number in range(signal.leads):
        level = levels.lead[number]
        if level.envelope > 0:
            latest = extremes(signal.lead[number].envelope, end - LATEST, LATEST)[1]
            level.envelope = level.proven if level.proven > 0 else latest + TINY


@kernel
def note_beat(levels: Record, signal: Record, beat: Record) -> None:
    """Move each lead's level a quarter of the way, in ratio, to this beat's."""
    for number in range(signal.leads):
        level, envelope = levels.lead[number], signal.lead[number].envelope
        if beat.usable[number]:
            peak = extremes(envelope, beat.tick - signal.base // TICK - 1, 3)[1]
            sure = beat.probability[NO_BEAT] < LEVEL_DOUBT
            ratio = min((peak + TINY) / level.envelope, LEVEL_RISE if sure else 1.0)
            level.envelope *= math.sqrt(math.sqrt(ratio))

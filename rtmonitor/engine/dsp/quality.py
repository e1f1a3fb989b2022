"""Once a frame: is each lead connected, and how far can it be trusted?"""

from rtmonitor.engine.compiled import Record, at, kernel
from rtmonitor.engine.dsp.signal import DELAY, FRAME, FRAME_TICKS, TICK, TINY
from rtmonitor.engine.dsp.vectors import clamp, extremes, mean
from rtmonitor.engine.findings import FLAT, LIVE, MISSING

LEARN_FRAMES = 5  # 2 s holds a beat at any rate from 30 bpm
FLAT_FRAMES = 4  # 1.6 s: longer than a coarse converter sits still between slow beats
FLAT_RIPPLE = 2e-6  # of the value itself: the rounding that resampling leaves on a constant
SETTLING_FRAMES = 2
BASELINE_FRAMES = 25  # 10 s: longer than an amplifier takes to recover from a jolt
HUM_PEAKS = 3.14  # a sine wave peak to peak, over its mean size
OPEN_HUM = 4.0  # times all the rest of the signal, peak to peak
BACKGROUND_FRAMES = 4
BACKGROUND_CLIP = 2.0  # times the last background: keeps the beats out of its mean
QUIETEST = 0.01  # of the beat level: a floor from which the background can grow again
# Beat level over background.
UNREADABLE_RATIO = 2.0
CLEAN_RATIO = 8.0
# Correlation of beats with their templates.
UNREADABLE_AGREEMENT = 0.5
CLEAN_AGREEMENT = 0.92
LEAST_TRUST = 0.03  # a poor lead still counts when it is the only one
BEST_MARGIN = 0.06  # of weight: the lead in charge does not change for less


@kernel
def assess_leads(signal: Record, levels: Record, verdicts: Record) -> None:
    """Update every lead's background, quality and weight."""
    end, total = signal.now - signal.base, 0.0
    for number in range(signal.leads):
        lead, level = signal.lead[number], levels.lead[number]
        lead.quality = lead.weight = 0.0
        if level.envelope > 0:
            first = lead.gain == 0
            if first:
                lead.background = level.envelope
            lead.gain = level.gain
            for _ in range(1 + LEARN_FRAMES * first):  # the clipped mean needs rounds to settle
                _measure_noise(lead, level, end)
            if lead.state == LIVE:
                lead.quality = _quality(lead, level)
            # A lead that is off keeps a little weight, to be heard the moment it returns.
            verdict = verdicts.lead[number]
            useful = 1 - max(verdict.artefact, verdict.silent)
            lead.weight = useful * lead.quality**2 + LEAST_TRUST
        total += lead.weight
    for number in range(signal.leads):
        lead = signal.lead[number]
        lead.weight /= total + TINY
    if signal.lead[signal.leads - 1 - signal.best].weight > 0.5 + BEST_MARGIN:
        signal.best = signal.leads - 1 - signal.best


@kernel
def check_contact(lead: Record, level: Record, verdict: Record, end: int) -> None:
    """Set the state of a lead from the frame that ends at `end`."""
    low, high = extremes(lead.raw, end - FRAME, FRAME)
    still = high - low <= FLAT_RIPPLE * (abs(high) + abs(lead.shift))
    low, high = extremes(lead.ecg, end - FRAME, FRAME)
    lead.swing = high - low
    lead.offset = lead.wide[at(end - 1)] - lead.ecg[at(end - 1)] - lead.baseline
    lead.baseline += lead.offset / min(max(lead.live_frames, 1), BASELINE_FRAMES)
    lead.flat_frames = lead.flat_frames + 1 if still and not lead.in_gap else 0
    lead.live_frames += not still
    if lead.flat_frames >= FLAT_FRAMES:  # the step off a rail must not set the levels
        lead.live_frames = -SETTLING_FRAMES
    floating = level.proven == 0 and _is_floating(lead, verdict, end)
    missing = 0
    for tick in range((end - FRAME) // TICK, end // TICK):
        missing += lead.gap[tick]
    if 2 * missing > FRAME_TICKS:
        lead.state = MISSING
    else:
        lead.state = FLAT if floating or lead.flat_frames >= FLAT_FRAMES else LIVE


@kernel
def _is_floating(lead: Record, verdict: Record, end: int) -> bool:
    """An open electrode picks up hum and little else. Any heartbeat shows that it is not open."""
    hum = 0.0
    for i in range(end - FRAME, end):
        hum += HUM_PEAKS * abs(lead.raw[at(i - DELAY)] - lead.wide[at(i)]) / FRAME
    lead.hum_frames = lead.hum_frames + 1 if hum > OPEN_HUM * lead.swing else 0
    return bool(min(lead.hum_frames, verdict.beatless_frames) >= LEARN_FRAMES)


@kernel
def _measure_noise(lead: Record, level: Record, end: int) -> None:
    ticks = LEARN_FRAMES * FRAME_TICKS
    lead.recent = extremes(lead.envelope, end // TICK - ticks, ticks)[1]
    ticks = BACKGROUND_FRAMES * FRAME_TICKS
    ceiling = BACKGROUND_CLIP * lead.background + QUIETEST * level.envelope
    lead.background = mean(lead.envelope, end // TICK - ticks, ticks, ceiling)


@kernel
def _quality(lead: Record, level: Record) -> float:
    ratio = level.envelope / (lead.background + TINY)
    clear = (ratio - UNREADABLE_RATIO) / (CLEAN_RATIO - UNREADABLE_RATIO)
    steady = (level.agreement - UNREADABLE_AGREEMENT) / (CLEAN_AGREEMENT - UNREADABLE_AGREEMENT)
    # Fast rhythms leave no quiet background, and varied ectopy matches no template, so either
    # sign alone earns half.
    return (clamp(clear, 0.0, 1.0) + clamp(steady, 0.0, 1.0)) / 2

"""Beats that the waveform network sees and the symlet detector has passed over."""

from rtmonitor.engine.compiled import Record, at, kernel
from rtmonitor.engine.inference.layout import STEP
from rtmonitor.engine.inference.state import known_until

PROPOSAL = -1.0  # log odds of a beat, in either lead, from which the classifier takes a look
SAME_CANDIDATE = 20  # samples (56 ms) from a candidate that the classifier has already seen


@kernel
def _odds(network: Record, signal: Record, step: int) -> float:
    row = at(step - signal.base // STEP)
    return float(max(network.lead[0].beat_odds[row], network.lead[signal.leads - 1].beat_odds[row]))


@kernel
def find(beats: Record, signal: Record, network: Record) -> bool:
    """Advance `beats.proposal` to the next peak in the odds of a beat, if one is known yet."""
    stop = known_until(signal.now) // STEP - 1
    while beats.proposal < stop:
        odds = _odds(network, signal, beats.proposal)
        if (
            odds > PROPOSAL
            and odds >= _odds(network, signal, beats.proposal - 1)
            and odds > _odds(network, signal, beats.proposal + 1)
        ):
            return True
        beats.proposal += 1
    return False

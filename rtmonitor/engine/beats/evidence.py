"""Reads what the waveform network says of a candidate."""

from rtmonitor.engine.compiled import Record, kernel
from rtmonitor.engine.dsp.vectors import extremes
from rtmonitor.engine.findings import CLASSES, N, S
from rtmonitor.engine.inference import layout
from rtmonitor.engine.inference.layout import STRIDE
from rtmonitor.engine.inference.state import P_ROW, beat_classes

P_BEFORE, P_LENGTH = 132, 108  # samples: the P wave lies 367 to 67 ms before the R wave
ARTEFACT = 0.5  # probability


@kernel
def gather(candidate: Record, signal: Record, network: Record) -> None:
    """Fill in the candidate's network fields, lead by lead and over the leads."""
    place = candidate.peak - signal.base
    for label in range(CLASSES):
        candidate.network[label] = 0.0
    candidate.conduction = 0.0
    for n in range(signal.leads):
        if candidate.usable[n]:
            lead, classes, weight = network.lead[n], candidate.classes[n], candidate.weight[n]
            candidate.beat_odds[n] = beat_classes(lead, place, classes)
            first = (place - P_BEFORE) // STRIDE
            candidate.p_odds[n] = extremes(lead.waves[P_ROW], first, P_LENGTH // STRIDE)[1]
            for label in range(CLASSES):
                candidate.network[label] += weight * classes[label]
            # Only the atria's own activity shows that a beat has come down from them.
            atrial = lead.rhythm[layout.AF] + lead.rhythm[layout.FLUTTER]
            atrial += (lead.rhythm[layout.SINUS] + lead.rhythm[layout.AV_BLOCK]) * (
                candidate.p_odds[n] > 0
            )
            candidate.conduction += weight * (classes[N] + classes[S]) * atrial


@kernel
def in_artefact(beat: Record, signal: Record, network: Record, levels: Record) -> bool:
    """Whether even the cleanest lead that shows a beat is in artefact now.

    Until a normal beat is proven, waves like VF count too: they are VF or movement, not beats.
    """
    least, proven = 1.0, levels.lead[beat.lead].proven > 0
    for n in range(signal.leads):
        if beat.usable[n]:
            verdict = network.verdicts.lead[n]
            chaos = 0.0 if proven else network.lead[n].rhythm[layout.VF]
            least = min(least, max(verdict.artefact, verdict.lasting_artefact, chaos))
    return least > ARTEFACT


@kernel
def in_vf(beat: Record, signal: Record, network: Record) -> bool:
    """Whether the leads that show a beat are more likely than not in VF now."""
    probability = 0.0
    for n in range(signal.leads):
        probability += beat.weight[n] * network.lead[n].rhythm[layout.VF]
    return probability > 0.5

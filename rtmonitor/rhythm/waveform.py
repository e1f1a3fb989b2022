"""Once a frame: does the waveform show VF, VT, an organised rhythm or artefact?

Sharp peaks on a quiet baseline are organised, and cost next to nothing to recognise. Anything
else goes to the network, lead by lead. Then the leads are weighed against each other.
"""

import numpy as np

from rtmonitor.compiled import Floats, Record, kernel
from rtmonitor.dsp.signal import FRAME, FRAME_TICKS, TICK, TINY
from rtmonitor.dsp.vectors import extremes, mean
from rtmonitor.findings import ENGINE_HZ, LIVE, MAX_LEADS
from rtmonitor.models import network
from rtmonitor.rhythm import waves

ORGANISED, TACHYCARDIA, FIBRILLATION, ARTEFACT = range(4)
CLASSES = 4
STRIDE = ENGINE_HZ // waves.INPUT_HZ

GATE_FRAMES = 6
BUSY = 0.2  # the mean envelope over its second highest frame: sinus rhythm gives about 0.1
HARMLESS = 0.02  # probability of VT or VF below which the network may rest
REST_FRAMES = 2  # too short for an onset to fill the window

FINEST_MV = 0.015  # root mean square: finer waves are asystole
FINEST_SHARE = 0.012  # of the patient's QRS height, where the unit is unknown
LARGEST_MV = 9.0  # peak to peak: no heart writes more
LARGEST_SHARE = 9.0  # of the patient's QRS height
USUAL_FRAMES = 25

HIDDEN = 0.3  # the chance of each rhythm under a lead's artefact
DOUBT = 0.01  # that a lead's verdict is plain wrong

WAVEFORM = np.dtype(
    [
        ("waves", waves.WAVES),
        ("scratch", "f4", network.SCRATCH),
        ("verdict", "f8", (CLASSES,)),  # of one lead
        ("probability", "f8", (CLASSES,)),  # over the leads; all 0 if none has a signal
        ("means", "f8", (MAX_LEADS, GATE_FRAMES)),  # of the envelope, frame by frame
        ("peaks", "f8", (MAX_LEADS, GATE_FRAMES)),
        ("swings", "f8", (MAX_LEADS, GATE_FRAMES)),
        ("usual", "f8", (MAX_LEADS,)),  # QRS height in plainly organised rhythm; 0 until seen
        ("rate", "f8"),  # waves a minute, in the lead that looks most ventricular
        ("regularity", "f8"),
        ("rest", "i8"),  # frames until the network looks again
    ],
    align=True,
)


@kernel
def assess(state: Record, signal: Record, weights: Floats, suspect: bool) -> None:
    """Update `state.probability`. With `suspect`, the network looks whatever the gate says."""
    end, frame = signal.now - signal.base, signal.now // FRAME
    probability, verdict, busy = state.probability, state.verdict, suspect
    for n in range(signal.leads):
        busy |= _is_busy(state, signal.lead[n], n, end, frame % GATE_FRAMES)
    state.rest -= 1
    if busy and state.rest >= 0 and not suspect:
        return
    organised = ventricular = hidden = 1.0
    fibrillating = total = likeliest = 0.0
    heard = 0
    for n in range(signal.leads if busy and frame >= waves.FRAMES else 0):
        lead = signal.lead[n]
        if lead.state != LIVE:
            continue
        waves.describe(state.waves, lead.ecg, end - 1 - (waves.INPUTS - 1) * STRIDE, STRIDE)
        usual = state.usual[n]
        if state.waves.size <= (FINEST_MV if signal.calibrated else FINEST_SHARE * usual + TINY):
            continue
        network.predict(weights, state.waves.features, state.scratch, verdict)
        swing = state.swings[n, frame % GATE_FRAMES]
        if (signal.calibrated and swing > LARGEST_MV) or 0 < usual < swing / LARGEST_SHARE:
            for kind in range(CLASSES):
                verdict[kind] = kind == ARTEFACT
        heard += 1
        either, unseen = verdict[TACHYCARDIA] + verdict[FIBRILLATION], HIDDEN * verdict[ARTEFACT]
        organised *= verdict[ORGANISED] + unseen + DOUBT * (heard > 1)
        ventricular *= either + unseen
        hidden *= unseen
        fibrillating += verdict[FIBRILLATION]
        total += either
        if either > likeliest:
            likeliest, state.rate, state.regularity = (
                either,
                state.waves.rate,
                state.waves.regularity,
            )
    # Take out the case in which every lead is hidden: that is artefact.
    organised, ventricular, artefact = organised - hidden, ventricular - hidden, hidden / HIDDEN
    scale = 1 / (organised + ventricular + artefact + TINY) if heard else 0.0
    probability[ORGANISED] = organised * scale if busy else 1.0
    probability[FIBRILLATION] = ventricular * scale * fibrillating / (total + TINY)
    probability[TACHYCARDIA] = ventricular * scale - probability[FIBRILLATION]
    probability[ARTEFACT] = artefact * scale
    state.rest = REST_FRAMES if heard and likeliest < HARMLESS else 0


@kernel
def _is_busy(state: Record, lead: Record, n: int, end: int, slot: int) -> bool:
    """Whether the lead lacks a quiet baseline. One spike cannot make it seem to have one."""
    start = end // TICK - FRAME_TICKS
    state.means[n, slot] = mean(lead.envelope, start, FRAME_TICKS, 1e30)
    state.peaks[n, slot] = extremes(lead.envelope, start, FRAME_TICKS)[1]
    state.swings[n, slot] = lead.swing
    total = highest = second = swing = 0.0
    for frame in range(GATE_FRAMES):
        total += state.means[n, frame]
        second = max(second, min(highest, state.peaks[n, frame]))
        highest = max(highest, state.peaks[n, frame])
        swing = max(swing, state.swings[n, frame])
    if lead.state != LIVE:
        return False
    if total >= BUSY * GATE_FRAMES * second:
        return True
    usual = state.usual[n]
    state.usual[n] += (min(swing, 3 * usual) - usual) / USUAL_FRAMES if usual > 0 else swing
    return False

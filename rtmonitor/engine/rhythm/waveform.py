"""Once a frame: does the waveform show VF, VT, an organised rhythm or artefact?

Sharp peaks on a quiet baseline are organised, and cost next to nothing to recognise. Anything
else goes to the network, lead by lead. Then the leads are weighed against each other.
"""

import numpy as np

from rtmonitor.engine.compiled import Floats, Record, kernel
from rtmonitor.engine.dsp.signal import FRAME, FRAME_TICKS, TICK, TINY
from rtmonitor.engine.dsp.vectors import clamp, extremes, mean
from rtmonitor.engine.findings import ENGINE_HZ, LIVE
from rtmonitor.engine.inference import mlp
from rtmonitor.engine.rhythm import waves
from rtmonitor_drivers.limits import MAX_LEADS

ORGANISED, TACHYCARDIA, FIBRILLATION, ARTEFACT = range(4)
CLASSES = 4
STRIDE = ENGINE_HZ // waves.INPUT_HZ

GATE_FRAMES = 6
BUSY = 0.22  # the mean envelope over its second highest frame: sinus rhythm gives about 0.1
HARMLESS = 0.02  # probability of VT or VF below which the network may rest
REST_FRAMES = 2  # too short for an onset to fill the window
SETTLED = 0.95  # probability of an organised rhythm, such as a block or pacing, that keeps it busy
LONG_REST_FRAMES = 6
BUSIER = 1.2  # times as busy as at the last look, which ends any rest

COARSE_MV = 0.15  # root mean square: VF begins at least this large
COARSE_SHARE = 0.1  # the same over the patient's QRS height, where the unit is unknown
FINEST = 0.13  # of coarse: finer waves are asystole
LARGEST_MV = 12.0  # peak to peak: no heart writes more
LARGEST = 7.0  # times the patient's QRS height
# A wrong unit or a changed gain must not blind the detector for good.
OVERSIZED_LOOKS = 18  # 7 s: a jolt of 3 s has left the window
FORGETTING = 0.995  # of the QRS height, at each look that finds only stillness
USUAL_FRAMES = 25

HIDDEN = 0.3  # the chance of each rhythm under a lead's artefact
DOUBT = 0.01  # that a lead's verdict is plain wrong

SLOWEST_VF_BPM = 152
FASTEST_VT_BPM = 210  # any faster is flutter
PACE_BLUR_BPM = 40
REPEATING = 0.5  # regularity at which the waveform has a period

WAVEFORM = np.dtype(
    [
        ("waves", waves.WAVES),
        ("scratch", "f4", mlp.SCRATCH),
        ("verdict", "f8", (CLASSES,)),  # of one lead
        ("probability", "f8", (CLASSES,)),  # over the leads; all 0 if none has a signal
        ("means", "f8", (MAX_LEADS, GATE_FRAMES)),  # of the envelope, frame by frame
        ("peaks", "f8", (MAX_LEADS, GATE_FRAMES)),
        ("swings", "f8", (MAX_LEADS, GATE_FRAMES)),
        ("usual", "f8", (MAX_LEADS,)),  # QRS height in plainly organised rhythm; 0 until seen
        ("oversized", "i8", (MAX_LEADS,)),  # looks in a row
        ("sluggish", "f8"),  # the part of VT's probability that is shapeless like VF, but slow
        ("coarseness", "f8"),  # the size of the waves: 0 to 1, which is coarse
        ("rate", "f8"),  # waves a minute, in the lead that looks most ventricular
        ("regularity", "f8"),
        ("busyness", "f8"),  # when the network last looked
        ("rest", "i8"),  # frames until the network looks again
    ],
    align=True,
)


@kernel
def assess(state: Record, signal: Record, weights: Floats, suspect: bool) -> None:
    """Update `state.probability`. With `suspect`, the network looks whatever the gate says."""
    end, frame = signal.now - signal.base, signal.now // FRAME
    probability, verdict, seen, busyness = state.probability, state.verdict, state.waves, 0.0
    for n in range(signal.leads):
        busyness = max(busyness, _busyness(state, signal.lead[n], n, end, frame % GATE_FRAMES))
    busy = suspect or busyness >= BUSY
    state.rest -= 1
    if not suspect and state.rest >= 0 and busyness < BUSIER * state.busyness:
        return
    state.busyness = busyness
    organised = ventricular = hidden = 1.0
    fibrillating = sluggish = total = likeliest = doubt = state.coarseness = 0.0
    heard = 0
    for n in range(signal.leads if busy and frame >= waves.FRAMES else 0):
        lead, usual = signal.lead[n], state.usual[n]
        if lead.state != LIVE:
            continue
        waves.describe(seen, lead.ecg, end - 1 - (waves.INPUTS - 1) * STRIDE, STRIDE)
        coarseness = seen.size / (COARSE_MV if signal.calibrated else COARSE_SHARE * usual + TINY)
        if coarseness < FINEST:
            state.usual[n] *= FORGETTING
            continue
        # Slices share one type, and so one compilation; a record's arrays differ by length.
        mlp.predict(weights, seen.features[:], state.scratch, verdict[:])
        oversized = seen.height > max(LARGEST_MV * signal.calibrated, LARGEST * usual) > 0
        state.oversized[n] = state.oversized[n] + 1 if oversized else 0
        if 0 < state.oversized[n] <= OVERSIZED_LOOKS:
            for kind in range(CLASSES):
                verdict[kind] = kind == ARTEFACT
        heard += 1
        either, unseen = verdict[TACHYCARDIA] + verdict[FIBRILLATION], HIDDEN * verdict[ARTEFACT]
        organised *= verdict[ORGANISED] + unseen
        ventricular *= either + unseen
        hidden *= unseen
        doubt += DOUBT * verdict[ORGANISED]
        # The network knows ventricular waves best; their pace tells VF from VT more surely.
        brisk = clamp((seen.pace - SLOWEST_VF_BPM) / PACE_BLUR_BPM + 0.5, 0.0, 1.0)
        racing = clamp((seen.pace - FASTEST_VT_BPM) / PACE_BLUR_BPM + 0.5, 0.0, 1.0)
        fibrillating += brisk * verdict[FIBRILLATION] + racing * verdict[TACHYCARDIA]
        sluggish += (1 - brisk) * verdict[FIBRILLATION]
        total += either
        if either > verdict[ARTEFACT]:
            state.coarseness = clamp(coarseness, state.coarseness, 1.0)
        if either > likeliest:
            likeliest, state.regularity = either, seen.regularity
            state.rate = seen.rate if seen.regularity > REPEATING else seen.pace
    # Take out the case in which every lead is hidden: that is artefact.
    organised += doubt * (heard > 1) - hidden
    ventricular, artefact = ventricular - hidden, hidden / HIDDEN
    scale = 1 / (organised + ventricular + artefact + TINY) if heard else 0.0
    probability[ORGANISED] = organised * scale if busy else 1.0
    probability[ARTEFACT] = artefact * scale
    scale *= ventricular / (total + TINY)
    probability[FIBRILLATION], state.sluggish = fibrillating * scale, sluggish * scale
    probability[TACHYCARDIA] = max(total - fibrillating, 0.0) * scale
    rest = LONG_REST_FRAMES if probability[ORGANISED] > SETTLED else REST_FRAMES
    jolted = state.oversized[0] + state.oversized[1] > 0
    state.rest = rest if heard and likeliest < HARMLESS and not jolted else 0


@kernel
def _busyness(state: Record, lead: Record, n: int, end: int, slot: int) -> float:
    """How little quiet baseline the lead has, 0 to about 1. One spike cannot lower it."""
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
        return 0.0
    busyness, usual = min((total + TINY) / (GATE_FRAMES * second + TINY), 1.0), state.usual[n]
    if busyness < BUSY:
        state.usual[n] += (min(swing, 3 * usual) - usual) / USUAL_FRAMES if usual > 0 else swing
    return float(busyness)

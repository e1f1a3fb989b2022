"""Runs version 1's `vf` and `af` parts, in place of the waveform network's verdicts on rhythm."""

import numpy as np

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.compiled import Floats, Record, Records, array, entry, kernel
from rtmonitor.engine.dsp.signal import FRAME
from rtmonitor.engine.dsp.vectors import clamp, extremes
from rtmonitor.engine.findings import BEAT, ENGINE_HZ, FINDING, LIVE, RELABEL, N, S
from rtmonitor.engine.inference import mlp
from rtmonitor.engine.pipeline import ENGINE
from rtmonitor.engine.rhythm import waveform
from rtmonitor.models.file import Arrays
from rtmonitor.models.version1 import af, waveform_features
from rtmonitor.models.version1.waveform_features import INPUTS
from rtmonitor.models.weights import checked
from rtmonitor_drivers.limits import MAX_LEADS

PARTS = ("vf", "af")

ORGANISED, TACHYCARDIA, FIBRILLATION, ARTEFACT = range(4)
STRIDE = ENGINE_HZ // waveform_features.INPUT_HZ
# The network knows ventricular waves best; their pace tells VF from VT more surely.
SLOWEST_VF_BPM, FASTEST_VT_BPM, PACE_BLUR_BPM = 152, 210, 40
REPEATING = 0.5  # regularity at which the waveform has a period
CONDUCTED_CORRELATION = 0.6  # with the normal beat: below it, a beat is aberrant, ectopic or noise
QRS_REACH = 24  # samples each side of the R wave
OLDEST_BEAT_S = 3.5  # whose P wave is sure to be in the buffers

_STATE = np.dtype(
    [
        ("waves", waveform_features.WAVES),
        ("scratch", "f4", mlp.SCRATCH),
        ("verdict", "f8", (4,)),
        ("waveform", waveform.WAVEFORM),
        ("af", af.AF),
        ("last", FINDING),
        ("after_conducted", "?"),
    ],
    align=True,
)


class Version1Reviser:
    """Serves one `Analyser`, fed 1 s at a time."""

    needs_inputs = False

    def __init__(self, arrays: Arrays) -> None:
        sizes = {"vf": (waveform_features.COUNT, 4), "af": (af.COUNT, 2)}
        held = {name.partition(".")[0] for name in arrays}
        self._networks = [
            np.array(checked(arrays, f"{part}.network", *sizes[part]) if part in held else [], "f4")
            for part in PARTS
        ]
        self._state = np.zeros(1, _STATE)
        _revise.load()

    def revise(self, rows: Records, analyser: Analyser) -> None:
        """Change the status rows of each batch in place."""
        _revise(self._state, analyser.states, rows, *self._networks)


@entry(
    array(_STATE),
    array(ENGINE),
    array(FINDING),
    array("f4"),
    array("f4"),
    sources=("../models/version1", "dsp", "inference", "rhythm"),
)
def _revise(states: Records, engines: Records, rows: Records, vf: Floats, atrial: Floats) -> None:
    state, signal = states[0], engines[0].signal
    for number in range(len(rows)):
        row = rows[number]
        if row.kind == RELABEL:
            state.last.label = row.label
        elif row.kind == BEAT:
            recent = row.emitted - state.last.time < OLDEST_BEAT_S
            if len(atrial) and recent and row.rr < af.LONGEST_RR_S:
                _study_last_beat(state, signal)
                af.weigh(state.af, atrial, state.scratch, state.last.time)
            else:
                state.after_conducted = False
            state.last = row
        else:
            if len(vf) and row.sample >= waveform_features.FRAMES * FRAME:
                _name_waveform(state, signal, vf, row)
            if len(atrial):
                af.lapse(state.af, row.time, row.vf)
                row.af, row.af_change, row.flutter_share = state.af.on, state.af.change, 0.0


@kernel
def _name_waveform(state: Record, signal: Record, network: Floats, row: Record) -> None:
    seen, said, likeliest = state.waves, state.verdict, 0.0
    for n in range(MAX_LEADS):
        state.waveform.live[n] = row.lead_state[n] == LIVE
        if not state.waveform.live[n]:
            continue
        start = row.sample - signal.base - 1 - (INPUTS - 1) * STRIDE
        waveform_features.describe(seen, signal.lead[n].ecg, start, STRIDE)
        mlp.predict(network, seen.features[:], state.scratch, said[:])
        brisk = clamp((seen.pace - SLOWEST_VF_BPM) / PACE_BLUR_BPM + 0.5, 0.0, 1.0)
        racing = clamp((seen.pace - FASTEST_VT_BPM) / PACE_BLUR_BPM + 0.5, 0.0, 1.0)
        # It knew no silence and no sizes, so the engine's verdicts on those stand.
        verdict, active = state.waveform.verdict[n], 1 - row.lead_silence[n]
        either = active * (said[TACHYCARDIA] + said[FIBRILLATION])
        verdict[waveform.VF] = active * (brisk * said[FIBRILLATION] + racing * said[TACHYCARDIA])
        verdict[waveform.VT] = max(either - verdict[waveform.VF], 0.0)
        verdict[waveform.ORGANISED], verdict[waveform.SILENT] = active - either, 1 - active
        state.waveform.artefact[n] = max(active * said[ARTEFACT], row.artefact_probability)
        if either > likeliest:
            likeliest = either
            row.wave_rate = seen.rate if seen.regularity > REPEATING else seen.pace
    waveform.follow(state.waveform, row)


@kernel
def _study_last_beat(state: Record, signal: Record) -> None:
    beat = state.last
    conducted = (beat.label == N or beat.label == S) and beat.correlation > CONDUCTED_CORRELATION
    if conducted and state.after_conducted and beat.rr > 0:
        af.note_interval(state.af, float(beat.rr))
    state.after_conducted, clearest = conducted, -1
    for n in range(signal.leads if conducted else 0):
        if beat.quality[n] > 0:
            ecg, r_wave = signal.lead[n].ecg, beat.sample - signal.base
            low, high = extremes(ecg, r_wave - QRS_REACH, 2 * QRS_REACH)
            af.note_p_wave(state.af, n, ecg, r_wave, high - low)
            if clearest < 0 or state.af.coherence[n] > state.af.coherence[clearest]:
                clearest = n
    if clearest >= 0:
        af.remember(state.af, state.af.atrial[clearest], af.INTERVAL_SIGNS)

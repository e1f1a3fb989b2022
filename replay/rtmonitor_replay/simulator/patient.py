"""Plays a script out as a two-lead recording."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from rtmonitor_drivers import InputError
from rtmonitor_replay.annotations import Annotations
from rtmonitor_replay.recording import ArrayRecording
from rtmonitor_replay.simulator import waves
from rtmonitor_replay.simulator.conduction import heartbeats
from rtmonitor_replay.simulator.script import DEMO, Scene

MAX_SAMPLES = 40_000_000  # 30 hours at 360 Hz; it is all held in memory
ATRIAL_WAVES_HZ, ATRIAL_WAVES_MV = 6.5, (0.025, 0.06)  # in AF; V1 lies over the right atrium
RHYTHM_NOTES = {
    "bigeminy": "(B", "trigeminy": "(T", "svt": "(SVTA", "af": "(AFIB", "vt": "(VT", "vf": "(VF",
    "asystole": "(ASYS", "shock": "(NOISE", "lead_off": "(NOISE", "gap": "(NOISE",
}  # fmt: skip


class SimulatedPatient(ArrayRecording):
    """Leads II and V1 of a patient who follows `script`. One seed always gives one signal."""

    simulated = True
    format = "simulation"

    def __init__(self, script: Sequence[Scene] = DEMO, *, fs: float = 360.0, seed: int = 0) -> None:
        edges = [0.0, *accumulate(scene.seconds for scene in script)]
        if not 0 < edges[-1] * fs <= MAX_SAMPLES:
            raise InputError(f"a script must come to between 1 and {MAX_SAMPLES} samples")
        rng = np.random.default_rng(seed)
        self._scenes = list(zip(edges, script, strict=False))
        self._beats = heartbeats(self._scenes, rng)
        ecg = waves.background(round(edges[-1] * fs), fs, rng)
        for beat in self._beats:
            first = max(round((beat.time - waves.BEFORE_S) * fs), 0)
            span = ecg[first : round((beat.time + waves.AFTER_S) * fs)]
            span += waves.complex_of(beat, (first + np.arange(len(span))) / fs - beat.time)
        for start, scene in self._scenes:
            _overlay(ecg[round(start * fs) : round((start + scene.seconds) * fs)], scene, fs, rng)
        super().__init__(ecg, fs, name="Simulated patient", leads=("II", "V1"))

    def annotations(self, annotator: str = "atr") -> Annotations | None:
        """The true beats and rhythms, with VF between brackets."""
        if annotator != "atr":
            return None
        marks = [(beat.time, beat.label, "") for beat in self._beats]
        for start, scene in self._scenes:
            marks.append((start, "+", RHYTHM_NOTES.get(scene.rhythm, "(N")))
            if scene.rhythm == "vf":
                marks += [(start, "[", ""), (start + scene.seconds, "]", "")]
        times, symbols, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
        return Annotations(np.array(times, np.float64), np.array(symbols, np.str_), notes)


def _overlay(span: waves.Array, scene: Scene, fs: float, rng: np.random.Generator) -> None:
    """Add what a scene has besides its beats."""
    n = len(span)
    if scene.noise:
        span += scene.noise * waves.artefact(n, fs, rng)
    if scene.rhythm == "vf":
        span += waves.ventricular_fibrillation(n, fs, scene.bpm, rng)
    elif scene.rhythm == "af":
        span += waves.fibrillation(n, fs, ATRIAL_WAVES_HZ, rng) * ATRIAL_WAVES_MV
    elif scene.rhythm == "shock":
        span += waves.shock(n, fs)
    elif scene.rhythm == "lead_off":
        span[:] = span[:1]
    elif scene.rhythm == "gap":
        span[:] = np.nan

"""Runs Sumathi's rhythm model in place of the engine's VF, waveform VT and AF detectors.

The last 4.5 s are classified at each status. Single predictions flicker, so each rhythm flag
follows the majority of the recent ones.
"""

from collections import deque

import numpy as np

from rtmonitor.engine.compiled import Records
from rtmonitor.engine.findings import ENGINE_HZ, LIVE, STATUS, STATUS_SAMPLES
from rtmonitor.models.published import rhythm_features
from rtmonitor.models.published.method import Method
from rtmonitor.models.published.rhythm_features import NAMES, RHYTHMS, WINDOW, WINDOW_S
from rtmonitor.models.published.signal_history import SignalHistory

STATUS_S = STATUS_SAMPLES / ENGINE_HZ
VENTRICULAR_VOTE_S = 3.2  # with half a window, an alarm comes about 5 s after the onset
AF_VOTE_S = 30.0  # the least that is called an episode of AF
MAJORITY = 0.7  # of the votes, to begin; as many against, to end
FLAT_MV = 0.15  # peak to peak: anything smaller is asystole, even if it is fine VF


class _Vote:
    """A flag that follows a clear majority of recent predictions."""

    def __init__(self, seconds: float) -> None:
        count = round(seconds / STATUS_S)
        self._predictions = deque([False] * count, count)
        self._lag = MAJORITY * seconds + WINDOW_S / 2
        self.on, self.since = False, 0.0

    def cast(self, prediction: bool, time: float) -> bool:
        """Add the prediction made at `time` (s), and return the flag."""
        self._predictions.append(prediction)
        if self._predictions.count(not self.on) >= MAJORITY * len(self._predictions):
            self.on, self.since = not self.on, max(time - self._lag, self.since)
        return self.on


class RhythmReviser:
    """Sets the rhythm flags of each status row from the method's predictions."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._ventricular, self._vf, self._flutter = (_Vote(VENTRICULAR_VOTE_S) for _ in range(3))
        self._af = _Vote(AF_VOTE_S)
        self._live_since = 0

    def revise(self, rows: Records, history: SignalHistory) -> None:
        """Change the status rows in place."""
        for row in rows:
            if row["kind"] == STATUS:
                self._vote(row, self._predict(row, history))

    def _predict(self, row: np.void, history: SignalHistory) -> str:
        """One of RHYTHMS. Until the first lead gives a whole window, it is the engine's own."""
        sample = int(row["sample"])
        if row["lead_state"][0] != LIVE:
            self._live_since = sample
        if sample - self._live_since < WINDOW:
            if row["vf"]:
                return "VFL" if row["flutter"] else "VF"
            return "VT" if row["wide_fast"] else "AF" if row["af"] else "NSR"
        window = history.window(sample, WINDOW)
        features = rhythm_features.describe(window)
        if np.ptp(window) < FLAT_MV or abs(features[0, NAMES.index("r")]) < FLAT_MV / 2:
            return "NSR"
        scores = dict.fromkeys(RHYTHMS, 0.0)
        scores.update(zip(self._method.classes, self._method.scores(features)[0], strict=True))
        row["vf_probability"], row["vt_probability"] = scores["VF"] + scores["VFL"], scores["VT"]
        row["wave_rate"] = np.exp(features[0, NAMES.index("rate")])
        return max(self._method.classes, key=scores.__getitem__)

    def _vote(self, row: np.void, prediction: str) -> None:
        time = float(row["time"])
        # Predictions that alternate between VT and VF must still raise one of the two alarms.
        ventricular = self._ventricular.cast(prediction in ("VT", "VF", "VFL"), time)
        vf = self._vf.cast(prediction in ("VF", "VFL"), time)
        flutter = self._flutter.cast(prediction == "VFL", time)
        row["vf"], row["flutter"], row["wide_fast"] = vf, vf and flutter, ventricular and not vf
        row["vf_onset"] = self._vf.since if vf else self._ventricular.since
        row["flutter_share"] = 0
        row["af"], row["af_change"] = self._af.cast(prediction == "AF", time), self._af.since

"""Labels the engine's beats with a published method."""

import numpy as np

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.beats import features
from rtmonitor.engine.beats.state import FIRST_LOOK, LESSON_HEADER, MARK_WRAP
from rtmonitor.engine.compiled import Floats, Records
from rtmonitor.engine.dsp.signal import DELAY
from rtmonitor.engine.findings import BEAT, LBBB, PACED, PLAIN, RBBB, RELABEL, F, N, Q, S, V
from rtmonitor.models.published.beat_features import AFTER, BEFORE, FEATURE_SETS, Beats
from rtmonitor.models.published.method import Method
from rtmonitor.models.published.names import DEFAULT
from rtmonitor.models.published.signal_history import SignalHistory
from rtmonitor.models.published.wavelets import Matrix

# The papers tell bundle branch blocks apart, which the AAMI classes do not.
MEANINGS = {
    "N": (N, PLAIN),
    "LBBB": (N, LBBB),
    "RBBB": (N, RBBB),
    "S": (S, PLAIN),
    "V": (V, PLAIN),
    "F": (F, PLAIN),
    "paced": (Q, PACED),
}
WIDTHS = {DEFAULT: features.COUNT} | {name: len(s.names) for name, s in FEATURE_SETS.items()}
DROPPED = -1  # a kind of row that the alarm logic passes over
CANDIDATES = 256  # far more than the engine weighs between seeing a beat and reporting it


def first_looks(analyser: Analyser) -> dict[int, Floats]:
    """Take the engine's own features of each candidate so far, by its mark."""
    seen = analyser.lessons[analyser.lessons[:, 0] == FIRST_LOOK]
    analyser.state["output"]["lessons"] = 0
    return {int(row[1]): row[LESSON_HEADER : LESSON_HEADER + features.COUNT] for row in seen}


class BeatReviser:
    def __init__(self, method: Method) -> None:
        self._method = method
        self._labels, self._looks = np.array([MEANINGS[name] for name in method.classes]).T
        self._candidates: dict[int, Floats] = {}
        self._last_revised = False

    def revise(self, rows: Records, analyser: Analyser, tape: SignalHistory) -> None:
        if self._method.features == DEFAULT:
            self._candidates |= first_looks(analyser)
        # One beat at a time: a batch would round differently as the input is cut differently.
        for row in rows:
            if row["kind"] == RELABEL and self._last_revised:
                row["kind"] = DROPPED
            elif row["kind"] == BEAT:
                described = self._describe(row, tape)
                self._last_revised = described is not None
                if described is not None:
                    self._label(row, self._method.scores(described)[0])
        for mark in list(self._candidates)[:-CANDIDATES]:
            del self._candidates[mark]

    def _describe(self, row: np.void, tape: SignalHistory) -> Matrix | None:
        """None while the first lead is out: the default label, from the second, then stands."""
        sample = int(row["sample"])
        if self._method.features == DEFAULT:
            return self._candidates[sample % MARK_WRAP][None].astype(np.float64)
        if row["quality"][0] == 0 and row["quality"][1] > 0:
            return None
        window = tape.window(sample - DELAY + AFTER, BEFORE + AFTER)
        beat = Beats(window, np.array([row["rr"]], np.float64))
        return FEATURE_SETS[self._method.features].describe(beat)

    def _label(self, row: np.void, scores: Matrix) -> None:
        best = scores.argmax()
        row["label"], row["morphology"] = self._labels[best], self._looks[best]
        row["confidence"] = scores[self._labels == self._labels[best]].sum()
        row["v_probability"] = scores[self._labels == V].sum()

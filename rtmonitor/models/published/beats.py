"""Labels the engine's beats with a published method."""

import numpy as np

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.beats import features
from rtmonitor.engine.beats.state import CLASSIFIER
from rtmonitor.engine.compiled import Floats, Records
from rtmonitor.engine.dsp.signal import DELAY
from rtmonitor.engine.findings import BEAT, LBBB, PACED, PLAIN, RBBB, RELABEL, F, N, Q, S, V
from rtmonitor.models.published.beat_features import AFTER, BEFORE, FEATURE_SETS, Beats
from rtmonitor.models.published.method import Method
from rtmonitor.models.published.names import DEFAULT
from rtmonitor.models.published.signal_history import SignalHistory
from rtmonitor.models.published.wavelets import Matrix
from rtmonitor.models.version1.inputs import CLASSIFIER_INPUTS

# The papers tell bundle branch blocks apart, which the AAMI classes do not.
LABEL_AND_MORPHOLOGY = {
    "N": (N, PLAIN),
    "LBBB": (N, LBBB),
    "RBBB": (N, RBBB),
    "S": (S, PLAIN),
    "V": (V, PLAIN),
    "F": (F, PLAIN),
    "paced": (Q, PACED),
}
# A method on the engine's features reads those of the first release, in their order.
_COLUMNS = [features.NAMES.index(name) for name in CLASSIFIER_INPUTS]
FEATURE_COUNTS = {DEFAULT: len(_COLUMNS)} | {name: len(s.names) for name, s in FEATURE_SETS.items()}
DROPPED = -1  # a kind of row that the alarm logic passes over
MAX_CANDIDATES = 256  # kept; far more than can arise between a beat and its report


def classifier_inputs(analyser: Analyser) -> dict[int, Floats]:
    """Take the engine's own features of each candidate so far, by the sample of its R wave."""
    rows = analyser.take_inputs()
    rows = rows[rows["network"] == CLASSIFIER]
    return dict(zip(rows["sample"].tolist(), rows["values"][:, _COLUMNS], strict=True))


class BeatReviser:
    """Replaces the label, morphology and confidence of each beat with the method's."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._labels, self._morphologies = np.array(
            [LABEL_AND_MORPHOLOGY[name] for name in method.classes]
        ).T
        self._candidates: dict[int, Floats] = {}
        self._last_revised = False

    def revise(self, rows: Records, analyser: Analyser, history: SignalHistory) -> None:
        """Change the beat rows in place, and drop the engine's own corrections of those beats."""
        if self._method.features == DEFAULT:
            self._candidates |= classifier_inputs(analyser)
        # One beat at a time: a batch would round differently as the input is cut differently.
        for row in rows:
            if row["kind"] == RELABEL and self._last_revised:
                row["kind"] = DROPPED
            elif row["kind"] == BEAT:
                described = self._describe(row, history)
                self._last_revised = described is not None
                if described is not None:
                    self._label(row, self._method.scores(described)[0])
        for mark in list(self._candidates)[:-MAX_CANDIDATES]:
            del self._candidates[mark]

    def _describe(self, row: np.void, history: SignalHistory) -> Matrix | None:
        """The beat's features; None while only the second lead is readable, to keep its label."""
        sample = int(row["sample"])
        if self._method.features == DEFAULT:
            return self._candidates[sample][None].astype(np.float64)
        if row["quality"][0] == 0 and row["quality"][1] > 0:
            return None
        window = history.window(sample - DELAY + AFTER, BEFORE + AFTER)
        beat = Beats(window, np.array([row["rr"]], np.float64))
        return FEATURE_SETS[self._method.features].describe(beat)

    def _label(self, row: np.void, scores: Matrix) -> None:
        best = scores.argmax()
        row["label"], row["morphology"] = self._labels[best], self._morphologies[best]
        row["confidence"] = scores[self._labels == self._labels[best]].sum()
        # These methods call many normal beats V, so they cannot raise `vt` against the engine.
        row["v_probability"] = min(scores[self._labels == V].sum(), row["v_probability"])

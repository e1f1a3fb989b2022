"""Lets a published method revise the engine's findings before the alarm logic sees them."""

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.compiled import Records
from rtmonitor.models.file import Arrays
from rtmonitor.models.published import beats, rhythm_features
from rtmonitor.models.published.beat_features import FEATURE_SETS
from rtmonitor.models.published.method import Method, has_part, load
from rtmonitor.models.published.names import BEAT_PART, DEFAULT, RHYTHM, RHYTHM_PART
from rtmonitor.models.published.rhythm import RhythmReviser
from rtmonitor.models.published.signal_history import SignalHistory
from rtmonitor_drivers.errors import InputError


def methods(arrays: Arrays) -> tuple[Method | None, Method | None]:
    """A model's beat method and rhythm method, each None if absent. Raises `InputError`."""
    beat = rhythm = None
    if has_part(arrays, BEAT_PART):
        beat = load(arrays, BEAT_PART, beats.FEATURE_COUNTS, beats.LABEL_AND_MORPHOLOGY)
    if has_part(arrays, RHYTHM_PART):
        feature_counts = {RHYTHM: len(rhythm_features.NAMES)}
        rhythm = load(arrays, RHYTHM_PART, feature_counts, rhythm_features.RHYTHMS)
    return beat, rhythm


class Reviser:
    """Applies a model's published methods to the findings of one `Analyser`.

    That must be made with `thorough=True, keeps_inputs=needs_inputs`, and be fed 1 s at a time.
    """

    def __init__(self, arrays: Arrays, *, calibrated: bool = True) -> None:
        beat, rhythm = methods(arrays)
        for name in (method.features for method in (beat, rhythm) if method and not calibrated):
            if name == RHYTHM or (name in FEATURE_SETS and FEATURE_SETS[name].needs_millivolts):
                raise InputError(
                    f"the model's {name} features are in mV, and this input is uncalibrated; "
                    "give its --units, or use another model"
                )
        self._history = SignalHistory()
        self._beats = beats.BeatReviser(beat) if beat else None
        self._rhythm = RhythmReviser(rhythm) if rhythm else None
        self.needs_inputs = bool(beat and beat.features == DEFAULT)

    def revise(self, rows: Records, analyser: Analyser) -> None:
        """Change each batch of rows in place. Rows that no longer apply get the kind -1."""
        self._history.follow(analyser)
        if self._beats:
            self._beats.revise(rows, analyser, self._history)
        if self._rhythm:
            self._rhythm.revise(rows, self._history)

"""Shape classes: the beats of a recording by their final label and their shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtmonitor.holter.clustering import FeatureSpace, bisect, group_beats, prematurity
from rtmonitor.holter.corrections.editor import Editor, Indices
from rtmonitor.holter.corrections.edits import ARTEFACT_BEAT, READER_LABELS
from rtmonitor.holter.waveforms import Waveforms, cut_piece, cut_waveforms, typical_size
from rtmonitor.storage.results import Results
from rtmonitor_replay import Recording

TYPICAL_BEATS = 300  # their median is as good as that of all
SPLIT_BEATS = 4000  # of a larger class, a split is fitted on so many
_ADDED, _NOT_COUNTED = -1, -2  # in place of a group


@dataclass(frozen=True, slots=True)
class ShapeClass:
    """Beats with one label that look alike."""

    number: int
    """From 1, largest first."""
    label: str
    """One of `READER_LABELS`."""
    rows: Indices
    """Its beats as rows of the editor, in order of time."""
    counted: bool
    """False for artefact, deleted beats, and beats in VF or unreadable signal."""


class BeatShapes:
    """The waveforms and groups of an analysis. Making it reads the whole recording once."""

    def __init__(self, recording: Recording, machine: Results) -> None:
        self._recording, times = recording, machine.beats["time"].copy()
        self._unit = 1.0 if recording.calibrated else typical_size(recording, times)
        self._waveforms = cut_waveforms(recording, times, self._unit)
        self._space = FeatureSpace(self._waveforms)
        self._features = self._space(self._waveforms, prematurity(times))
        # The last entry is for the beats that the reader adds, whose origin is -1.
        self._groups = np.append(group_beats(self._features, machine.beats), _ADDED)
        self._added: dict[float, Waveforms] = {}

    def classes(self, editor: Editor, counted: NDArray[np.bool_]) -> list[ShapeClass]:
        """The classes, largest first. `counted` says which of the editor's rows count."""
        labels = editor.final_labels()
        groups = np.where(
            editor.group > 0, self._groups.max() + editor.group, self._groups[editor.origin]
        )
        groups[~counted & (editor.label < ARTEFACT_BEAT)] = _NOT_COUNTED
        keys = groups.astype(np.int64) * len(READER_LABELS) + labels
        narrow = keys.astype(np.int16) if np.abs(keys).max(initial=0) < 2**15 else keys
        order = narrow.argsort(kind="stable")  # NumPy sorts 16 bits by radix, several times faster
        members = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []
        members.sort(key=lambda rows: (-len(rows), rows[0]))
        return [
            ShapeClass(number, READER_LABELS[labels[rows[0]]], rows, bool(counted[rows[0]]))
            for number, rows in enumerate(members, 1)
        ]

    def waveforms(self, editor: Editor, rows: Indices) -> Waveforms:
        """The waveforms of some of the editor's rows."""
        origins = editor.origin[rows]
        waveforms = np.empty((len(rows), *self._waveforms.shape[1:]), np.float16)
        waveforms[origins >= 0] = self._waveforms[origins[origins >= 0]]
        for place in np.flatnonzero(origins < 0):
            if (time := float(editor.time[rows[place]])) not in self._added:
                self._added[time] = cut_piece(self._recording, np.array([time]), self._unit)[0]
            waveforms[place] = self._added[time]
        return waveforms

    def median(self, editor: Editor, rows: Indices) -> NDArray[np.float32]:
        """The median waveform of some rows, shaped (leads, samples)."""
        sample = self.waveforms(editor, spread(rows, TYPICAL_BEATS))
        return np.asarray(np.median(sample.astype(np.float32), axis=0))

    def least_typical_first(self, editor: Editor, rows: Indices) -> Indices:
        """The rows by their distance from their median, in shape and prematurity."""
        features = self._features_of(editor, rows)
        features -= np.median(features[:: len(rows) // TYPICAL_BEATS + 1], axis=0)
        return rows[np.argsort(-np.einsum("ij,ij->i", features, features))]

    def odd_half(self, editor: Editor, rows: Indices) -> Indices:
        """The smaller part of the rows' best split in two; empty if they are all alike."""
        return rows[bisect(self._features_of(editor, rows), SPLIT_BEATS)[0]]

    def _features_of(self, editor: Editor, rows: Indices) -> NDArray[np.float32]:
        origins = editor.origin[rows]
        added = origins < 0
        if added.all():
            return self._space(self.waveforms(editor, rows), np.zeros(len(rows)))
        features = self._features.take(origins, axis=0)
        features[added] = self._space(self.waveforms(editor, rows[added]), np.zeros(added.sum()))
        return features


def spread(rows: Indices, most: int) -> Indices:
    """Up to `most` of the rows, evenly spaced from the first to the last."""
    return rows.take(np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int))

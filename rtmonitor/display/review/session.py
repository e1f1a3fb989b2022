"""What the reader has selected, and the corrections that the keys make to it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QObject, Signal

from rtmonitor.display.review.chart import ReviewChart
from rtmonitor.holter.corrections.edits import (
    DELETED,
    READER_LABELS,
    AddBeat,
    AddEpisode,
    Edit,
    GroupBeats,
    KeepStrip,
    LabelBeats,
    MoveEpisode,
    RejectEpisode,
)
from rtmonitor.holter.event_lists import Finding
from rtmonitor.holter.report.wording import describe, format_count, format_duration
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import ARTEFACT, Floats
from rtmonitor_drivers import InputError

# The title, the alarm's name and its kind.
ADDABLE_EPISODES = (
    ("Atrial fibrillation", "af", "fibrillation"),
    ("Atrial flutter", "af", "flutter"),
    ("Ventricular fibrillation", "vf", "fibrillation"),
    ("Ventricular flutter", "vf", "flutter"),
    ("Asystole", "asystole", ""),
    ("AV block", "av_block", ""),
    ("ST deviation", "st", ""),
    ("Artefact", ARTEFACT, ""),
)
MIN_EPISODE_S = 0.2  # a shorter drag was meant as a click
_EDGE_S = 1e-4  # so that a span holds the beats at its ends


@dataclass(frozen=True, slots=True)
class Selection:
    """What the next correction applies to. Times are seconds."""

    words: str = ""
    beats: Floats = field(default_factory=lambda: np.empty(0))
    span: tuple[float, float] | None = None
    finding: Finding | None = None
    advance: Callable[[], object] | None = None
    """Selects the next of its list, so that one key deals with each."""


class Session(QObject):
    """Every page selects and corrects through this, and redraws on its signals."""

    changed = Signal()
    selected = Signal()
    sought = Signal(float)
    """The strip should show this moment."""
    said = Signal(str)

    def __init__(self, chart: ReviewChart) -> None:
        super().__init__()
        self.chart = chart
        self.selection = Selection()

    @property
    def review(self) -> Review:
        """The analysis with the corrections so far."""
        return self.chart.review

    def select(self, selection: Selection) -> None:
        """Replace the selection."""
        self.selection = selection
        self.selected.emit()

    def select_beat(self, time: float, advance: Callable[[], object] | None = None) -> None:
        """Select the beat at `time`."""
        words = f"The beat at {self.review.clock(time)}"
        self.select(Selection(words, np.array([time]), advance=advance))

    def select_stretch(self, one: float, other: float) -> None:
        """Select the time between two moments, and the beats in it."""
        start, end = np.clip(sorted((one, other)), 0, self.chart.recording.duration).tolist()
        beats = self.beats_between(start, end)
        words = f"{format_duration(end - start)} from {self.review.clock(start)}"
        self.select(Selection(f"{words}, {format_count(len(beats), 'beat')}", beats, (start, end)))

    def select_finding(self, finding: Finding, advance: Callable[[], object] | None = None) -> None:
        """Select an event. Its beats are selected too if their labels are what it consists of."""
        kind = finding.kind
        by_label = kind.source == "beats" or kind.name.startswith("suspected_")
        beats = self.beats_between(finding.start, finding.end) if by_label else np.empty(0)
        words = ": ".join(filter(None, [kind.title, describe(finding)]))
        self.select(Selection(words, beats, (finding.start, finding.end), finding, advance))

    def beats_between(self, start: float, end: float) -> Floats:
        """The times of the beats from `start` to `end` that are not deleted."""
        editor = self.review.editor
        rows = slice(*editor.time.searchsorted([start - _EDGE_S, end + _EDGE_S]))
        return np.asarray(editor.time[rows][editor.label[rows] != DELETED])

    def label(self, label: str) -> None:
        """Give the selected beats one of `READER_LABELS`, and go on to the next of their list."""
        selection, editor = self.selection, self.review.editor
        if not len(selection.beats):
            self.said.emit("Select beats first: click one, or drag over some")
            return
        rows = editor.rows_at(selection.beats)
        done = {"X": "marked as artefact", "deleted": "deleted"}.get(label, f"labelled {label}")
        if (editor.label[rows] == READER_LABELS.index(label)).all():
            self._advance(selection, "")
        else:
            words = f"{format_count(len(rows), 'beat')} {done}"
            self.correct(words, LabelBeats(selection.beats, label))

    def mark_artefact(self) -> None:
        """Mark the selected stretch or event as artefact, or else the selected beats."""
        selection = self.selection
        source = selection.finding.kind.source if selection.finding else "stretch"
        if selection.span is None or source == "beats":
            self.label("X")
        else:
            self.add_episode("Artefact", ARTEFACT, "")

    def delete(self) -> None:
        """Reject the selected event, or else delete the selected beats."""
        finding = self.selection.finding
        if finding is None:
            self.label("deleted")
            return
        kind, span = finding.kind, (finding.start, finding.end)
        if kind.source == "episode":
            self.correct(f"{kind.title} rejected", RejectEpisode(kind.alarm, *span))
        elif kind.source == "beats":
            words = f"{kind.title} rejected: its beats are now artefact"
            self.correct(words, LabelBeats(self.selection.beats, "X"))
        elif kind.source == "pause":
            words = f"{kind.title} rejected: it is now a stretch of artefact"
            self.correct(words, AddEpisode(ARTEFACT, *span))
        elif kind.source == "mark":
            self.said.emit("A mark is part of the recording, and stays")
        else:
            self.said.emit("This follows from the beats: correct them, or mark it as artefact")

    def add_beat(self, time: float) -> None:
        """Add a normal beat and select it, or select the beat that is already there."""
        editor = self.review.editor
        if not 0 <= time <= self.chart.recording.duration:
            return
        if (row := editor.beat_near(time)) is not None:
            self.select_beat(float(editor.time[row]))
            self.said.emit("There is a beat here already")
        elif self.correct("Beat added as N", AddBeat(round(time, 3), "N"), advance=False):
            self.select_beat(round(time, 3))

    def add_episode(self, title: str, name: str, kind: str) -> None:
        """Make the selected stretch an episode."""
        span = self.selection.span
        if span is None or span[1] - span[0] < MIN_EPISODE_S:
            self.said.emit("Select a stretch first: drag over it, or set its ends with [ and ]")
            return
        edits: list[Edit] = [AddEpisode(name, *span, kind)]
        if name == "asystole":
            if span[1] - span[0] < (least := self.review.settings.asystole_s):
                self.said.emit(f"Asystole lasts {least:g} s or more")
                return
            inside = self.beats_between(span[0] + MIN_EPISODE_S, span[1] - MIN_EPISODE_S)
            edits.append(LabelBeats(inside, "deleted"))
        self.correct(f"{title}: {format_duration(span[1] - span[0])} marked", *edits)

    def set_limit(self, side: int, time: float) -> None:
        """Put the start (`side` 0) or the end (1) of the selected episode or stretch at `time`."""
        selection, time = self.selection, min(max(time, 0.0), self.chart.recording.duration)
        finding = selection.finding
        if finding is None or finding.episode is None or finding.kind.source != "episode":
            other = selection.span[1 - side] if selection.span and not finding else time
            in_order = time <= other if side == 0 else time >= other
            self.select_stretch(time, other if in_order else time)
            return
        start, end = (time, finding.end) if side == 0 else (finding.start, time)
        if end - start < MIN_EPISODE_S:
            self.said.emit("An episode must end after it begins")
            return
        old, kind = (finding.kind.alarm, finding.start, finding.end), finding.episode.kind or ""
        edit = MoveEpisode(*old, start, end, kind)
        if self.correct(f"{finding.kind.title} moved", edit, advance=False):
            lists = self.review.events.named(finding.kind.name)
            moved = (f for each in lists for f in each if f.start < end and start < f.end)
            if (found := next(moved, None)) is not None:
                self.select_finding(found, selection.advance)

    def keep_strip(self, time: float) -> None:
        """Put the strip around `time` in the report, under the name of the event that it shows."""
        finding, caption = self.selection.finding, "Strip"
        if finding is not None and finding.start - 3 <= time <= finding.end + 3:
            caption = finding.kind.title
        self.correct("Strip kept for the report", KeepStrip(round(time, 1), caption), advance=False)

    def correct(self, words: str, *edits: Edit, advance: bool = True) -> bool:
        """Make edits as one step, say `words`, and return whether it was made."""
        selection = self.selection
        if not self._attempt(lambda: self.review.do(edits)):
            return False
        if advance:
            self._advance(selection, words)
        else:
            self.said.emit(words)
        return True

    def undo(self) -> None:
        """Take back the last step, and show where it was."""
        self._travel(self.chart.journal.done, self.review.undo, "Undone", "undo")

    def redo(self) -> None:
        """Make the last undone step again, and show where it is."""
        self._travel(self.chart.journal.undone, self.review.redo, "Redone", "redo")

    def _travel(
        self, steps: list[tuple[Edit, ...]], act: Callable[[], object], done: str, verb: str
    ) -> None:
        if not steps:
            self.said.emit(f"Nothing to {verb}")
            return
        step = steps[-1]
        if self._attempt(act):
            self.select(Selection())
            words, time = _recall(step[-1]) if step else ("", None)
            if time is not None:
                self.sought.emit(time)
            self.said.emit(f"{done}: {words}")

    def _attempt(self, act: Callable[[], object]) -> bool:
        if not self.chart.editable:
            self.said.emit("Corrections need the whole analysis")
            return False
        try:
            act()
        except InputError as error:
            self.said.emit("Not done, as it cannot be saved")
            warnings.warn(str(error), stacklevel=1)  # this has room for the remedy, and stays
            return False
        self.chart.follow_review()
        self.changed.emit()
        return True

    def _advance(self, selection: Selection, words: str) -> None:
        if selection.advance is not None:
            selection.advance()
        elif selection.finding is not None:
            self.select(Selection())
        if words:
            self.said.emit(words)


def _recall(edit: Edit) -> tuple[str, float | None]:
    """An edit in a few words, and where it can be seen."""
    match edit:
        case LabelBeats(times, label):
            verb = {"X": "as artefact", "deleted": "deleted"}.get(label, f"labelled {label}")
            return f"{format_count(len(times), 'beat')} {verb}", float(times[0]) if len(
                times
            ) else None
        case AddBeat(time):
            return "a beat added", time
        case AddEpisode(name, start):
            return "artefact marked" if name == ARTEFACT else "an episode added", start
        case RejectEpisode(_, start):
            return "an episode rejected", start
        case MoveEpisode(_, start):
            return "an episode moved", start
        case GroupBeats(_, label):
            return "classes merged" if label else "a class split", None
        case _:
            return "a strip of the report", edit.time

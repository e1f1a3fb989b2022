"""Ways to a place in the recording: the next beat of some sort, the extremes, and a typed time."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from PySide6.QtWidgets import QLineEdit, QWidget

from rtmonitor.display.charts.chart import USER_MARK, Entry
from rtmonitor.display.review.session import Selection, Session
from rtmonitor.display.review.strip import ReviewStrip
from rtmonitor.display.trace.browser import Browser
from rtmonitor.display.widgets.form import Form
from rtmonitor.display.widgets.panel import column, label
from rtmonitor.engine.findings import V
from rtmonitor.holter.corrections.edits import DELETED
from rtmonitor.holter.event_lists import Finding, Ranking
from rtmonitor.holter.report.wording import describe
from rtmonitor.holter.summary import Floats

SEARCH_S = 600.0  # compared with the reference at a time
HERE_S = 0.01  # a beat this near is the one on show, not the next
EDGE_S = 0.5  # a selected beat is kept this far inside the strip
# The title, the name of an event list, and the order in which the wanted event is first.
EXTREMES: tuple[tuple[str, str, Ranking], ...] = (
    ("Longest pause", "pause", "longest"),
    ("Fastest ventricular run", "v_run", "fastest"),
    ("Longest ventricular run", "v_run", "longest"),
    ("Fastest supraventricular run", "s_run", "fastest"),
    ("Longest supraventricular run", "s_run", "longest"),
    ("Longest AF or flutter", "af", "longest"),
)
_ELAPSED = re.compile(r"\+?(?:(\d{1,4}):)?(\d{1,4}):([0-5]\d)")


class Navigator:
    """Moves the strip, and selects what it arrives at."""

    def __init__(self, session: Session, browser: Browser, strip: ReviewStrip) -> None:
        self._session, self._browser, self._strip = session, browser, strip
        self._found: float | None = None
        browser.moved.connect(self._moved)
        session.sought.connect(self.go_to)

    def go_to(self, moment: float) -> None:
        """Put a moment in the middle of the strip."""
        finding = self._session.selection.finding
        if finding is None or finding.kind.source != "episode":  # its ends may be about to be moved
            self._strip.entry = None
        self._strip.calipers = None
        self._browser.centre_on(moment)
        self._found = moment  # near either end, it cannot be brought to the middle

    def open(self, finding: Finding) -> None:
        """Show an event's onset, under its title."""
        kind, stamp = finding.kind, self._session.review.clock(finding.start)
        entry = Entry(
            kind.title, kind.priority, describe(finding), finding.start, stamp, finding.end
        )
        entry.name = USER_MARK if kind.source == "mark" else kind.name
        self._browser.open(entry)
        self._found = finding.start

    def next_beat(self, direction: int) -> None:
        """Select the next beat, or with -1 the one before."""
        editor, strip = self._session.review.editor, self._strip
        if (time := self._beyond(editor.time[editor.label != DELETED], direction)) is None:
            return
        if not strip.start + EDGE_S <= time <= strip.start + strip.seconds - EDGE_S:
            self.go_to(time)
        self._session.select_beat(time)

    def next_pvc(self, direction: int) -> None:
        """Go to the next V beat, or with -1 the one before, and select it."""
        summary = self._session.review.summary
        if (time := self._beyond(summary.time[summary.label == V], direction)) is None:
            self._none_found("later PVC" if direction > 0 else "earlier PVC")
            return
        self.go_to(time)
        self._session.select_beat(time, partial(self.next_pvc, 1))

    def next_difference(self) -> None:
        """Go to the next beat whose label differs from the reference's."""
        chart = self._session.chart
        starts = np.arange(self._here + HERE_S, chart.analysed[-1], SEARCH_S).tolist()
        marks = (mark for start in starts for mark in chart.marks(start, start + SEARCH_S))
        if (time := next((mark.time for mark in marks if mark.differs), None)) is None:
            self._none_found("later difference")
            return
        self.go_to(time)
        if len(self._session.beats_between(time, time)):
            self._session.select_beat(time)
        else:
            self._session.select(Selection())

    def extremes(self) -> Iterator[tuple[str, Callable[[], object] | None]]:
        """Each extreme's title with its value, and the way there; None if there is none."""
        review = self._session.review
        for title, name, order in EXTREMES:
            candidates = [events.first(order) for events in review.events.named(name)]
            if finding := max(candidates, key=lambda each: each.duration, default=None):
                yield f"{title}: {describe(finding)}", partial(self._open_and_select, finding)
            else:
                yield f"{title}: none", None
        for title, name in (("Lowest rate", "minimum"), ("Highest rate", "maximum")):
            if stretch := review.summary.rate_examples.get(name):
                words = f"{title}: {stretch.rate:.0f} bpm"
                yield words, partial(self._show_stretch, stretch.start, stretch.end, words)
            else:
                yield f"{title}: none", None

    def ask_for_time(self, window: QWidget) -> None:
        """Ask for a time of day or an elapsed time, and go there."""
        clock, form, field = (
            self._session.review.clock,
            Form(window, "Go to a time", 460),
            QLineEdit(),
        )
        examples = "elapsed time, such as +1:05:00"
        examples = (
            f"A time of day, such as 14:30, or {examples}" if clock.started else f"An {examples}"
        )

        def go() -> None:
            text = field.text().strip()
            moment = clock.seconds_at(text)
            match = _ELAPSED.fullmatch(text)
            if match and (not clock.started or text.startswith("+")):
                hours, minutes, seconds = map(int, match.groups("0"))
                moment = 3600 * hours + 60 * minutes + seconds
            if moment is None or moment > clock.duration:
                form.refuse(f"Give a time from {clock.both(0)} to {clock.both(clock.duration)}")
                return
            form.accept()
            self.go_to(moment)

        form.open_with(column(label(examples, "note"), field), {"Cancel": form.reject, "Go": go})

    @property
    def _here(self) -> float:
        selection = self._session.selection
        if len(selection.beats) == 1 and selection.span is None:
            return float(selection.beats[0])
        if self._found is not None:
            return self._found
        return self._strip.middle if self._strip.start > 0 else 0.0

    def _beyond(self, times: Floats, direction: int) -> float | None:
        beyond = times[(times - self._here) * direction > HERE_S][::direction]
        return float(beyond[0]) if len(beyond) else None

    def _moved(self) -> None:
        """A beat that has left the strip is deselected, so that no key corrects it unseen."""
        self._found = None
        selection, strip = self._session.selection, self._strip
        finding = selection.finding
        few = finding.kind.source == "beats" if finding else len(selection.beats) == 1
        beats, end = selection.beats, strip.start + strip.seconds
        if (
            few
            and len(beats)
            and (finding or not selection.span)
            and (beats[-1] < strip.start or beats[0] > end)
        ):
            self._session.select(Selection())

    def _none_found(self, what: str) -> None:
        self._session.said.emit(f"No {what}" + " so far" * (not self._session.chart.editable))

    def _open_and_select(self, finding: Finding) -> None:
        self.open(finding)
        self._session.select_finding(finding)

    def _show_stretch(self, start: float, end: float, words: str) -> None:
        self._session.select_stretch(start, end)
        self.go_to((start + end) / 2)
        self._session.said.emit(words)

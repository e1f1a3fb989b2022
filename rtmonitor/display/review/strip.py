"""The strip on which beats and stretches are selected and corrected."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPoint, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen

from rtmonitor.display.review.colours import colour_of
from rtmonitor.display.review.session import Selection, Session
from rtmonitor.display.trace.calipers import Calipers
from rtmonitor.display.trace.paper import Paper
from rtmonitor.display.trace.strip import GRIP, Strip, draw_strip
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.scale import Scale
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.holter.corrections.edits import DELETED
from rtmonitor.holter.event_lists import Finding
from rtmonitor.holter.report.strips import STRIP_SECONDS
from rtmonitor.holter.summary import UNREADABLE

CLICK_PIXELS = 4  # a shorter drag is a click
PICK_S = 0.2  # a click selects a beat within this time
SNAP_S = 0.08  # an added beat goes to the largest deflection within this time
BEAT_WIDTH_S = 0.24  # of a selected beat's highlight
ONSET_S = 1.0  # of the rhythm before a long selection, in a strip that is kept
LEAST_MM = 3.0  # design units; the lanes of a low strip would otherwise make the paper tiny


class ReviewStrip(Strip):
    """A click selects a beat, a drag measures and selects a stretch, and a double click adds one.

    The ends of a selected episode can be dragged.
    """

    menu_asked = Signal(QPoint)

    def __init__(self, session: Session, scale: Scale) -> None:
        super().__init__(session.chart, scale)
        self._session = session
        self._pointer_x: float | None = None
        self._pressed_x = 0.0
        self._held_side: int | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # a click takes the keys from a text field

    @property
    def middle(self) -> float:
        """The moment in the middle, in seconds."""
        return self.start + self.seconds / 2

    @property
    def pointed(self) -> float:
        """The moment under the pointer, or the middle if the pointer is elsewhere."""
        return self.middle if self._pointer_x is None else self.time_at(self._pointer_x)

    @property
    def focus(self) -> float:
        """What the reader is looking at: a selection that begins in view, or else the middle."""
        selection = self._session.selection
        span = selection.span or (
            selection.beats.tolist() * 2 if len(selection.beats) == 1 else None
        )
        if span is None or not self.start <= span[0] <= self.start + self.seconds:
            return self.middle
        return min((span[0] + span[1]) / 2, span[0] + STRIP_SECONDS / 2 - ONSET_S)

    def blank_paper(self) -> Paper:
        paper = super().blank_paper()
        return replace(paper, mm=max(paper.mm, round(LEAST_MM * theme.scale_of(self))))

    def time_at(self, x: float) -> float:
        """The moment at a position in pixels."""
        paper = self.blank_paper()
        return self.start + (x - paper.left) / paper.step / ENGINE_HZ

    def x_of(self, time: float) -> float:
        """The position of a moment, in pixels."""
        paper = self.blank_paper()
        return paper.left + (time - self.start) * ENGINE_HZ * paper.step

    def add_beat(self, near: float | None = None) -> None:
        """Add a beat at the largest deflection near a moment, by default `pointed`."""
        middle = round((self.pointed if near is None else near) * ENGINE_HZ)
        reach = round(SNAP_S * ENGINE_HZ)
        size = np.abs(np.nan_to_num(self.chart.trace(middle - reach, middle + reach + 1))).sum(
            axis=1
        )
        peak = middle - reach + int(size.argmax()) if size.any() else middle
        self._session.add_beat(peak / ENGINE_HZ)

    def paintEvent(self, event: QPaintEvent) -> None:
        paper = self.paper
        with QPainter(self) as painter:
            draw_strip(painter, paper, self.chart, self.start, self.entry, None)
            self._draw_episodes(painter, paper)
            self._draw_kept_strips(painter, paper)
            self._draw_corrections(painter, paper)
            self._draw_selection(painter, paper)
            if self.calipers is not None:  # last, so that nothing covers the reading
                self.calipers.draw(painter, paper, self.start, calibrated=self.chart.calibrated)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer_x = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer_x = self._pressed_x = event.position().x()
        if event.button() == Qt.MouseButton.RightButton:
            span, time = self._session.selection.span, self.pointed
            if span is None or not span[0] - PICK_S <= time <= span[1] + PICK_S:
                self._click(extend=False)
            self.menu_asked.emit(event.globalPosition().toPoint())
        elif event.button() == Qt.MouseButton.LeftButton:
            self._held_side = self._side_at(self._pressed_x)
            if self._held_side is None:
                super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer_x = event.position().x()
        if self._held_side is not None:
            self.update()
        elif event.buttons() & Qt.MouseButton.LeftButton:
            super().mouseMoveEvent(event)
        else:
            over_edge = self._side_at(self._pointer_x) is not None
            self.setCursor(
                Qt.CursorShape.SizeHorCursor if over_edge else Qt.CursorShape.CrossCursor
            )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self._pointer_x, side, self._held_side = event.position().x(), self._held_side, None
        dragged, calipers = abs(self._pointer_x - self._pressed_x) >= CLICK_PIXELS, self.calipers
        if side is not None:
            if dragged:
                self._session.set_limit(side, self.pointed)
        elif calipers is not None:
            if dragged:
                self._session.select_stretch(calipers.fixed.time, calipers.moving.time)
            elif self._is_point(calipers):
                self.calipers = None
                self._click(extend=bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pointer_x = self._pressed_x = event.position().x()
            self.calipers = None
            self.add_beat()

    def _is_point(self, calipers: Calipers) -> bool:
        paper = self.paper
        one, other = (
            calipers.point(tip, paper, self.start) for tip in (calipers.fixed, calipers.moving)
        )
        return (one - other).manhattanLength() < 2 * CLICK_PIXELS

    def _click(self, *, extend: bool) -> None:
        session, time = self._session, self.pointed
        near = session.beats_between(time - PICK_S, time + PICK_S)
        beat = float(near[np.abs(near - time).argmin()]) if len(near) else None
        before = session.selection
        anchors = before.span or before.beats[:1].tolist()
        if extend and anchors:
            end = time if beat is None else beat
            session.select_stretch(anchors[0] if end >= anchors[0] else anchors[-1], end)
        elif beat is not None:
            session.select_beat(beat)
        elif episodes := self._episodes_between(time, time):
            session.select_finding(min(episodes, key=lambda episode: episode.duration))
        else:
            session.select(Selection())

    def _side_at(self, x: float) -> int | None:
        """Which end of the selected episode lies at `x`: 0, 1 or None."""
        finding = self._session.selection.finding
        if finding is None or finding.kind.source != "episode" or not finding.duration:
            return None
        distances = [abs(self.x_of(time) - x) for time in (finding.start, finding.end)]
        return distances.index(min(distances)) if min(distances) <= GRIP else None

    def _episodes_between(self, start: float, end: float) -> list[Finding]:
        return [
            events[index]
            for events in self._session.review.events.lists
            if events.kind.source in ("episode", "mark")
            for index in np.flatnonzero((events.start <= end) & (events.end >= start)).tolist()
        ]

    def _band(self, paper: Paper, start: float, end: float, top: float) -> QRectF:
        left, right = max(self.x_of(start), paper.left), min(self.x_of(end), paper.width)
        return QRectF(left, top, max(right - left, 2), paper.height - top)

    def _draw_episodes(self, painter: QPainter, paper: Paper) -> None:
        """Each episode and mark in view as a named bar at the foot. Unreadable time is dimmed."""
        size, rows = 0.8 * paper.text, dict[str, int]()
        for finding in self._episodes_between(self.start, self.start + self.seconds):
            kind, band = finding.kind, self._band(paper, finding.start, finding.end, paper.top)
            if kind.name in UNREADABLE:
                painter.fillRect(band, theme.tint(theme.PANEL, 0.55))
            bottom = paper.height - 1.5 * size * rows.setdefault(kind.name, len(rows))
            painter.fillRect(
                QRectF(band.left(), bottom - 3, band.width(), 3), QColor(colour_of(kind))
            )
            name = f"Mark: {finding.note}" if kind.source == "mark" and finding.note else kind.title
            words = QRectF(
                band.left() + 4, bottom - 3 - 1.3 * size, paper.width - band.left(), 1.3 * size
            )
            theme.write(painter, words, name, size, colour_of(kind), bold=True)

    def _draw_kept_strips(self, painter: QPainter, paper: Paper) -> None:
        """An outline around each part that is in the report."""
        for time, caption in self._session.review.editor.strips.items():
            if abs(time - self.middle) < (self.seconds + STRIP_SECONDS) / 2:
                band = self._band(
                    paper, time - STRIP_SECONDS / 2, time + STRIP_SECONDS / 2, paper.top
                )
                theme.plate(painter, band, theme.tint(theme.NOTICE, 0.04), theme.NOTICE)
                line = QRectF(band.left() + 6, band.top() + 3, band.width() - 12, paper.text)
                words = f"In the report: {caption}"
                theme.write(painter, line, words, 0.8 * paper.text, theme.NOTICE, theme.RIGHT)

    def _draw_corrections(self, painter: QPainter, paper: Paper) -> None:
        """A line under each label that is the reader's; alone, it stands for a deleted beat."""
        editor = self._session.review.editor
        machine, size = editor.machine.beats["label"], paper.text
        for row in range(*editor.time.searchsorted([self.start, self.start + self.seconds])):
            if editor.origin[row] < 0 and editor.label[row] == DELETED:
                continue
            if editor.origin[row] < 0 or editor.label[row] != machine[editor.origin[row]]:
                box = QRectF(self.x_of(editor.time[row]) - size / 2, 1.5 * size, size, 0.15 * size)
                painter.fillRect(box, QColor(theme.ACCENT))

    def _draw_selection(self, painter: QPainter, paper: Paper) -> None:
        selection, end = self._session.selection, self.start + self.seconds
        wash = theme.tint(theme.ACCENT, 0.2)
        finding = selection.finding
        if selection.span is None or (finding and finding.kind.source == "beats"):
            beats = selection.beats
            for time in beats[(beats >= self.start) & (beats <= end)].tolist():
                band = self._band(paper, time - BEAT_WIDTH_S / 2, time + BEAT_WIDTH_S / 2, 0)
                painter.fillRect(band, wash)
            return
        span = list(selection.span)
        if self._held_side is not None:
            span[self._held_side] = self.pointed
        if min(span) <= end and max(span) >= self.start:
            painter.fillRect(
                self._band(paper, min(span), max(span), 0), theme.tint(theme.ACCENT, 0.1)
            )
        painter.setPen(QPen(QColor(theme.ACCENT), 0.12 * paper.text))
        for x in (self.x_of(time) for time in span if self.start <= time <= end):
            painter.drawLine(QLineF(x, 0, x, paper.height))

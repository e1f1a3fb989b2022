"""Full disclosure: the whole recording in one lead, a minute to a line."""

import math
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QWheelEvent

from rtmonitor.display.review.colours import LABEL_COLOURS, colour_of
from rtmonitor.display.review.page import Caption, Page, design_box, design_point, toolbar
from rtmonitor.display.review.session import Session
from rtmonitor.display.trace.strip import Strip
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import Panel, column
from rtmonitor.engine.findings import N
from rtmonitor.holter.corrections.edits import DELETED, READER_LABELS
from rtmonitor.holter.report.traces import traces
from rtmonitor.holter.trends import lanes
from rtmonitor_drivers import InputError

LINE_S = 60.0
LINE_HEIGHT, LEFT, RIGHT = 30, 78, 6  # design units
BEAT_SHARE = 0.75  # of a line's height, for a typical beat
BEAT_S = (-0.12, 0.3)  # the part of an ectopic beat that takes its label's colour
CLICK_WIDTH = 4  # a shorter drag is a click
KEPT_LINES = 100
PROBES, PROBE_S = 15, 3.0  # that set the gain; each holds a beat or more


class Lines(Panel):
    """A click shows that moment on the strip, and a drag selects a stretch."""

    def __init__(self, page: "DisclosurePage") -> None:
        super().__init__()
        self._page, self._session = page, page.session
        self.first = self.lead = 0
        """The minute at the top, and the index of the lead."""
        self._recording = recording = page.session.chart.recording
        self._minutes = max(math.ceil(recording.duration / LINE_S), 1)
        self._range = lru_cache(self._measure)
        self._pressed = (0.0, 0.0)
        self._strokes = lru_cache(KEPT_LINES)(self._make_strokes)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    @property
    def count(self) -> int:
        """Lines in view."""
        return max(int(design_box(self).height() // LINE_HEIGHT), 1)

    def scroll_to(self, first: int) -> None:
        """Put a minute at the top, as far as the recording reaches."""
        self.first = max(min(first, self._minutes - self.count), 0)
        self.update()

    def point_of(self, time: float) -> tuple[float, float]:
        """Where a moment lies on its line's baseline, in design units."""
        minute, into = divmod(time, LINE_S)
        return LEFT + self._width * into / LINE_S, (minute - self.first + 0.5) * self._pitch

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.scroll_to(self.first - int(np.sign(event.angleDelta().y())))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = design_point(self, event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if math.dist(point := design_point(self, event), self._pressed) >= CLICK_WIDTH:
            self._session.select_stretch(self._time_at(*self._pressed), self._time_at(*point))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._session.sought.emit(self._time_at(*design_point(self, event)))

    def draw(self, painter: QPainter, box: QRectF) -> None:
        painter.fillRect(box, QColor(theme.BLACK))
        review, pitch = self._session.review, self._pitch
        start, end = LINE_S * self.first, LINE_S * (self.first + self.count)
        for _, kind, spans in lanes(review.events):
            for first, last in spans[(spans[:, 1] >= start) & (spans[:, 0] < end)].tolist():
                self._shade(painter, first, last, theme.tint(colour_of(kind), 0.2))
        if selected := self._session.selection.span:
            self._shade(painter, *selected, theme.tint(theme.ACCENT, 0.3))
        self._shade(painter, *self._page.strip_span, theme.tint(theme.TEXT, 0.16))
        columns = max(round(self._width * theme.scale_of(self) * self.devicePixelRatioF()), 1)
        for minute in range(self.first, min(self.first + self.count, self._minutes)):
            top = (minute - self.first) * pitch
            stamp = review.clock(minute * LINE_S)
            theme.write(painter, QRectF(0, top, LEFT - 6, pitch), stamp, 10, theme.DIM, theme.RIGHT)
            painter.save()
            painter.translate(LEFT, top + pitch / 2)
            painter.scale(self._width / columns, -pitch * BEAT_SHARE)
            self._draw_line(painter, minute, columns)
            painter.restore()

    @property
    def _width(self) -> float:
        return design_box(self).width() - LEFT - RIGHT

    @property
    def _pitch(self) -> float:
        return design_box(self).height() / self.count

    def _measure(self, lead: int) -> tuple[float, float]:
        """The middle and the size of a lead's usual range. One gain serves every page."""
        starts = np.linspace(0, max(self._recording.duration - PROBE_S, 0), PROBES).tolist()
        try:
            probes = np.nan_to_num(traces(self._recording, starts, PROBE_S)[:, lead])
        except (InputError, OSError):  # the analysis reports what is wrong with the file
            return 0.0, 1.0
        probes = probes[np.ptp(probes, axis=1) >= 0.1 * np.ptp(probes, axis=1).mean()]
        high, low = float(np.median(probes.max(axis=1))), float(np.median(probes.min(axis=1)))
        return (high + low) / 2, high - low or 1.0

    def _time_at(self, x: float, y: float) -> float:
        line = self.first + min(max(y // self._pitch, 0), self.count - 1)
        time = LINE_S * (line + min(max((x - LEFT) / self._width, 0), 0.9999))
        return min(time, self._recording.duration)

    def _shade(self, painter: QPainter, start: float, end: float, colour: QColor) -> None:
        last = min(int(end // LINE_S), self.first + self.count - 1)
        for minute in range(max(int(start // LINE_S), self.first), last + 1):
            left, y = self.point_of(max(start, minute * LINE_S))
            right, _ = self.point_of(min(end, (minute + 1) * LINE_S - 1e-3))
            painter.fillRect(
                QRectF(left, y - self._pitch / 2, max(right - left, 2), self._pitch), colour
            )

    def _draw_line(self, painter: QPainter, minute: int, columns: int) -> None:
        strokes, review = self._strokes(minute, columns, self.lead), self._session.review
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(theme.tint(LABEL_COLOURS["N"], 0.75), 0))
        painter.drawLines([stroke for stroke in strokes if stroke is not None])
        start = minute * LINE_S
        rows = slice(*review.editor.time.searchsorted([start - 1, start + LINE_S + 1]))
        for time, label in zip(review.editor.time[rows], review.labels[rows], strict=True):
            if label not in (N, DELETED):
                first, last = (
                    max(round((time + edge - start) / LINE_S * columns), 0) for edge in BEAT_S
                )
                painter.setPen(QPen(QColor(LABEL_COLOURS[READER_LABELS[label]]), 0))
                if part := [stroke for stroke in strokes[first:last] if stroke is not None]:
                    painter.drawLines(part)

    def _make_strokes(self, minute: int, columns: int, lead: int) -> list[QLineF | None]:
        """For each column of pixels, a stroke over the range of its samples; None in gaps."""
        try:
            wave = traces(self._recording, [minute * LINE_S], LINE_S)[0, lead]
        except (InputError, OSError):
            return []
        middle, size = self._range(lead)
        wave = ((wave - middle) / size).clip(-1.5, 1.5)
        firsts = np.linspace(0, len(wave) - 1, columns, endpoint=False).astype(int)
        lows = np.minimum.reduceat(np.minimum(wave[:-1], wave[1:]), firsts).tolist()
        highs = np.maximum.reduceat(np.maximum(wave[:-1], wave[1:]), firsts).tolist()
        return [
            None if math.isnan(low) else QLineF(x, low - 0.01, x, high + 0.01)
            for x, (low, high) in enumerate(zip(lows, highs, strict=True))
        ]


class DisclosurePage(Page):
    """It follows the strip, and the arrow and page keys move both."""

    title = "Full disclosure"
    share = 60

    def __init__(self, session: Session, strip: Strip) -> None:
        super().__init__(session)
        self._strip, self._caption = strip, Caption()
        self.lines = Lines(self)
        lead = command(self, "Other lead", ["L"], self._next_lead, "Show the other lead")
        lead.setEnabled(len(session.chart.recording.leads) > 1)
        self.setLayout(column(toolbar(self._caption, [lead]), self.lines, grows=1, gap=3))
        self._present()

    @property
    def strip_span(self) -> tuple[float, float]:
        """What the strip shows, in seconds."""
        return self._strip.start, self._strip.start + self._strip.seconds

    def follow(self, moment: float) -> None:
        super().follow(moment)
        lines, minute = self.lines, int(moment // LINE_S)
        if not lines.first <= minute < lines.first + lines.count:
            lines.scroll_to(minute if minute < lines.first else minute - lines.count + 1)
        lines.update()

    def enter(self) -> None:
        self.lines.scroll_to(int(self.moment // LINE_S) - self.lines.count // 2)

    def step(self, across: int, down: int) -> bool:
        if down:
            self.session.sought.emit(self.moment + down * LINE_S)
        return bool(down)

    def turn(self, pages: int) -> bool:
        self.lines.scroll_to(self.lines.first + pages * self.lines.count)
        return self.step(0, pages * self.lines.count)

    def _next_lead(self) -> None:
        self.lines.lead = (self.lines.lead + 1) % len(self.session.chart.recording.leads)
        self._present()
        self.lines.update()

    def _present(self) -> None:
        lead = self.session.chart.recording.leads[self.lines.lead]
        self._caption.present(
            f"{lead}, a minute to a line. Click to go there; drag to select a stretch."
        )

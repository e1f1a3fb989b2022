"""A still strip with its navigation: a heading, an overview and a scroll bar."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QResizeEvent
from PySide6.QtWidgets import QFileDialog, QScrollBar, QWidget

from rtmonitor.display.charts.chart import USER_MARK, VERDICT_S, Chart, Entry
from rtmonitor.display.trace import export
from rtmonitor.display.trace.strip import Strip
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel, column, sized
from rtmonitor.display.widgets.scale import Scale
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor_drivers import InputError

OVERVIEW_S = 60.0
OVERVIEW_MM = 32  # of the strip's paper, in the overview's height
TICKS_PER_S = 10  # of the scroll bar
ONSET_AT = 0.35  # of the width: room for the rhythm that led up to an alarm


class Heading(Panel):
    """What the strip shows, and when."""

    def __init__(self, strip: Strip, idle: str) -> None:
        super().__init__()
        self._strip, self._idle = strip, idle
        self.message = ""

    def draw(self, painter: QPainter, box: QRectF) -> None:
        strip, entry = self._strip, self._strip.entry
        theme.plate(painter, box, theme.PANEL)
        line, stamp = box.adjusted(12, 0, -12, 0), strip.chart.stamp
        when = f"{stamp(strip.start)} to {stamp(strip.start + strip.seconds)}"
        when += f"  ·  {strip.scale.speed:g} mm/s"
        line.setRight(line.right() - theme.write(painter, line, when, 12, align=theme.RIGHT) - 12)
        title, colour, note = self._idle, theme.ACCENT, "Drag to measure"
        if entry is not None:
            title, note = entry.headline, entry.evidence
            colour = theme.NOTICE if entry.name == USER_MARK else theme.ALARM_TEXT[entry.priority]
        line.setLeft(line.left() + theme.write(painter, line, title, 14, colour, bold=True) + 12)
        theme.write(
            painter, line, self.message or note, 12, theme.NOTICE if self.message else theme.DIM
        )


class Overview(Panel):
    """The best lead over an alarm's whole strip, or else the minute around; a click goes there."""

    chosen = Signal(float)

    def __init__(self, strip: Strip) -> None:
        super().__init__()
        self._strip = strip

    @property
    def span(self) -> tuple[float, float]:
        strip = self._strip
        middle, (first, last) = strip.start + strip.seconds / 2, strip.chart.extent
        if strip.entry is not None and strip.entry.span[0] <= middle <= strip.entry.span[1]:
            start, stop = strip.entry.span
            return start, max(min(stop, last), start + strip.seconds)
        start = max(min(middle - OVERVIEW_S / 2, last - OVERVIEW_S), min(first, strip.start))
        return start, start + OVERVIEW_S

    def mousePressEvent(self, event: QMouseEvent) -> None:
        start, stop = self.span
        self.chosen.emit(start + event.position().x() / self.width() * (stop - start))

    def draw(self, painter: QPainter, box: QRectF) -> None:
        strip, (start, stop) = self._strip, self.span
        painter.fillRect(box, QColor(theme.BLACK))
        pace = box.width() / (stop - start)
        shown = QRectF((strip.start - start) * pace, 0, strip.seconds * pace, box.height())
        theme.plate(painter, shown, theme.tint(theme.ACCENT, 0.14), theme.ACCENT)
        lead = strip.chart.strip(round(start * ENGINE_HZ), round(stop * ENGINE_HZ), strip.entry)
        best = min(strip.chart.best_lead, lead.shape[1] - 1)
        lane = strip.paper.lanes[best]
        ys = box.height() * (lane.baseline - lead[:, best] * lane.gain / OVERVIEW_MM)
        # One upright stroke for each column of pixels, from its lowest sample to its highest.
        columns = min(round(self.width() * self.devicePixelRatioF()), len(ys) - 1)
        firsts = np.linspace(0, len(ys) - 1, columns, endpoint=False).astype(int)
        lows = np.minimum.reduceat(np.minimum(ys[:-1], ys[1:]), firsts).clip(0, box.height())
        highs = np.maximum.reduceat(np.maximum(ys[:-1], ys[1:]), firsts).clip(0, box.height())
        xs = (np.arange(columns) + 0.5) * box.width() / columns
        strokes = np.column_stack((xs, lows - 0.3, xs, highs + 0.3))[np.isfinite(lows)]
        painter.setPen(QPen(QColor(theme.ECG), 0))
        painter.drawLines([QLineF(*stroke) for stroke in strokes.tolist()])


class Browser(QWidget):
    """Shows any part of a chart."""

    moved = Signal()

    def __init__(
        self, chart: Chart, scale: Scale, heading: str, strip: Strip | None = None
    ) -> None:
        super().__init__()
        self.strip = strip or Strip(chart, scale)
        self._heading = sized(Heading(self.strip, heading), height=28)
        self._overview = sized(Overview(self.strip), height=46)
        self._bar = QScrollBar(Qt.Orientation.Horizontal)
        self._analysed = 0.0
        self.setLayout(column(self._heading, self.strip, self._overview, self._bar, grows=1, gap=3))
        self.strip.scrolled.connect(self.scroll_by)
        self._overview.chosen.connect(self.centre_on)
        self._bar.valueChanged.connect(lambda ticks: self.go_to(ticks / TICKS_PER_S))

    def go_to(self, start: float) -> None:
        """Put `start` at the left edge, as far as the chart reaches."""
        first, last = self._scroll_limits()
        self.strip.start = round(min(max(start, first), last) * ENGINE_HZ) / ENGINE_HZ
        self._heading.message = ""
        self._set_bar()
        self.redraw()
        self.moved.emit()

    def redraw(self) -> None:
        """Repaint, after the chart or the scale has changed."""
        for part in (self._heading, self.strip, self._overview):
            part.update()

    def centre_on(self, time: float) -> None:
        """Put `time`, in seconds, in the middle."""
        self.go_to(time - self.strip.seconds / 2)

    def scroll_by(self, seconds: float) -> None:
        """Move forward, or back if `seconds` is negative."""
        self.go_to(self.strip.start + seconds)

    def open(self, entry: Entry | None) -> None:
        """Show an alarm's onset, or with None, no alarm."""
        self.strip.entry, self.strip.calipers = entry, None
        self.go_to(entry.start - ONSET_AT * self.strip.seconds if entry else self.strip.start)

    def show_overview(self, shown: bool) -> None:
        """Show the overview, or give its room to the strip."""
        self._overview.setVisible(shown)

    def say(self, message: str) -> None:
        """A remark in the heading, until the strip moves."""
        self._heading.message = message
        self._heading.update()

    def refresh(self) -> None:
        """Take in what has been analysed since the last call."""
        before, self._analysed = self._analysed, self.strip.chart.analysed[-1]
        if before != self._analysed:
            self._set_bar()
            if before - VERDICT_S < self.strip.start + self.strip.seconds:
                self.strip.update()
            if before < self._overview.span[1] + 1:
                self._overview.update()

    def ask_to_save(self) -> None:
        """Offer to save the alarm's whole strip, or else what is on show."""
        dialog = QFileDialog(self, "Save strip")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(["PDF (*.pdf)", "PNG (*.png)"])
        dialog.setDefaultSuffix("pdf")
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kind[:3].lower()))
        dialog.selectFile(export.file_stem(self.strip))
        dialog.fileSelected.connect(self._save)
        dialog.open()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._set_bar()

    def _save(self, name: str) -> None:
        try:
            export.save(self.strip, Path(name))
            self.say(f"Saved {Path(name).name}")
        except InputError as error:
            self.say(f"Not saved: {error}")

    def _scroll_limits(self) -> tuple[float, float]:
        """The earliest and the latest left edge."""
        (first, last), entry = self.strip.chart.extent, self.strip.entry
        last -= self.strip.seconds
        if entry is not None:
            first = min(first, entry.span[0])
            last = max(last, min(entry.start - ONSET_AT * self.strip.seconds, self._analysed))
        return first, max(first, last)

    def _set_bar(self) -> None:
        self._bar.blockSignals(True)
        self._bar.setRange(*(round(edge * TICKS_PER_S) for edge in self._scroll_limits()))
        self._bar.setSingleStep(TICKS_PER_S)
        self._bar.setPageStep(round(self.strip.seconds * TICKS_PER_S))
        self._bar.setValue(round(self.strip.start * TICKS_PER_S))
        self._bar.blockSignals(False)

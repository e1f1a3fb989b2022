"""The review screen: a long recording, by trend, alarm list and beat."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QPainter

from rtmonitor.display.charts.readings import BLANK, elapsed
from rtmonitor.display.review.chart import ReviewChart
from rtmonitor.display.trace.browser import Browser
from rtmonitor.display.trace.trends import Trends
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.application import Frame
from rtmonitor.display.widgets.cautions import Cautions
from rtmonitor.display.widgets.header import HEIGHT, Nameplate
from rtmonitor.display.widgets.history import AlarmList
from rtmonitor.display.widgets.keys import command, scale_commands, soft_keys
from rtmonitor.display.widgets.panel import GAP, Panel, column, row, sized
from rtmonitor.display.widgets.scale import Scale
from rtmonitor.engine.findings import S, V

LIST_WIDTH = 300
REFRESH_MS = 200
LEAST_SPAN_S = 120.0
SEARCH_S = 600.0  # compared with the reference at a time
HERE_S = 0.01  # a beat this near the middle is the one on show, not the next


class Summary(Panel):
    """The recording's totals, and how far the analysis has come."""

    def __init__(self, chart: ReviewChart) -> None:
        super().__init__()
        self._chart = chart
        self.moment = 0.0

    def draw(self, painter: QPainter, box: QRectF) -> None:
        chart, duration = self._chart, self._chart.recording.duration
        labels, rate = chart.beats.labels, chart.beats.mean_rate()
        theme.plate(painter, box, theme.PANEL)
        totals = [("BEATS", f"{len(labels):,}")]
        totals += [("MEAN RATE", f"{rate:.0f} bpm" if rate else BLANK)]
        for name, label in (("VENTRICULAR", V), ("SUPRAVENTRICULAR", S)):
            count = int(np.count_nonzero(labels == label))
            totals += [(name, f"{count:,}  ({count / max(len(labels), 1):.1%})")]
        x = 16.0
        for name, total in totals:
            widths = (
                theme.write(painter, QRectF(x, 8, 200, 16), name, 10, theme.DIM, bold=True),
                theme.write(painter, QRectF(x, 25, 200, 26), total, 19, bold=True),
            )
            x += max(widths) + 36
        state, colour = chart.time_of_day(self.moment), theme.TEXT
        if chart.error or not chart.done:
            progress = f"Analysing: {chart.analysed[-1] / (duration or 1):.0%}"
            state = f"Analysis stopped: {chart.error}" if chart.error else progress
            colour = theme.NOTICE
        line = QRectF(x, 8, box.width() - x - 12, 24)
        theme.write(painter, line, state, 15, colour, theme.RIGHT, bold=True)
        caveat = "Not a medical device"
        theme.write(painter, line.translated(0, 22), caveat, 10, theme.DIM, theme.RIGHT)


class ReviewTrends(Trends):
    """The whole recording, or a part around the cursor."""

    def __init__(self, chart: ReviewChart) -> None:
        super().__init__(chart, stacked=True)
        self._duration = self._span = max(chart.recording.duration, 1.0)
        self._start = self._moment = 0.0
        self._cursors: list[Any] = []
        for plot in (self.rate_plot, self.pvc_plot):
            self._cursors.append(pg.InfiniteLine(pen=pg.mkPen(theme.ACCENT, width=2)))
            plot.addItem(self._cursors[-1])

    def follow(self, moment: float) -> None:
        self._moment = moment
        for cursor in self._cursors:
            cursor.setValue(moment)
        if not self._start <= moment <= self._start + self._span:
            self.zoom(1)

    def zoom(self, factor: float) -> None:
        self._span = min(max(self._span / factor, LEAST_SPAN_S), self._duration)
        self._start = min(max(self._moment - self._span / 2, 0), self._duration - self._span)
        self.refresh()

    def refresh(self) -> None:
        self.plot(self._start, self._start + self._span, elapsed, 0)


class ReviewWindow(Frame):
    """Any part can be seen at once; labels and alarms appear as the analysis reaches them."""

    def __init__(self, chart: ReviewChart) -> None:
        super().__init__(f"{chart.name}: review")
        self.chart = chart
        self.browser = Browser(chart, Scale(), "Recording")
        self.trends = sized(ReviewTrends(chart), height=190)
        self.alarms = sized(AlarmList(chart, detailed=True, newest_first=False), width=LIST_WIDTH)
        self._summary = Summary(chart)
        self._compared = False
        self._found: float | None = None
        nameplate, recording = sized(Nameplate(), width=LIST_WIDTH, height=HEIGHT), chart.recording
        facts = f"Review  ·  {elapsed(recording.duration)}  ·  {recording.fs:g} Hz"
        nameplate.present(chart.name, facts, simulated=chart.simulated)
        layout = column(
            row(nameplate, self._summary, grows=1),
            Cautions(),
            row(self.alarms, column(self.trends, self.browser, grows=1), grows=1),
            soft_keys(*self._commands(), self.help),
            grows=2,
        )
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        self.setLayout(layout)
        self.alarms.chosen.connect(self.browser.open)
        self.trends.chosen.connect(self._go_to)
        self.browser.moved.connect(self._follow)
        self._timer = QTimer(self, interval=REFRESH_MS)
        self._timer.timeout.connect(self.present)
        self._timer.start()

    def present(self) -> None:
        """Take in what the analysis has found."""
        chart = self.chart
        if not chart.done:
            chart.refresh()
            for part in (self.alarms, self.trends, self.browser):
                part.refresh()
            self._summary.update()
        if chart.compared != self._compared:
            self._compared = chart.compared
            self._differs.setEnabled(chart.compared)
            self.browser.redraw()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.chart.close()

    def _commands(self) -> list[QAction]:
        add, browser, strip = command, self.browser, self.browser.strip
        self._differs = add(self, "Next difference", ["D"], self._find_difference, "", "compare")
        self._differs.setEnabled(False)
        shown = [
            add(self, "Previous alarm", ["Up"], lambda: self.alarms.step(-1), "", "previous"),
            add(self, "Next alarm", ["Down"], lambda: self.alarms.step(1), "", "next"),
            add(self, "Filter", ["P"], self.alarms.next_filter, "Only graver priorities", "alarm"),
            add(self, "Previous PVC", ["Shift+V"], lambda: self._find_pvc(-1), "", "back"),
            add(self, "Next PVC", ["V"], lambda: self._find_pvc(1), "", "forward"),
            self._differs,
            add(self, "Zoom trend", ["+", "="], lambda: self.trends.zoom(4), "", "inside"),
            *scale_commands(self, strip.scale, browser.redraw),
            add(self, "Save strip", ["Ctrl+S"], browser.ask_to_save, "Save as PDF or PNG", "save"),
        ]
        add(self, "Zoom out of the trend", ["-"], lambda: self.trends.zoom(1 / 4))
        add(self, "Reference labels", ["R"], self._toggle_reference)
        add(self, "Scroll back", ["Left"], lambda: browser.scroll_by(-1))
        add(self, "Scroll on", ["Right"], lambda: browser.scroll_by(1))
        add(self, "A page back", ["PgUp"], lambda: browser.scroll_by(-strip.seconds))
        add(self, "A page on", ["PgDown", "Space"], lambda: browser.scroll_by(strip.seconds))
        add(self, "The start", ["Home"], lambda: self._go_to(0))
        add(self, "The end", ["End"], lambda: self._go_to(math.inf))
        return shown

    @property
    def _middle(self) -> float:
        return self.browser.strip.start + self.browser.strip.seconds / 2

    def _follow(self) -> None:
        self._found = None
        self.trends.follow(self._middle)
        self._summary.moment = self.browser.strip.start
        self._summary.update()

    def _go_to(self, moment: float) -> None:
        self.browser.open(None)
        self.browser.centre_on(moment)

    def _visit(self, moments: Iterable[float], what: str) -> None:
        moment = next(iter(moments), None)
        if moment is None:
            self.browser.say(f"No {what}" + " so far" * (not self.chart.done))
            return
        self._go_to(moment)
        self._found = moment  # near either end, it cannot be brought to the middle
        self.browser.say(f"At {elapsed(moment)}")

    @property
    def _here(self) -> float:
        if self._found is not None:
            return self._found
        return self._middle if self.browser.strip.start > 0 else 0.0

    def _find_pvc(self, direction: int) -> None:
        times = self.chart.beats.times[self.chart.beats.labels == V]
        beyond = times[(times - self._here) * direction > HERE_S][::direction]
        self._visit(beyond[:1].tolist(), "later PVC" if direction > 0 else "earlier PVC")

    def _find_difference(self) -> None:
        starts = np.arange(self._here + HERE_S, self.chart.analysed[-1], SEARCH_S).tolist()
        marks = (mark for start in starts for mark in self.chart.marks(start, start + SEARCH_S))
        self._visit((mark.time for mark in marks if mark.differs), "later difference")

    def _toggle_reference(self) -> None:
        self.chart.comparing = not self.chart.comparing
        self.present()

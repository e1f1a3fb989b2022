"""The live trace. Each frame repaints only the few columns that the erase bar has passed."""

import math
from collections.abc import Iterable
from typing import cast

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QResizeEvent, QShowEvent

from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.reference import Mark
from rtmonitor.display.trace.sheet import Sheet
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.scale import STANDARD_GAIN, Scale
from rtmonitor.engine.findings import ENGINE_HZ

ERASE_MM = 5.0
FIT_SAMPLES = 8 * ENGINE_HZ
REFIT_SAMPLES = ENGINE_HZ // 2
RELABEL_SAMPLES = ENGINE_HZ // 10


class Sweep(Sheet):
    """Writes from left to right over its last pass. Call `advance` once a frame."""

    chart: LiveChart

    def __init__(self, chart: LiveChart, scale: Scale, *, compact: bool = False) -> None:
        super().__init__(chart, scale, compact=compact)
        self.paper = self.blank_paper()
        self.marks: set[Mark] = set()
        self._head = self._fitted_at = self._labelled_at = chart.head
        self._appearance: object = None
        self._background: QPixmap | None = None

    def advance(self) -> None:
        """Move the erase bar to the chart's newest sample, and refit the gain if it is due."""
        chart, before = self.chart, self._head
        self._head = head = chart.head
        appearance = (
            *(self.scale.speed, self.scale.gain, self.devicePixelRatioF()),
            *(chart.leads, chart.calibrated, chart.compared, chart.epoch, chart.readings.blind),
            chart.bed.problem,
        )
        changed = appearance != self._appearance
        if changed or abs(head - self._fitted_at) >= REFIT_SAMPLES:
            self._appearance, self._fitted_at = appearance, head
            recent = chart.trace(head - FIT_SAMPLES, head)
            # Without beats there is nothing worth magnifying.
            paper = self.fitted(self.blank_paper(), recent, may_grow=bool(chart.readings.rate))
            if changed or paper != self.paper:
                self.paper, self._background = paper, None
                self.update()
        if head > before:
            self._invalidate(before, head)
            self._invalidate(before + self._erased, head + self._erased)
        if changed or head == before or abs(head - self._labelled_at) >= RELABEL_SAMPLES:
            self._update_labels()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._appearance = None
        self.advance()

    def showEvent(self, event: QShowEvent) -> None:
        self._appearance = None
        self.advance()

    def paintEvent(self, event: QPaintEvent) -> None:
        paper, background = self.paper, self._background or self._draw_background()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, background)
            for area in cast("Iterable[QRect]", event.region()):
                painter.setClipRect(area)
                if area.bottom() >= paper.top:
                    for start, stop in self._visible_spans(area.left() - 2, area.right() + 3):
                        paper.draw_trace(painter, self.chart.trace(start, stop), self._x(start))
                if area.top() < paper.top:
                    left, right = area.left() - paper.text, area.right() + paper.text
                    placed = [(self._x(round(m.time * ENGINE_HZ)), m) for m in self.marks]
                    paper.draw_marks(painter, [(x, m) for x, m in placed if left <= x <= right])

    @property
    def _erased(self) -> int:
        """Samples in the erase bar."""
        return round(ERASE_MM * ENGINE_HZ / self.paper.speed)

    def _x(self, index: int) -> float:
        return self.paper.left + index % self.paper.samples * self.paper.step

    def _visible_spans(self, left: float, right: float) -> list[tuple[int, int]]:
        """The ranges of sample indices between two x positions, in this pass and the last."""
        paper, head, across = self.paper, self._head, self.paper.samples
        first = max(math.floor((left - paper.left) / paper.step), 0)
        last = min(math.ceil((right - paper.left) / paper.step) + 1, across)
        origin, oldest = head - head % across, head - across + self._erased
        spans = [(max(o + first, oldest), min(o + last, head)) for o in (origin, origin - across)]
        return [(start, stop) for start, stop in spans if start < stop]

    def _invalidate(self, start: int, stop: int) -> None:
        """Ask for the lanes to be repainted over some indices."""
        paper = self.paper
        left, width = self._x(start), (stop - start) * paper.step
        for x in (left, left - paper.samples * paper.step):  # the second is what wraps round
            area = QRectF(x - 3, paper.top, width + 6, paper.height)
            if area.right() > paper.left:
                self.update(area.toAlignedRect())

    def _update_labels(self) -> None:
        paper, self._labelled_at = self.paper, self._head
        oldest = self._head - paper.samples + self._erased
        marks = set(self.chart.marks(oldest / ENGINE_HZ, self._head / ENGINE_HZ))
        for mark in marks ^ self.marks:
            x = self._x(round(mark.time * ENGINE_HZ))
            self.update(QRectF(x - paper.text, 0, 2 * paper.text, paper.top).toAlignedRect())
        self.marks = marks

    def _draw_background(self) -> QPixmap:
        paper, chart, ratio = self.paper, self.chart, self.devicePixelRatioF()
        self._background = QPixmap(
            math.ceil(self.width() * ratio), math.ceil(self.height() * ratio)
        )
        self._background.setDevicePixelRatio(ratio)
        self._background.fill(paper.ink.ground)
        with QPainter(self._background) as painter:
            paper.draw_grid(painter)
            size = paper.text
            corner = QRectF(0.6 * size, paper.height - 2 * size, paper.width - 1.2 * size, 2 * size)
            for lead in range(len(paper.lanes) * bool(chart.readings.blind)):
                # Without this notice, the flat line could be taken for asystole.
                above = QRectF(0, paper.baseline(lead) - 3 * size, paper.width, 2.5 * size)
                notice, colour = chart.readings.blind.upper(), theme.ALARM["medium"]
                theme.write(painter, above, notice, 1.5 * size, colour, theme.CENTRE, bold=True)
            if chart.readings.blind:
                below = QRectF(paper.left, paper.baseline(0), paper.width - paper.left, 1.6 * size)
                theme.write(painter, below, chart.bed.problem, size, theme.TEXT, theme.CENTRE)
            if self.compact:
                gain = f"×{paper.lanes[0].gain / STANDARD_GAIN:g}" if chart.calibrated else "uncal."
                line = QRectF(0, paper.top + 2, paper.left, 1.3 * size)
                theme.write(painter, line, chart.leads[0], size, theme.ECG, theme.CENTRE, bold=True)
                line.translate(0, line.height())
                theme.write(painter, line, gain, size, theme.DIM, theme.CENTRE)
            else:
                paper.draw_legend(painter, chart.leads, calibrated=chart.calibrated)
                speed = f"{paper.speed:g} mm/s"
                theme.write(painter, corner, speed, 0.85 * size, theme.DIM, theme.RIGHT)
        return self._background

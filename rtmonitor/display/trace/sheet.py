"""The base of the sweep and the frozen strip: a widget of ECG paper, scaled to the signal."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from rtmonitor.display.charts.chart import Chart, Trace
from rtmonitor.display.trace.paper import Paper
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.scale import Fit, Lane, Scale

# A monitor is read from across the room, so its millimetre grows with the window.
MM = 5.0
LEAST_LANE_MM = 30
LEAST_WIDTH_MM = 110  # over 4 s at the usual speed: enough to tell a rhythm by
SMALLEST_MM = 2.0


class Sheet(QWidget):
    """Shows every lead of a chart."""

    def __init__(self, chart: Chart, scale: Scale) -> None:
        super().__init__()
        self.chart, self.scale = chart, scale
        self._fit = Fit(scale)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def blank_paper(self) -> Paper:
        """The geometry for the present size, before any gain is fitted."""
        zoom, ratio = theme.scale_of(self), self.devicePixelRatioF()
        paper = Paper(
            self.width(),
            self.height(),
            MM * zoom,
            self.scale.speed,
            (Lane(),) * len(self.chart.leads),
            label_rows=2 if self.chart.compared else 1,
            text=14 * zoom,
        )
        room = min(paper.lane_height / LEAST_LANE_MM, paper.width / LEAST_WIDTH_MM)
        mm = max(min(paper.mm, room), SMALLEST_MM)
        # Whole pixels of the screen, or the squares would come out uneven.
        return replace(paper, mm=round(mm * ratio) / ratio)

    def fitted(self, paper: Paper, trace: Trace, *, may_grow: bool = True) -> Paper:
        """The same paper with lanes that suit `trace`."""
        lanes = self._fit.lanes(
            trace[:, : len(paper.lanes)],
            max(paper.lane_height / paper.mm, 1),
            calibrated=self.chart.calibrated,
            may_grow=may_grow,
        )
        return replace(paper, lanes=lanes)

"""The inside view: what the detector and the classifier see."""

import math
import time

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from rtmonitor.display.charts.chart import Trace
from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.trace.paper import SCREEN
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import GAP, Panel
from rtmonitor.display.widgets.theme import CENTRE, DIM, RIGHT, write
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.live.inside import InsideView

REFRESH_S = 0.05
SIDE_WIDTH, NAME_WIDTH, TITLE_HEIGHT = 310, 96, 28
TEMPLATES = 6
WINDOWS = ("P", "QRS", "ST-T")
SERIES = ("ECG", "Smooth 2²", "Detail 2³", "Detail 2⁴")
DETAIL, STRENGTH = "#7fc4ff", "#e6edf5"


class Inside(Panel):
    """Wavelet scales and threshold on the left; templates and curve lengths on the right."""

    def __init__(self, chart: LiveChart) -> None:
        super().__init__()
        self._chart = chart
        self._view: InsideView | None = None
        self._refreshed = -math.inf

    def present(self) -> None:
        """Fetch the engine's state again, at most every `REFRESH_S`."""
        if time.monotonic() - self._refreshed >= REFRESH_S:
            self._refreshed = time.monotonic()
            self._view = self._chart.bed.inside_view() or self._view
            self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if (view := self._view) is None:
            return
        scales = box.adjusted(0, 0, -SIDE_WIDTH - GAP, 0)
        lengths = QRectF(scales.right() + GAP, box.bottom() - 156, SIDE_WIDTH, 156)
        templates = QRectF(lengths.left(), 0, SIDE_WIDTH, lengths.top() - GAP)
        self._draw_scales(painter, _card(painter, scales, "QRS DETECTION, LAST 4 s"), view)
        _draw_templates(painter, _card(painter, templates, "TEMPLATES"), view)
        _draw_lengths(painter, _card(painter, lengths, "CURVE LENGTHS OF THE LAST BEAT"), view)

    def _draw_scales(self, painter: QPainter, box: QRectF, view: InsideView) -> None:
        chart = self._chart
        lanes = [(f"ECG {chart.leads[min(view.lead, len(chart.leads) - 1)]}", view.ecg, theme.ECG)]
        lanes += [(f"Symlet {name}", detail, DETAIL) for name, detail in view.scales.items()]
        plots = box.adjusted(NAME_WIDTH, 0, 0, 0)
        painter.fillRect(plots, QColor(theme.BLACK))
        start, seconds = chart.bed.origin + view.start, len(view.ecg) / ENGINE_HZ
        for mark in chart.marks(start, start + seconds):
            x = plots.left() + plots.width() * (mark.time - start) / seconds
            painter.setPen(QPen(QColor(theme.LINE), 0))
            painter.drawLine(QLineF(x, plots.top() + 20, x, plots.bottom()))
            colour = SCREEN.ventricular if mark.ours in "VF" else SCREEN.normal
            write(painter, QRectF(x - 10, plots.top(), 20, 20), mark.ours, 13, colour, CENTRE)
        height = (box.height() - 20) / (len(lanes) + 1)
        lane = QRectF(plots.left(), box.top() + 20, plots.width(), height - 6)
        for name, series, colour in lanes:
            write(painter, QRectF(box.left(), lane.top(), NAME_WIDTH, height), name, 12, colour)
            _draw_wave(painter, lane, series, -_axis_limit(series), _axis_limit(series), colour)
            lane.translate(0, height)
        name_box = QRectF(box.left(), lane.top(), NAME_WIDTH, height)
        write(painter, name_box.translated(0, -9), "Strength", 12, STRENGTH)
        write(
            painter, name_box.translated(0, 9), f"Threshold {view.threshold:.2f}", 12, theme.NOTICE
        )
        top = max(_axis_limit(view.strength), 1.5)
        _draw_wave(painter, lane, view.strength, 0, top, STRENGTH)
        y = lane.bottom() - lane.height() * min(view.threshold / top, 1)
        painter.setPen(QPen(QColor(theme.NOTICE), 1.2, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(lane.left(), y, lane.right(), y))


def _card(painter: QPainter, box: QRectF, title: str) -> QRectF:
    theme.plate(painter, box, theme.PANEL)
    line = QRectF(box.left() + 12, box.top(), box.width(), TITLE_HEIGHT)
    write(painter, line, title, 10, DIM, bold=True)
    return box.adjusted(12, TITLE_HEIGHT, -10, -10)


def _axis_limit(series: Trace) -> float:
    """The peak size rounded up to half an octave, so that the axis seldom changes."""
    peak = max(float(np.abs(np.nan_to_num(series)).max(initial=0)), 0.1)
    return float(2 ** (math.ceil(2 * math.log2(peak)) / 2))


def _draw_wave(
    painter: QPainter, box: QRectF, series: Trace, low: float, high: float, colour: str
) -> None:
    xs = np.linspace(box.left(), box.right(), len(series))
    ys = box.bottom() - (series.astype(float) - low) / (high - low) * box.height()
    painter.setPen(QPen(QColor(colour), 0))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPath(pg.arrayToQPath(xs, ys, connect="finite"))


def _draw_templates(painter: QPainter, box: QRectF, view: InsideView) -> None:
    shown = view.templates[:TEMPLATES]
    if not shown:
        write(painter, box, "None learnt yet", 12, DIM, CENTRE)
        return
    waves = [t.wave[:, min(view.lead, t.wave.shape[1] - 1)] for t in shown]
    top, (columns, rows) = _axis_limit(np.concatenate(waves)), (2, 1) if len(shown) < 3 else (3, 2)
    width, height = (box.width() + 4) / columns, (box.height() + 4) / rows
    for index, (template, wave) in enumerate(zip(shown, waves, strict=True)):
        line, place = divmod(index, columns)
        cell = QRectF(box.left() + place * width, box.top() + line * height, width - 4, height - 4)
        painter.fillRect(cell, QColor(theme.BLACK))
        colour = SCREEN.ventricular if template.label in "VF" else theme.ECG
        _draw_wave(painter, cell.adjusted(4, 16, -4, -16), wave, -top, top, colour)
        text = QRectF(cell.left() + 6, cell.top() + 2, cell.width() - 12, 16)
        write(painter, text, template.label, 12, colour, bold=True)
        write(painter, text, "dominant" * template.normal, 10, DIM, RIGHT)
        text.moveBottom(cell.bottom() - 2)
        write(painter, text, f"×{template.count}", 10, DIM)
        write(painter, text, f"{template.qrs_width * 1000:.0f} ms", 10, DIM, RIGHT)


def _draw_lengths(painter: QPainter, box: QRectF, view: InsideView) -> None:
    if not view.curve_lengths:
        write(painter, box, "No beat yet", 12, DIM, CENTRE)
        return
    lengths = np.nan_to_num(np.reshape(view.curve_lengths, (len(SERIES), len(WINDOWS))))
    width, height = (box.width() - 72) / len(WINDOWS), (box.height() - 18) / len(SERIES)
    for place, window in enumerate(WINDOWS):
        heading = QRectF(box.left() + 72 + place * width, box.top(), width - 4, 16)
        write(painter, heading, window, 11, DIM, CENTRE)
    for line, name in enumerate(SERIES):
        y = box.top() + 20 + line * height
        write(painter, QRectF(box.left(), y, 72, height - 4), name, 11, DIM)
        for place, length in enumerate(lengths[line]):
            cell = QRectF(box.left() + 72 + place * width, y, width - 4, height - 4)
            painter.fillRect(cell, QColor(theme.BLACK))
            share = max(length, 0) / max(lengths[line].max(), 1e-6)
            painter.fillRect(cell.adjusted(0, 0, (share - 1) * cell.width(), 0), QColor("#17406f"))
            write(painter, cell.adjusted(0, 0, -6, 0), f"{length:.2f}", 12, align=RIGHT)

"""The average beat, with the points that the intervals and ST levels are measured between."""

import math
import time
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from rtmonitor.display.charts.chart import Trace
from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.readings import st_level
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import GAP, Panel
from rtmonitor.display.widgets.theme import CENTRE, DIM, RIGHT, write
from rtmonitor.engine.findings import BOUNDARIES, ENGINE_HZ
from rtmonitor.live.inside import AverageBeat
from rtmonitor.live.wording import INTERVAL_NAMES

REFRESH_S = 0.25
BEFORE_S, AFTER_S = 0.4, 0.64  # shown around the R wave
GRID_S = 0.04  # a small square of ECG paper
GRID_STEPS_MV = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
MOST_GRID_LINES = 30
LEAST_SPAN_MV = 1.0
TITLE_HEIGHT, BRACKET_HEIGHT = 24, 18
# Each interval's first and last point, and its row beneath the beat.
BRACKETS = {
    "pr": ("p_onset", "qrs_onset", 1),
    "qrs": ("qrs_onset", "qrs_offset", 0),
    "qt": ("qrs_onset", "t_offset", 1),
}


class Axes(NamedTuple):
    """Places seconds from the R wave, and levels from `low` to `high`, in a box."""

    box: QRectF
    low: float
    high: float

    def x(self, seconds: float) -> float:
        return self.box.left() + self.box.width() * (seconds + BEFORE_S) / (BEFORE_S + AFTER_S)

    def y(self, level: float) -> float:
        return self.box.bottom() - self.box.height() * (level - self.low) / (self.high - self.low)


class AverageBeatView(Panel):
    """Takes the place of the sweep. The leads stand side by side, at one scale."""

    def __init__(self, chart: LiveChart) -> None:
        super().__init__()
        self._chart, self._refreshed = chart, -math.inf
        self.beat: AverageBeat | None = None

    def present(self) -> None:
        """Fetch the beat again, at most every `REFRESH_S`."""
        if time.monotonic() - self._refreshed >= REFRESH_S:
            self._refreshed = time.monotonic()
            measured = any(self._chart.readings.intervals)
            self.beat = (self._chart.bed.average_beat() or self.beat) if measured else None
            self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        chart, beat = self._chart, self.beat
        theme.plate(painter, box, theme.PANEL)
        title = QRectF(12, 0, box.width() - 24, TITLE_HEIGHT)
        write(painter, title, "AVERAGE NORMAL BEAT", 10, DIM, bold=True)
        if beat is None:
            readings = chart.readings  # with intervals, the engine was merely busy
            reason = (
                "" if any(readings.intervals) else readings.unmeasured or readings.rhythm.lower()
            )
            write(
                painter, box, ": ".join(filter(None, ["No average beat", reason])), 15, DIM, CENTRE
            )
            return
        low, high = _level_range(beat.wave, LEAST_SPAN_MV * chart.calibrated)
        steps = [step for step in GRID_STEPS_MV if (high - low) / step <= MOST_GRID_LINES]
        step = steps[0] if steps and chart.calibrated else None
        grid = f"Grid: {1000 * GRID_S:g} ms" + (f" by {step:g} mV" if step else "")
        write(painter, title, grid + ", uncalibrated" * (not chart.calibrated), 10, DIM, RIGHT)
        leads = beat.wave.shape[1]
        width = min((box.width() - 16 + GAP) / leads - GAP, 2.2 * box.height())
        left = (box.width() - leads * (width + GAP) + GAP) / 2
        lane = QRectF(left, TITLE_HEIGHT, width, box.height() - TITLE_HEIGHT - 8)
        for lead, name in enumerate(chart.leads[:leads]):
            painter.fillRect(lane, QColor(theme.BLACK))
            axes = Axes(lane.adjusted(0, 0, 0, -2 * BRACKET_HEIGHT - 4), low, high)
            if np.isfinite(beat.wave[:, lead]).all():
                _draw_grid(painter, axes, step)
                self._draw_intervals(painter, axes, beat)
                _draw_wave(painter, axes, beat, lead)
                self._draw_st(painter, axes, beat, lead)
            else:
                write(painter, lane, "Too few clean beats", 13, DIM, CENTRE)
            heading = QRectF(lane.left() + 8, lane.top() + 4, 0.3 * width, 18)
            write(painter, heading, name, 13, theme.ECG, bold=True)
            lane.translate(width + GAP, 0)

    def _draw_intervals(self, painter: QPainter, axes: Axes, beat: AverageBeat) -> None:
        """Only what the numbers show is marked: in AF, a wave before the QRS is no P wave."""
        shown = dict(zip(INTERVAL_NAMES, self._chart.readings.intervals, strict=True))
        foot = axes.box.bottom()
        for name in BOUNDARIES:
            if name in beat.points and (shown["pr"] or not name.startswith("p_")):
                x = axes.x(beat.points[name])
                painter.setPen(QPen(QColor(theme.ACCENT), 1, Qt.PenStyle.DashLine))
                painter.drawLine(QLineF(x, axes.box.top() + TITLE_HEIGHT, x, foot))
        for name, (first, last, row) in BRACKETS.items():
            if shown[name] and first in beat.points and last in beat.points:
                left, right = axes.x(beat.points[first]), axes.x(beat.points[last])
                y = foot + (row + 0.5) * BRACKET_HEIGHT
                painter.setPen(QPen(QColor(theme.ACCENT), 1.2))
                painter.drawLine(QLineF(left, y, right, y))
                painter.drawLines([QLineF(x, y - 5, x, y + 5) for x in (left, right)])
                before = name == "pr"
                text = QRectF(
                    max(left - 65, axes.box.left()) if before else right + 5, y - 8, 60, 16
                )
                if (before and text.right() > left) or text.right() > axes.box.right():
                    text.moveTo(left if before else right - 60, y - 20)
                words = f"{INTERVAL_NAMES[name]} {shown[name]}"
                write(painter, text, words, 12, align=RIGHT if before else theme.LEFT, bold=True)

    def _draw_st(self, painter: QPainter, axes: Axes, beat: AverageBeat, lead: int) -> None:
        levels = self._chart.readings.st_level
        if lead >= len(levels) or levels[lead] is None:
            return
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.NOTICE))
        for name in ("isoelectric", "st"):
            index = min(beat.r_wave + round(beat.points[name] * ENGINE_HZ), len(beat.wave) - 1)
            centre = QPointF(axes.x(beat.points[name]), axes.y(float(beat.wave[index, lead])))
            painter.drawEllipse(centre, 3.5, 3.5)
        after_ms = round(1000 * (beat.points["st"] - beat.points["qrs_offset"]), -1)
        words = f"ST {st_level(levels[lead])} mV at J + {after_ms:.0f} ms"
        line = QRectF(axes.box.left(), axes.box.top() + 4, axes.box.width() - 8, 18)
        write(painter, line, words, 12, theme.NOTICE, RIGHT)


def _level_range(wave: Trace, least_span: float) -> tuple[float, float]:
    """Round limits around all leads and the isoelectric level, which seldom change."""
    known = np.nan_to_num(wave)
    low, high = float(known.min(initial=0)), float(known.max(initial=0))
    span = max(high - low, least_span) or 1.0
    step, middle = 2.0 ** math.floor(math.log2(span / 6)), (low + high) / 2
    low, high = middle - 0.54 * span, middle + 0.6 * span  # the lead's name stands at the top
    return math.floor(low / step) * step, math.ceil(high / step) * step


def _draw_grid(painter: QPainter, axes: Axes, step_mv: float | None) -> None:
    box = axes.box
    xs = map(axes.x, np.arange(-BEFORE_S, AFTER_S, GRID_S).tolist())
    lines = [QLineF(x, box.top(), x, box.bottom()) for x in xs]
    if step_mv:
        counts = range(math.ceil(axes.low / step_mv), math.floor(axes.high / step_mv) + 1)
        lines += [
            QLineF(box.left(), y, box.right(), y) for y in (axes.y(n * step_mv) for n in counts)
        ]
    painter.setPen(QPen(QColor(theme.RAISED), 0))
    painter.drawLines(lines)
    painter.setPen(QPen(theme.tint(DIM, 0.7), 0))
    painter.drawLine(QLineF(box.left(), axes.y(0), box.right(), axes.y(0)))


def _draw_wave(painter: QPainter, axes: Axes, beat: AverageBeat, lead: int) -> None:
    points = [
        QPointF(axes.x((index - beat.r_wave) / ENGINE_HZ), axes.y(level))
        for index, level in enumerate(beat.wave[:, lead].tolist())
    ]
    painter.setPen(QPen(QColor(theme.ECG), 1.8))
    painter.drawPolyline(QPolygonF(points))

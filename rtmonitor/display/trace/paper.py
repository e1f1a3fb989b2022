"""ECG paper: the grid, traces and beat labels that sweep, strips and saved files all draw."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from rtmonitor.display.charts.chart import Trace
from rtmonitor.display.charts.reference import Mark
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.scale import Lane
from rtmonitor.display.widgets.theme import CENTRE, write
from rtmonitor.engine.findings import ENGINE_HZ

GUTTER_MM = 10  # for the calibration pulse
FINEST_GRID = 3.5  # pixels between lines; any finer is a haze
STROKE_SAMPLES = 24  # Qt's cost of filling a stroke grows faster than its length


@dataclass(frozen=True, slots=True)
class Ink:
    """The colours of one kind of paper."""

    ground: str
    fine: str
    bold: str
    trace: str
    note: str
    normal: str
    ectopic: str
    ventricular: str
    dispute: str


SCREEN = Ink(
    theme.BLACK, "#0a120f", "#172a22", theme.ECG, theme.DIM, "#9fb0c3", "#7fc4ff", "#ff9f43",
    theme.NOTICE,
)  # fmt: skip
PRINT = Ink(
    "#ffffff", "#fbe3e3", "#f0a8a8", "#000000", "#444444", "#444444", "#0b57b0", "#c02800",
    "#7a2fd0",
)  # fmt: skip


@dataclass(frozen=True)
class Paper:
    """The geometry of a sheet, in a painter's units."""

    width: float
    height: float
    mm: float
    """The side of a small square."""
    speed: float
    lanes: tuple[Lane, ...]
    label_rows: int = 1
    text: float = 13.0
    """The size of lettering."""
    ink: Ink = SCREEN
    gutter_mm: float = GUTTER_MM

    @cached_property
    def left(self) -> float:
        """Where the traces begin."""
        return self.gutter_mm * self.mm

    @cached_property
    def top(self) -> float:
        """Where the labels end and the lanes begin."""
        return round((self.label_rows * 1.45 + 0.4 * bool(self.label_rows)) * self.text)

    @cached_property
    def step(self) -> float:
        """The distance from one sample to the next."""
        return self.mm * self.speed / ENGINE_HZ

    @cached_property
    def samples(self) -> int:
        """The number of samples that fit across."""
        return max(math.floor((self.width - self.left) / self.step + 1e-6), 2)

    @cached_property
    def lane_height(self) -> float:
        """The height that each lead has."""
        return (self.height - self.top) / len(self.lanes)

    def baseline(self, lead: int) -> float:
        """The y of a lead's 0 mV, moved onto a line of the grid."""
        below_top = self.lane_height * (lead + self.lanes[lead].baseline)
        return self.top + round(below_top / self.mm) * self.mm

    def draw_grid(self, painter: QPainter, shift: float = 0.0) -> None:
        """Squares of 1 and 5 mm, moved left by `shift`."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(QRectF(0, 0, self.width, self.height), QColor(self.ink.ground))
        for colour, side in ((self.ink.fine, self.mm), (self.ink.bold, 5 * self.mm)):
            if side >= FINEST_GRID:
                columns = np.arange((self.left - shift) % side, self.width + 0.01, side)
                rows = np.arange(self.top, self.height + 0.01, side)
                painter.setPen(QPen(QColor(colour), 0 if self.ink is SCREEN else 0.12 * self.mm))
                painter.drawLines([QLineF(x, self.top, x, self.height) for x in columns])
                painter.drawLines([QLineF(0, y, self.width, y) for y in rows])

    def draw_legend(self, painter: QPainter, leads: Sequence[str], *, calibrated: bool) -> None:
        """Each lead's name, gain and 1 mV pulse."""
        size, ink = self.text, self.ink
        for lead, (name, lane) in enumerate(zip(leads, self.lanes, strict=False)):
            box = QRectF(self.left, self.top + lead * self.lane_height, 12 * size, 2 * size)
            box.translate(write(painter, box, name, 1.25 * size, ink.trace, bold=True) + size, 0)
            gain = f"{lane.gain:g} mm/mV" if calibrated else "uncalibrated"
            write(painter, box, gain, 0.85 * size, ink.note)
            if calibrated:
                zero = max(self.baseline(lead), box.top() + (lane.gain + 1) * self.mm)
                high = zero - lane.gain * self.mm
                corners = [(1, zero), (2.5, zero), (2.5, high), (7.5, high), (7.5, zero), (9, zero)]
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(ink.note), 0.1 * size))
                painter.drawPolyline([QPointF(x * self.mm, y) for x, y in corners])
                caption = QRectF(0, zero + 0.2 * size, max(self.left, 2.4 * size), 1.2 * size)
                write(painter, caption, "1 mV", 0.8 * size, ink.note, CENTRE)
        if self.label_rows > 1:
            for row, caption_text in enumerate(("Ours", "Ref.")):
                box = self._label_box(0, row).adjusted(1.4 * size, 0, self.left, 0)
                write(painter, box, caption_text, 0.8 * size, ink.note)

    def draw_trace(self, painter: QPainter, trace: Trace, x: float, stride: float = 1) -> None:
        """Draw mV, shaped (n, leads), from `x` on and `stride` samples apart. NaN leaves a gap."""
        painter.setPen(self._pen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        # Plain Python: a frame has a dozen samples, for which NumPy's overhead would dominate.
        step, top, bottom = stride * self.step, self.top + self._pen.widthF(), self.height - 1
        for lead, (lane, samples) in enumerate(zip(self.lanes, trace.T.tolist(), strict=False)):
            zero, gain = self.baseline(lead), lane.gain * self.mm
            stroke: list[QPointF] = []
            for index, sample in enumerate(samples):
                if math.isnan(sample):
                    if stroke:
                        painter.drawPolyline(stroke)
                        stroke = []
                    continue
                y = zero - sample * gain
                stroke.append(QPointF(x + index * step, top if y < top else min(y, bottom)))
                if len(stroke) > STROKE_SAMPLES:
                    painter.drawPolyline(stroke)
                    stroke = stroke[-1:]
            painter.drawPolyline(stroke)

    def draw_marks(self, painter: QPainter, marks: Iterable[tuple[float, Mark]]) -> None:
        """Draw beat labels, each at its x. One that differs from the reference is boxed."""
        ink = self.ink
        for x, mark in marks:
            if mark.differs:
                box = self._label_box(x, 0).united(self._label_box(x, 1))
                theme.plate(painter, box, theme.tint(ink.dispute, 0.2), ink.dispute)
            for row, letter in enumerate((mark.ours, mark.theirs)[: self.label_rows]):
                colour = {"V": ink.ventricular, "F": ink.ventricular, "S": ink.ectopic}.get(letter)
                box, bold = self._label_box(x, row), colour is not None
                write(painter, box, letter, self.text, colour or ink.normal, CENTRE, bold=bold)

    @cached_property
    def _pen(self) -> QPen:
        pen = QPen(QColor(self.ink.trace), (0.125 if self.ink is SCREEN else 0.085) * self.text)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)  # so that it matters not where strokes meet
        return pen

    def _label_box(self, x: float, row: int) -> QRectF:
        size = self.text
        return QRectF(x - 0.75 * size, (0.2 + 1.45 * row) * size, 1.5 * size, 1.45 * size)


def extremes_of(trace: Trace, group: int) -> Trace:
    """The lowest and highest of each `group` samples, in the order in which the trace has them."""
    groups = trace[: len(trace) // group * group].reshape(-1, group, trace.shape[1])
    extremes = np.sort(groups, axis=1)[:, :: group - 1]
    falling = groups[:, :1] > groups[:, -1:]
    return np.where(falling, extremes[:, ::-1], extremes).reshape(-1, trace.shape[1])

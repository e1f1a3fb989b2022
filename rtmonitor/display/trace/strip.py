"""A still stretch of the trace, which scrolls and can be measured."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent

from rtmonitor.display.charts.chart import USER_MARK, Chart, Entry
from rtmonitor.display.trace.calipers import Calipers, tip_at
from rtmonitor.display.trace.paper import SCREEN, Paper, extremes_of
from rtmonitor.display.trace.sheet import Sheet
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.scale import Scale
from rtmonitor.engine.findings import ENGINE_HZ

GRIP = 8  # pixels within which a press takes hold of a leg of the calipers
# Where this many samples lie within the width of the pen, only their extremes are drawn.
GROUP, MAX_GROUP_PIXELS = 4, 1.7
NOTCH = 120  # Qt's angle for one click of a wheel


def draw_strip(
    painter: QPainter,
    paper: Paper,
    chart: Chart,
    start: float,
    entry: Entry | None,
    calipers: Calipers | None,
) -> None:
    """A sheet that begins at `start`, for the screen or a file."""
    first = round(start * ENGINE_HZ)
    stop = (first + paper.samples) / ENGINE_HZ

    def x(time: float) -> float:
        return paper.left + (time * ENGINE_HZ - first) * paper.step

    paper.draw_grid(painter, shift=first * paper.step)
    if entry is not None and entry.name == USER_MARK:
        if x(entry.start) >= paper.left:
            line = QRectF(x(entry.start), paper.top, 0.12 * paper.text, paper.height - paper.top)
            painter.fillRect(line, theme.tint(paper.ink.dispute, 1))
    elif entry is not None:
        left = max(x(entry.start), paper.left)
        right = x(chart.analysed[-1] if entry.end is None else entry.end)
        right = min(max(right, x(entry.start) + paper.mm), paper.width)
        if right > left:
            colour = theme.ALARM[entry.priority]
            bar = QRectF(left, paper.top, right - left, 0.25 * paper.text)
            painter.fillRect(bar, theme.tint(colour, 1))
    paper.draw_legend(painter, chart.leads, calibrated=chart.calibrated)
    trace, pixels = (
        chart.strip(first, first + paper.samples + 1, entry),
        paper.step * painter.device().devicePixelRatioF(),
    )
    if paper.ink is SCREEN and pixels * GROUP <= MAX_GROUP_PIXELS:
        paper.draw_trace(painter, extremes_of(trace, GROUP), paper.left, stride=GROUP / 2)
    else:
        paper.draw_trace(painter, trace, paper.left)
    paper.draw_marks(painter, [(x(mark.time), mark) for mark in chart.marks(start, stop)])
    if calipers is not None:
        calipers.draw(painter, paper, first / ENGINE_HZ, calibrated=chart.calibrated)


class Strip(Sheet):
    """Dragging sets the calipers or moves one of their legs, and a click puts them away."""

    scrolled = Signal(float)

    def __init__(self, chart: Chart, scale: Scale) -> None:
        super().__init__(chart, scale)
        self.start = 0.0
        self.entry: Entry | None = None
        self.calipers: Calipers | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    @property
    def seconds(self) -> float:
        """The seconds of signal that fit across the strip."""
        return self.blank_paper().samples / ENGINE_HZ

    @property
    def paper(self) -> Paper:
        paper, first = self.blank_paper(), round(self.start * ENGINE_HZ)
        beating = len(self.chart.marks(self.start, self.start + self.seconds)) > 1
        trace = self.chart.strip(first, first + max(paper.samples, 4 * ENGINE_HZ), self.entry)
        return self.fitted(paper, trace, may_grow=beating)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            draw_strip(painter, self.paper, self.chart, self.start, self.entry, self.calipers)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        self.scrolled.emit(-(turn.x() + turn.y()) / NOTCH)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        paper, point, held = self.paper, event.position(), self.calipers
        if held is not None:
            for near, far in ((held.moving, held.fixed), (held.fixed, held.moving)):
                if abs(held.point(near, paper, self.start).x() - point.x()) <= GRIP:
                    held.moving, held.fixed = near, far
                    return
        lead = min(max(int((point.y() - paper.top) / paper.lane_height), 0), len(paper.lanes) - 1)
        tip = tip_at(point, lead, paper, self.start)
        self.calipers = Calipers(lead, tip, tip)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.calipers is not None:
            paper = self.paper
            lead = min(self.calipers.lead, len(paper.lanes) - 1)
            self.calipers.moving = tip_at(event.position(), lead, paper, self.start)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.calipers is not None and self.calipers.fixed == self.calipers.moving:
            self.calipers = None
        self.update()

"""Two points on a strip, and the time and voltage between them."""

from dataclasses import dataclass
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from rtmonitor.display.trace.paper import Paper
from rtmonitor.display.widgets import theme
from rtmonitor.engine.findings import ENGINE_HZ

SHORTEST_BEAT_S = 0.15  # a shorter interval is a wave's width, and has no rate


class Tip(NamedTuple):
    """A caliper point in seconds and mV, which stays put when the strip scrolls or rescales."""

    time: float
    level: float


@dataclass(slots=True)
class Calipers:
    """Both tips are measured against one lead."""

    lead: int
    fixed: Tip
    moving: Tip

    def reading(self, *, calibrated: bool) -> str:
        """The interval in ms, its rate in bpm and, if calibrated, the amplitude in mV."""
        seconds = abs(self.moving.time - self.fixed.time)
        parts = [f"{seconds * 1000:.0f} ms"]
        if seconds >= SHORTEST_BEAT_S:
            parts.append(f"{60 / seconds:.0f} bpm")
        if calibrated:
            parts.append(f"{abs(self.moving.level - self.fixed.level):.2f} mV")
        return "  ·  ".join(parts)

    def point(self, tip: Tip, paper: Paper, start: float) -> QPointF:
        """Where a tip lies on paper that begins at `start`."""
        lead = min(self.lead, len(paper.lanes) - 1)
        return QPointF(
            paper.left + (tip.time - start) * ENGINE_HZ * paper.step,
            paper.baseline(lead) - tip.level * paper.lanes[lead].gain * paper.mm,
        )

    def draw(self, painter: QPainter, paper: Paper, start: float, *, calibrated: bool) -> None:
        """Draw both legs and the reading on paper that begins at `start` seconds."""
        one, other = (self.point(tip, paper, start) for tip in (self.fixed, self.moving))
        if max(one.x(), other.x()) < paper.left or min(one.x(), other.x()) > paper.width:
            return
        size, colour = paper.text, paper.ink.ectopic
        painter.setPen(QPen(QColor(colour), 0.09 * size))
        for x, y in ((one.x(), one.y()), (other.x(), other.y())):
            painter.drawLine(QLineF(x, paper.top, x, paper.height))
            painter.drawLine(QLineF(x - size / 2, y, x + size / 2, y))
        box = QRectF(0, 0, 17 * size, 1.8 * size)
        middle = min(max((one.x() + other.x()) / 2, 9 * size), paper.width - 9 * size)
        box.moveCenter(QPointF(middle, paper.height - 1.3 * size))
        painter.drawLine(QLineF(one.x(), box.top() - size / 2, other.x(), box.top() - size / 2))
        theme.plate(painter, box, paper.ink.ground, colour)
        reading = self.reading(calibrated=calibrated)
        theme.write(painter, box, reading, size, colour, theme.CENTRE, bold=True)


def tip_at(point: QPointF, lead: int, paper: Paper, start: float) -> Tip:
    """The inverse of `Calipers.point`."""
    return Tip(
        start + (point.x() - paper.left) / paper.step / ENGINE_HZ,
        (paper.baseline(lead) - point.y()) / paper.lanes[lead].gain / paper.mm,
    )

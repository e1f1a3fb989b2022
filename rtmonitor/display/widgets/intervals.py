"""The line of intervals beneath the traces."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.readings import Readings, number
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.display.widgets.theme import DIM, ECG, RIGHT, write
from rtmonitor.live.wording import INTERVAL_NAMES

HEIGHT = 32
NUMBER_WIDTH = 50
ROOMY_WIDTH = 900  # from here on, the numbers stand further apart


class IntervalBar(Panel):
    """PR, QRS, QT and QTc with its formula, and why any is blank."""

    clicked = Signal()
    _shown = (Readings().intervals, False, "", "")

    def __init__(self) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def present(self, chart: LiveChart) -> None:
        now, formula = chart.readings, chart.bed.settings.qtc_formula.capitalize()
        self._shown = (now.intervals, now.qtc_past_limit, formula, now.unmeasured)
        self.repaint_if_new(self._shown)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        values, too_long, formula, reason = self._shown
        theme.plate(painter, box, theme.PANEL)
        line, gap = box.adjusted(12, 0, -10, 0), 28 if box.width() >= ROOMY_WIDTH else 6
        for (field, name), value in zip(INTERVAL_NAMES.items(), values, strict=True):
            line.setLeft(line.left() + gap * (field != "pr"))
            line.setLeft(line.left() + write(painter, line, name, 13, ECG, bold=True) + 6)
            colour = DIM if value is None else theme.number_colour(too_long and field == "qtc")
            write(painter, line, number(value), 21, colour, bold=True)
            line.setLeft(line.left() + NUMBER_WIDTH)
        line.setLeft(line.left() + write(painter, line, f"ms, {formula}", 11, DIM) + 10)
        write(painter, line, reason[:1].upper() + reason[1:], 12, theme.NOTICE, RIGHT)

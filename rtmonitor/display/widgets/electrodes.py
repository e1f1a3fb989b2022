"""A drawing of where three electrodes go."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtSvg import QSvgRenderer

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.display.widgets.theme import CENTRE, DIM, write

SIDE = 100  # of the square that the figure is drawn in
TORSO = f"""<svg viewBox="0 0 {SIDE} {SIDE}" stroke="{DIM}" stroke-linecap="round">
<path fill="none" d="M42 1v7q-2 5-22 9q-10 3-11 15l-3 34M58 1v7q2 5 22 9q10 3 11 15l3 34"/>
<path fill="none" d="M19 66l3-25q6 30 3 57M81 66l-3-25q-6 30-3 57"/>
<path fill="none" stroke-opacity=".4" d="M46 19l-20 2M54 19l20 2M50 56q-8 4-20 20M50 56q8 4 20 20"/>
</svg>"""
# The mark on each, its place in the figure, and its line of the key. Wire colours are left out,
# as the American and European codes give the same colours to different places.
ELECTRODES = (
    ("−", (32, 28), "RA: under the right collarbone"),
    ("+", (67, 70), "LL or LA: left lower ribs"),
    ("R", (33, 82), "RL, reference: right side"),
)
NOTES = ("A strap goes just under the", "chest muscles, moistened.")
LINE = 17


class Electrodes(Panel):
    """The places for lead II, which gives the tallest beats in most people."""

    def __init__(self) -> None:
        super().__init__()
        self._torso = QSvgRenderer(TORSO.encode())

    def draw(self, painter: QPainter, box: QRectF) -> None:
        theme.plate(painter, box, theme.PANEL)
        inner = box.adjusted(10, 4, -8, -6)
        write(
            painter, QRectF(10, 4, inner.width(), 20), "ELECTRODES FOR LEAD II", 10, DIM, bold=True
        )
        key_height = LINE * (len(ELECTRODES) + len(NOTES)) + 8
        side = min(inner.width(), inner.height() - 24 - key_height)
        figure = QRectF(box.center().x() - side / 2, 28, side, side)
        self._draw_figure(painter, figure)
        line = QRectF(inner.left(), figure.bottom() + 4, inner.width(), LINE)
        for mark, _, place in ELECTRODES:
            _draw_electrode(painter, QPointF(line.left() + 7, line.center().y()), 7, mark)
            write(painter, line.adjusted(20, 0, 0, 0), place, 12)
            line.translate(0, LINE)
        for note in NOTES:
            write(painter, line.translated(0, 4), note, 11, DIM)
            line.translate(0, LINE - 2)

    def _draw_figure(self, painter: QPainter, figure: QRectF) -> None:
        unit = figure.width() / SIDE

        def at(x: float, y: float) -> QPointF:
            return figure.topLeft() + QPointF(x, y) * unit

        self._torso.render(painter, figure)
        draw_icon(painter, QRectF(at(46, 37), at(64, 55)), "heart", "#17502f", "#17502f")
        painter.setPen(QPen(QColor(theme.ECG), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(at(*ELECTRODES[0][1]), at(*ELECTRODES[1][1])))
        for mark, place, _ in ELECTRODES:
            _draw_electrode(painter, at(*place), max(5.5 * unit, 7), mark)
        for x, side in ((0, "right"), (76, "left")):
            write(painter, QRectF(at(x, 0), at(x + 24, 12)), side, 10, DIM, CENTRE)


def _draw_electrode(painter: QPainter, centre: QPointF, radius: float, mark: str) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(theme.TEXT))
    painter.drawEllipse(centre, radius, radius)
    box = QRectF(centre.x() - 2 * radius, centre.y() - radius, 4 * radius, 2 * radius)
    write(painter, box, mark, 1.4 * radius, theme.BLACK, CENTRE, bold=True)

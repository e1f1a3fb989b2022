"""The central station: a tile for each bed."""

import math
import time
from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QAction, QMouseEvent, QPainter
from PySide6.QtWidgets import QGridLayout, QWidget

from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.readings import MARKS, number
from rtmonitor.display.trace.sweep import Sweep
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.header import Notice, draw_lamp
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.keys import scale_commands, soft_keys
from rtmonitor.display.widgets.numerics import rate_alarm
from rtmonitor.display.widgets.panel import GAP, Panel, column, row, sized
from rtmonitor.display.widgets.scale import Scale
from rtmonitor.display.widgets.theme import CENTRE, DIM, RIGHT, write
from rtmonitor.events import Priority


class TileBar(Panel):
    """The bed's name, and its gravest alarm or else its rhythm."""

    _shown: tuple[str, str, Notice | None, bool, bool] = ("", "", None, False, False)

    def present(self, chart: LiveChart) -> None:
        now = chart.readings
        notice = Notice(now.alarms[0]) if now.alarms else None
        lit = notice is not None and notice.lit(time.monotonic())
        name = chart.name + " (simulated)" * (chart.simulated and "simul" not in chart.name.lower())
        self._shown = (name, now.rhythm, notice, lit, now.audio_pause_s > 0)
        self.repaint_if_new(self._shown)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        name, rhythm, notice, lit, paused = self._shown
        line = box.adjusted(8, 0, -8, 0)
        if notice:
            ink = draw_lamp(painter, box, notice, lit)
            alarm = notice.alarm
            text = f"{MARKS[alarm.priority]} {alarm.title}{' (ended)' * alarm.latched}"
        else:
            theme.plate(painter, box, theme.RAISED)
            ink, text = theme.TEXT, rhythm
        if paused:
            draw_icon(painter, QRectF(line.right() - 14, 4, 14, 14), "silenced", ink)
            line.setRight(line.right() - 20)
        most = line.adjusted(0, 0, -0.55 * line.width(), 0)
        line.setLeft(line.left() + write(painter, most, name, 13, ink, bold=True) + 8)
        write(painter, line, text, 12, ink if notice else DIM, RIGHT, bold=bool(notice))


class TileNumbers(Panel):
    """Heart rate and PVCs."""

    _shown: tuple[int | None, int | None, Priority | None] = (None, None, None)

    def present(self, chart: LiveChart) -> None:
        self._shown = (chart.readings.rate, chart.readings.pvcs, rate_alarm(chart.readings))
        self.repaint_if_new(self._shown)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        rate, pvcs, priority = self._shown
        theme.plate(painter, box, theme.PANEL)
        colour = theme.ALARM_TEXT[priority] if priority else theme.ECG
        size = theme.fitting("000", min(0.52 * box.width(), 0.7 * box.height()), box)
        write(painter, box, number(rate), size, colour, CENTRE, bold=True)
        if box.height() > size + 28:
            write(painter, QRectF(8, 3, 40, 15), "HR", 11, colour, bold=True)
            line = QRectF(8, box.bottom() - 18, box.width() - 16, 15)
            write(painter, line, "PVC", 10, DIM)
            write(painter, line, number(pvcs), 12, theme.ECG, RIGHT, bold=True)


class Tile(QWidget):
    """One bed's name, trace and numbers."""

    clicked = Signal()

    def __init__(self, chart: LiveChart, scale: Scale, columns: int) -> None:
        super().__init__()
        self._chart = chart
        self._bar = sized(TileBar(), height=22)
        self._numbers = sized(TileNumbers(), width=max(150 - 25 * columns, 60))
        self._sweep = Sweep(chart, scale, compact=True)
        lower = row(self._sweep, self._numbers, grows=0, gap=2)
        self.setLayout(column(self._bar, lower, grows=1, gap=2))
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def present(self) -> None:
        self._bar.present(self._chart)
        self._numbers.present(self._chart)
        self._sweep.advance()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()


class Central(QWidget):
    """A grid of tiles. They never reorder, so a click cannot land on the wrong bed."""

    chosen = Signal(int)

    def __init__(
        self,
        charts: Sequence[LiveChart],
        first_keys: Sequence[QAction],
        last_keys: Sequence[QAction],
    ) -> None:
        super().__init__()
        scale = Scale()
        columns = _columns(len(charts))
        self.tiles = [Tile(chart, scale, columns) for chart in charts]
        grid = QGridLayout()
        grid.setSpacing(GAP)
        for index, tile in enumerate(self.tiles):
            line, place = divmod(index, columns)
            grid.addWidget(tile, line, place)
            grid.setRowStretch(line, 1)
            grid.setColumnStretch(place, 1)
            tile.clicked.connect(lambda index=index: self.chosen.emit(index))
        scaling = scale_commands(self, scale, self.present)
        self.setLayout(column(grid, soft_keys(*first_keys, *scaling, *last_keys), grows=0))

    def present(self) -> None:
        """Draw a frame."""
        for tile in self.tiles:
            tile.present()


def _columns(beds: int) -> int:
    """A trace needs width more than height; one more column is taken if it fills the grid."""
    fewest = math.ceil(math.sqrt(beds / (3 if beds <= 10 else 2)))
    return fewest + (beds % fewest != 0 and beds % (fewest + 1) == 0 and beds > 9)

"""The central station: a tile for each bed, beside one list of all their alarms."""

import math
import time
from collections.abc import Sequence

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QWidget

from rtmonitor.display.central.alarms import WardAlarms
from rtmonitor.display.central.tile import Tile
from rtmonitor.display.charts.chart import Entry
from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.header import SIDE_WIDTH
from rtmonitor.display.widgets.keys import KeyBar, command, engage, scale_commands
from rtmonitor.display.widgets.panel import GAP, column, rescale, row, sized
from rtmonitor.display.widgets.scale import Scale

# In design units. A trace needs width more than height, so columns are as few as these allow.
LEAST_TILE_HEIGHT = 56
WIDEST_TILE = 11  # times its height; beyond that, a second column shows the beats better
NUMBERS_WIDTH = (62, 130)
LIST_S = 0.5  # between refreshes of the alarm list


class TileGrid(QWidget):
    """Tiles keep the order of the beds, whatever alarms, so a click cannot land on another."""

    def __init__(self) -> None:
        super().__init__()
        self.tiles: list[Tile] = []

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()

    def arrange(self) -> None:
        """Place the tiles, down each column in turn."""
        zoom, count = theme.scale_of(self), max(len(self.tiles), 1)
        for columns in range(1, count + 1):
            rows = math.ceil(count / columns)
            width, height = (self.width() + GAP) / columns, (self.height() + GAP) / rows
            if height >= LEAST_TILE_HEIGHT * zoom and width <= WIDEST_TILE * height:
                break
        least, most = (zoom * side for side in NUMBERS_WIDTH)
        for index, tile in enumerate(self.tiles):
            place, line = divmod(index, rows)
            tile.numbers.setFixedWidth(round(min(max(min(height, width / 6), least), most)))
            tile.setGeometry(
                QRectF(place * width, line * height, width - GAP, height - GAP).toRect()
            )


class Central(QWidget):
    """Call `follow_charts` after adding a chart to `charts` or removing one."""

    opened = Signal(LiveChart)
    changed = Signal(LiveChart)
    """The user asks to change a bed."""
    alarm_opened = Signal(LiveChart, Entry)

    def __init__(
        self,
        charts: Sequence[LiveChart],
        first_keys: Sequence[QAction],
        keys: Sequence[QAction],
        last_keys: Sequence[QAction],
    ) -> None:
        super().__init__()
        self._charts, self._scale, self._grid = charts, Scale(), TileGrid()
        self.alarms = sized(WardAlarms(charts), width=SIDE_WIDTH)
        self.alarms.chosen.connect(self._open_alarm)
        self._list_wanted: bool | None = None  # until the user says, it is shown if there is room
        self._list_refreshed = -math.inf
        self._listing = command(
            self, "Alarm list", ["H"], self._toggle_list, "The alarms of all beds", "history"
        )
        command(self, "Filter", ["P"], self.alarms.next_filter, "Filter the list by priority")
        scaling = scale_commands(self, self._scale, self.present)
        bar = KeyBar(first_keys, [self._listing, *keys, *scaling], last_keys)
        self.setLayout(column(row(self._grid, self.alarms, grows=0), bar, grows=0))
        self.follow_charts()

    @property
    def tiles(self) -> list[Tile]:
        """In the order of the beds."""
        return self._grid.tiles

    def follow_charts(self) -> None:
        """Give each chart a tile, and drop the tiles of those that have gone."""
        old = {tile.chart: tile for tile in self.tiles}
        self._grid.tiles = [old.pop(c) if c in old else self._new_tile(c) for c in self._charts]
        for tile in old.values():
            tile.hide()
            tile.deleteLater()
        rescale(self)
        self._grid.arrange()
        self.alarms.refresh()

    def present(self) -> None:
        """Draw a frame."""
        for tile in self.tiles:
            tile.present()
        if self.alarms.isVisible() and time.monotonic() - self._list_refreshed >= LIST_S:
            self._list_refreshed = time.monotonic()
            self.alarms.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_list()

    def _new_tile(self, chart: LiveChart) -> Tile:
        tile = Tile(chart, self._scale)
        tile.setParent(self._grid)
        tile.clicked.connect(lambda: self.opened.emit(chart))
        tile.right_clicked.connect(lambda: self.changed.emit(chart))
        tile.show()
        return tile

    def _open_alarm(self, entry: Entry) -> None:
        self.alarms.current = None
        if entry in self.alarms.rows:
            self.alarm_opened.emit(self.alarms.chart_of(entry), entry)

    def _toggle_list(self) -> None:
        self._list_wanted = not self.alarms.isVisible()
        self._show_list()

    def _show_list(self) -> None:
        shown = not theme.is_small(self) if self._list_wanted is None else self._list_wanted
        self.alarms.setVisible(shown)
        engage(self._listing, shown)

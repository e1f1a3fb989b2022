"""The list of a patient's alarms."""

from PySide6.QtCore import (
    QModelIndex,
    QPersistentModelIndex,
    QRectF,
    QSize,
    QStringListModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QListView, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from rtmonitor.display.charts.chart import Chart, Entry
from rtmonitor.display.charts.readings import MARKS, elapsed
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel, column, sized
from rtmonitor.display.widgets.theme import CENTRE, DIM, RIGHT, write
from rtmonitor.live.alarm_manager import RANK

Index = QModelIndex | QPersistentModelIndex
FILTERS = ("High only", "High and medium", "All")  # by the lowest rank that is listed


class _Row(QStyledItemDelegate):
    def __init__(self, owner: "AlarmList", *, detailed: bool) -> None:
        super().__init__(owner)
        self._owner, self._height = owner, 42 if detailed else 20

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(1, round(self._height * theme.scale_of(self._owner)))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, zoom = self._owner.rows[index.row()], theme.scale_of(self._owner)
        area = self._owner.view.visualRect(index)
        painter.save()
        painter.translate(area.topLeft())
        painter.scale(zoom, zoom)
        box, detailed = QRectF(0, 0, area.width() / zoom, self._height), self._height > 20
        if entry is self._owner.current:
            painter.fillRect(box, QColor("#17406f"))
        line = QRectF(46, 3 * detailed, box.width() - 56, 20)
        badge = QRectF(12, line.top() + 3, 26, 14)
        theme.plate(painter, badge, theme.ALARM[entry.priority])
        ink = theme.ON_ALARM[entry.priority]
        write(painter, badge.translated(0, 3), MARKS[entry.priority], 15, ink, CENTRE, bold=True)
        taken = write(painter, line, entry.stamp, 12, DIM, RIGHT) + 6
        write(painter, line.adjusted(0, 0, -taken, 0), entry.title, 12 + detailed, bold=detailed)
        if detailed:
            line.translate(0, 17)
            taken = write(painter, line, _length(entry), 11, DIM, RIGHT) + 6
            write(painter, line.adjusted(0, 0, -taken, 0), entry.evidence, 11, DIM)
        painter.restore()


class _Caption(Panel):
    def __init__(self, owner: "AlarmList") -> None:
        super().__init__()
        self._owner = owner

    def draw(self, painter: QPainter, box: QRectF) -> None:
        painter.fillRect(box, QColor(theme.PANEL))
        line, owner = box.adjusted(12, 2, -10, 0), self._owner
        write(painter, line, "ALARM HISTORY", 10, DIM, bold=True)
        write(painter, line, f"{FILTERS[owner.lowest]}: {len(owner.rows)}", 10, DIM, RIGHT)


class AlarmList(QWidget):
    """Lists a chart's alarms. A click, or `step`, chooses one."""

    chosen = Signal(Entry)

    def __init__(self, chart: Chart, *, detailed: bool, newest_first: bool = True) -> None:
        super().__init__()
        self._chart, self._newest_first = chart, newest_first
        self._revision = -1
        self.lowest = RANK["low"]
        self.current: Entry | None = None
        self.rows: list[Entry] = []
        # Only counts the rows: Qt would call a model written in Python once for each of them.
        self._model = QStringListModel(self)
        self.view = QListView(uniformItemSizes=True)
        self.view.setModel(self._model)
        self.view.setItemDelegate(_Row(self, detailed=detailed))
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.view.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.view.setCursor(Qt.CursorShape.PointingHandCursor)
        self.view.clicked.connect(lambda index: self.choose(self.rows[index.row()]))
        self.setLayout(column(sized(_Caption(self), height=24), self.view, grows=1, gap=0))

    def refresh(self) -> None:
        """Take in the chart's new alarms."""
        if self._revision == self._chart.revision:
            return
        self._revision = self._chart.revision
        rows = [entry for entry in self._chart.entries if RANK[entry.priority] <= self.lowest]
        rows.sort(key=lambda entry: entry.start)
        bar, added = self.view.verticalScrollBar(), len(rows) - len(self.rows)
        self.rows = rows[::-1] if self._newest_first else rows
        if added > 0:
            self._model.insertRows(self._model.rowCount(), added)
        elif added < 0:
            self._model.removeRows(len(rows), -added)
        if bar.value() and added and self._newest_first:  # what is being read stays where it is
            self.view.doItemsLayout()
            bar.setValue(bar.value() + added)
        self.update()
        self.view.viewport().update()

    def next_filter(self) -> None:
        """Step through: all priorities, high and medium, high only."""
        self.lowest, self._revision = (self.lowest - 1) % len(FILTERS), -1
        self.refresh()

    def choose(self, entry: Entry) -> None:
        """Highlight an alarm, scroll to it, and emit `chosen`."""
        self.current = entry
        self.refresh()
        if entry in self.rows:
            self.view.scrollTo(self._model.index(self.rows.index(entry)))
        self.view.viewport().update()
        self.chosen.emit(entry)

    def step(self, rows: int) -> None:
        """Choose an alarm further down the list; the first, if none is chosen."""
        self.refresh()
        if self.rows:
            at = self.rows.index(self.current) + rows if self.current in self.rows else 0
            self.choose(self.rows[min(max(at, 0), len(self.rows) - 1)])


def _length(entry: Entry) -> str:
    if entry.end is None:
        return "going on"
    seconds = entry.end - entry.start
    return "" if seconds < 1 else f"{seconds:.0f} s" if seconds < 60 else elapsed(seconds)

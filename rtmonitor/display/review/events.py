"""The list of events: their kinds above, and beneath them those of the chosen kind."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QRectF, QSize, QStringListModel, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QResizeEvent
from PySide6.QtWidgets import QListView, QStyledItemDelegate, QStyleOptionViewItem

from rtmonitor.display.review.colours import CHOSEN, colour_of
from rtmonitor.display.review.page import Caption, Page, toolbar
from rtmonitor.display.review.session import Selection, Session
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.history import Index
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import column
from rtmonitor.holter.event_lists import ORDERS, EventList, Finding, Order
from rtmonitor.holter.report.wording import describe

ROW_HEIGHT = 20
KINDS_SHARE = 0.55  # of the height, at most


class Rows(QListView):
    """A list whose rows are drawn on demand, so that it holds any number of them."""

    def __init__(self, draw_row: Callable[[QPainter, QRectF, int], object]) -> None:
        super().__init__(uniformItemSizes=True)
        self.draw_row = draw_row
        self.chosen_row: int | None = None
        # Only counts the rows: Qt would call a model written in Python once for each of them.
        self._model = QStringListModel(self)
        self.setModel(self._model)
        self.setItemDelegate(_Delegate(self))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def present(self, count: int, chosen: int | None) -> None:
        """Show `count` rows, with one of them highlighted and in view."""
        if (added := count - self._model.rowCount()) > 0:
            self._model.insertRows(count - added, added)
        elif added:
            self._model.removeRows(count, -added)
        if chosen is not None and chosen != self.chosen_row:
            self.scrollTo(self._model.index(chosen))
        self.chosen_row = chosen
        self.viewport().update()


class _Delegate(QStyledItemDelegate):
    def __init__(self, rows: Rows) -> None:
        super().__init__(rows)
        self._rows = rows

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(1, round(ROW_HEIGHT * theme.scale_of(self._rows)))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        rows, area = self._rows, self._rows.visualRect(index)
        zoom = theme.scale_of(rows)
        painter.save()
        painter.translate(area.topLeft())
        painter.scale(zoom, zoom)
        box = QRectF(0, 0, area.width() / zoom, area.height() / zoom)
        if index.row() == rows.chosen_row:
            painter.fillRect(box, QColor(CHOSEN))
        rows.draw_row(painter, box.adjusted(10, 0, -8, 0), index.row())
        painter.restore()


class EventPanel(Page):
    """A click or an arrow key opens an event on the strip, and selects it."""

    opened = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.order: Order = ORDERS[0]
        self.events: EventList | None = None
        self._lists: list[EventList] = []
        self._indices = np.empty(0, np.intp)  # of `events`, in the order of the rows
        self._open: Finding | None = None
        self._row: int | None = None
        self._gone = False  # the open event was corrected away, and the next has its row
        self.kinds, self.rows = Rows(self._draw_kind), Rows(self._draw_event)
        self._caption = Caption()
        self.kinds.clicked.connect(lambda index: self.choose_kind(index.row()))
        self.rows.clicked.connect(lambda index: self.choose(index.row()))
        order = command(
            self, "Order", ["O"], self._next_order, "Gravest, longest or earliest first"
        )
        command(self, "Next kind", ["P"], lambda: self._step_kind(1), "Next kind of event")
        command(
            self,
            "Previous kind",
            ["Shift+P"],
            lambda: self._step_kind(-1),
            "Previous kind of event",
        )
        self.setLayout(
            column(self.kinds, toolbar(self._caption, [order]), self.rows, grows=2, gap=3)
        )

    def rebuild(self) -> None:
        self._lists = self.session.review.events.lists
        kind = self.events.kind if self.events is not None and self._open else None
        place = next((n for n, events in enumerate(self._lists) if events.kind == kind), None)
        if place is None:  # the kind that took its row is the next
            place, self._row = min(self.kinds.chosen_row or 0, len(self._lists) - 1), None
            place = min(place, 0) if kind is None else place
        self._show_kind(place)
        self._gone = self._open is not None
        if self.events is not None and self._open is not None and self.events.kind == kind:
            same = np.flatnonzero(self.events.start[self._indices] == self._open.start)
            if len(same):
                self._row, self._gone = int(same[0]), False
        self._present()

    def step(self, across: int, down: int) -> bool:
        if not down:
            return False
        if self.events is None:
            self.session.select(Selection())
            return True
        row = 0 if self._row is None else self._row + down - (self._gone and down > 0)
        place = self.kinds.chosen_row or 0
        if 0 <= row < len(self.events):
            self.choose(row)
        elif 0 <= place + down < len(self._lists):
            self.choose_kind(place + down, last=down < 0)
        else:
            self.session.select(Selection())
            self.session.said.emit("No further event")
        return True

    def choose_kind(self, place: int, *, last: bool = False) -> None:
        """List the events of one kind, and open the first or the last."""
        self._show_kind(place)
        self.choose(len(self._indices) - 1 if last else 0)

    def choose(self, row: int) -> None:
        """Open the event in a row."""
        assert self.events is not None
        self._open, self._row, self._gone = self.events[self._indices[row]], row, False
        self._present()
        self.opened.emit(self._open)
        self.session.select_finding(self._open, self._advance)

    def _advance(self) -> None:
        self._catch_up()  # it may have been corrected from another page
        self.step(0, 1)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_kinds()

    def _show_kind(self, place: int) -> None:
        self.events = self._lists[place] if self._lists else None
        self._indices = (
            np.empty(0, np.intp) if self.events is None else self.events.order(self.order)
        )
        self.kinds.present(len(self._lists), place if self._lists else None)
        self._fit_kinds()

    def _fit_kinds(self) -> None:
        pitch = round(ROW_HEIGHT * theme.scale_of(self))
        shown = min(max(len(self._lists), 1), max(int(KINDS_SHARE * self.height() / pitch), 1))
        self.kinds.setFixedHeight(shown * pitch + 2)

    def _present(self) -> None:
        self.rows.present(len(self._indices), None if self._gone else self._row)
        place = "" if self._row is None or self._gone else f"{self._row + 1:,} of "
        listed = f"{place}{len(self._indices):,}, {self.order} first"
        self._caption.present(listed if self._lists else "No events")

    def _next_order(self) -> None:
        self.order = ORDERS[(ORDERS.index(self.order) + 1) % len(ORDERS)]
        self._step_kind(0)

    def _step_kind(self, by: int) -> None:
        if self._lists:
            self.choose_kind(((self.kinds.chosen_row or 0) + by) % len(self._lists))

    def _draw_kind(self, painter: QPainter, line: QRectF, row: int) -> None:
        events = self._lists[row]
        painter.fillRect(QRectF(line.left(), 6, 8, 8), QColor(colour_of(events.kind)))
        taken = theme.write(painter, line, f"{len(events):,}", 12, align=theme.RIGHT, bold=True)
        theme.write(painter, line.adjusted(16, 0, -taken - 6, 0), events.kind.title, 12)

    def _draw_event(self, painter: QPainter, line: QRectF, row: int) -> None:
        assert self.events is not None
        finding = self.events[self._indices[row]]
        taken = theme.write(painter, line, self.session.review.clock(finding.start), 12, theme.DIM)
        theme.write(painter, line.adjusted(taken + 10, 0, 0, 0), describe(finding), 12)

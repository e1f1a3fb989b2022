"""The page of shape classes, and within a class, its beats."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap
from PySide6.QtWidgets import QStackedWidget

from rtmonitor.display.review.colours import LABEL_COLOURS
from rtmonitor.display.review.page import Caption, Page, toolbar
from rtmonitor.display.review.session import Selection, Session
from rtmonitor.display.review.tiles import BeatTiles, Tiles, WaveScale, draw_caption
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import column
from rtmonitor.holter.classes import ShapeClass, spread
from rtmonitor.holter.corrections.edits import GroupBeats
from rtmonitor.holter.report.wording import format_count
from rtmonitor.holter.summary import Floats

OVERLAID_BEATS = 24
KEPT_DRAWINGS = 200


class ClassesPage(Page):
    """A label key relabels the selected classes and selects the next."""

    title = "Classes"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.classes: list[ShapeClass] = []
        self.tiles, self.beats = Tiles(self._draw_class), BeatTiles(session)
        self._opened = ""
        self._anchors: list[float] = []  # a beat of the selected class, and one of the next
        self._scale: WaveScale | None = None
        self._drawings: dict[tuple[object, ...], QPixmap] = {}
        self._caption, self._stack = Caption(), QStackedWidget()
        for grid in (self.tiles, self.beats):
            self._stack.addWidget(grid)
            grid.picked.connect(self._present)
        self.tiles.picked.connect(self._select)
        session.selected.connect(self._follow_selection)
        self.tiles.activated.connect(self._open_or_close)
        self._open_key = command(
            self, "Open", ["Return", "Enter"], self._open_or_close, "Open or close a class"
        )
        split = command(self, "Split", ["/"], self._split, "Split a class, or split beats off")
        self._merge_key = command(self, "Merge", ["M"], self._merge, "Merge the selected classes")
        every = command(
            self,
            "Select all",
            ["Ctrl+A"],
            lambda: self._grid.pick_all(),
            "Select all in view; again for all",
        )
        bar = toolbar(self._caption, [self._open_key, split, self._merge_key, every])
        self.setLayout(column(bar, self._stack, grows=1, gap=3))

    @property
    def _grid(self) -> Tiles:
        return self.beats if self._opened else self.tiles

    def rebuild(self) -> None:
        chart = self.session.chart
        self.classes = chart.review.classes if chart.has_classes else []
        waiting = "The classes come when the analysis has finished"
        self.tiles.notice = "No beats" if chart.has_classes else "" if chart.done else waiting
        if chart.has_classes and self._scale is None:
            self._scale = WaveScale(chart.review, np.arange(len(chart.review.editor.time)))
        first_seen, selection = not self.tiles.count, self.session.selection
        marked = self.tiles.marked
        self.tiles.reset(len(self.classes), self._place_of(self._anchors[:1]))
        if len(marked) == self.tiles.count:
            self.tiles.marked = marked
        if first_seen and not selection.words:
            self.enter()
        self._present()

    def enter(self) -> None:
        self._grid.pick(self._grid.current)

    def step(self, across: int, down: int) -> bool:
        return self._grid.step(across, down)

    def turn(self, pages: int) -> bool:
        return self._grid.turn(pages)

    def back(self) -> bool:
        if opened := bool(self._opened):
            self._open_or_close()
        return opened

    def _chosen(self) -> list[ShapeClass]:
        return [self.classes[index] for index in np.flatnonzero(self.tiles.marked)]

    def _times_of(self, classes: list[ShapeClass]) -> Floats:
        rows = np.sort(np.concatenate([np.empty(0, np.intp), *(each.rows for each in classes)]))
        return self.session.review.editor.time.take(rows)

    def _place_of(self, times: list[float]) -> int:
        """The tile of the class that holds a beat; without one, the current tile."""
        for row in self.session.review.editor.rows_at(np.array(times)):
            for place, each in enumerate(self.classes):
                if row in each.rows[each.rows.searchsorted(row) :][:1]:
                    return place
        return self.tiles.current

    def _select(self) -> None:
        if not self.classes:
            return
        chosen, review = self._chosen(), self.session.review
        current = self.classes[self.tiles.current]
        following = max((each.number for each in chosen), default=current.number)
        nearby = [current, *self.classes[following : following + 1]]
        self._anchors = [
            float(review.editor.time[each.rows[len(each.rows) // 2]]) for each in nearby
        ]
        times = self._times_of(chosen)
        name = f"Class {chosen[0].number}" if len(chosen) == 1 else f"{len(chosen)} classes"
        words = f"{name}: {format_count(len(times), 'beat')}"
        self.session.select(Selection(words, times, advance=self._advance))
        self.session.sought.emit(self._anchors[0])

    def _follow_selection(self) -> None:
        if self.session.selection.advance != self._advance:
            self.tiles.unmark()

    def _advance(self) -> None:
        self._catch_up()
        self.tiles.pick(self._place_of(self._anchors[-1:]))

    def _open_or_close(self) -> None:
        if not self.classes:
            return
        review, current = self.session.review, self.classes[self.tiles.current]
        self._opened = "" if self._opened else f"Class {current.number}"
        self._stack.setCurrentWidget(self._grid)
        self._open_key.setText("Close" if self._opened else "Open")
        self._merge_key.setEnabled(not self._opened)
        if self._opened:
            rows = review.shapes.least_typical_first(review.editor, current.rows)
            typical = review.shapes.median(review.editor, current.rows)
            self.beats.show_beats(review.editor.time[rows], typical)
        else:
            self.enter()

    def _split(self) -> None:
        if not self.classes:
            return
        session, review = self.session, self.session.review
        if self._opened:
            times = np.sort(self.beats.times[self.beats.marked])
        else:
            rows = review.shapes.odd_half(review.editor, self.classes[self.tiles.current].rows)
            times = review.editor.time.take(rows)
        if not len(times):
            session.said.emit("There is nothing to split off")
            return
        words = f"{format_count(len(times), 'beat')} split off"
        if (
            session.correct(words, GroupBeats(times), advance=bool(self._opened))
            and not self._opened
        ):
            self.tiles.pick(self._place_of(times[:1].tolist()))
            session.said.emit(f"{words} as class {self.tiles.current + 1}")

    def _merge(self) -> None:
        if len(chosen := self._chosen()) < 2:
            self.session.said.emit("Select the classes to merge: hold Ctrl and click each")
            return
        times, label = self._times_of(chosen), chosen[0].label
        words = f"{len(chosen)} classes merged, all labelled {label}"
        if self.session.correct(words, GroupBeats(times, label), advance=False):
            self.enter()
            self.session.said.emit(words)

    def _present(self) -> None:
        if self._opened:
            place = f"{self.beats.current + 1:,} of {self.beats.count:,}"
            self._caption.present(f"{self._opened}, least typical beat first: {place}")
        elif self.classes:
            count = f"{len(self.classes)} class{'es' * (len(self.classes) > 1)}"
            self._caption.present(
                f"{count}, largest first. N, S, V, F, Q or X labels one and goes on."
            )

    def _draw_class(self, painter: QPainter, tile: QRectF, index: int) -> None:
        each = self.classes[index]
        room = draw_caption(painter, tile, each.label, f"{len(each.rows):,}", f"#{each.number}")
        painter.drawPixmap(room.topLeft(), self._overlay(each, room))
        if not each.counted and each.label not in ("X", "deleted"):
            foot = QRectF(room.left() + 3, room.bottom() - 13, room.width() - 6, 13)
            theme.write(painter, foot, "not counted", 10, theme.NOTICE, theme.RIGHT)

    def _overlay(self, shape_class: ShapeClass, room: QRectF) -> QPixmap:
        """Some of a class's beats under their median. Drawing them is slow, so it is kept."""
        review, ratio = self.session.review, theme.scale_of(self) * self.devicePixelRatioF()
        rows, size = spread(shape_class.rows, OVERLAID_BEATS), (room.size() * ratio).toSize()
        key = review.editor.time[rows].tobytes(), shape_class.label, size.width(), size.height()
        if key not in self._drawings:
            if len(self._drawings) >= KEPT_DRAWINGS:
                self._drawings.clear()
            pixmap = self._drawings[key] = QPixmap(size)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(Qt.GlobalColor.transparent)
            box, scale = QRectF(QPointF(), room.size()), self._scale
            assert scale is not None
            with QPainter(pixmap) as painter:
                waves = review.shapes.waveforms(review.editor, rows)
                scale.draw(painter, box, waves, theme.tint(LABEL_COLOURS[shape_class.label], 0.3))
                median = np.median(waves.astype(np.float32), axis=0, keepdims=True)
                scale.draw(painter, box, median, QColor(theme.TEXT))
        return self._drawings[key]

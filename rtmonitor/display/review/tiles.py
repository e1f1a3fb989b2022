"""A grid of small ECG drawings, of which the reader selects one or several."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from pyqtgraph import arrayToQPath
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QWheelEvent

from rtmonitor.display.review.colours import CHOSEN, LABEL_COLOURS
from rtmonitor.display.review.page import design_box, design_point
from rtmonitor.display.review.session import Selection, Session
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.holter.classes import spread
from rtmonitor.holter.corrections.editor import Indices
from rtmonitor.holter.corrections.edits import READER_LABELS
from rtmonitor.holter.report.wording import format_count
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import Floats

TILE_WIDTH, TILE_HEIGHT, TILE_GAP, CAPTION_HEIGHT = 120, 84, 3, 17  # the least, in design units
SCALE_BEATS = 300  # that set the gain
SCALE_PERCENTILE = 97  # of them fit their tile


class Tiles(Panel):
    """A click selects a tile, Ctrl adds one, Shift a range, and the wheel scrolls."""

    picked = Signal()
    activated = Signal()

    def __init__(self, draw_tile: Callable[[QPainter, QRectF, int], object]) -> None:
        super().__init__()
        self._draw_tile = draw_tile
        self.count = self.current = 0
        self.marked = np.zeros(0, bool)
        self.notice = ""
        """Shown while there are no tiles."""
        self._first = 0
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    @property
    def columns(self) -> int:
        """Tiles across."""
        return max(int(design_box(self).width() // TILE_WIDTH), 1)

    @property
    def capacity(self) -> int:
        """Tiles in view."""
        return self.columns * max(int(design_box(self).height() // TILE_HEIGHT), 1)

    @property
    def in_view(self) -> range:
        """The indices of the tiles in view."""
        first = self._first - self._first % self.columns
        return range(first, min(first + self.capacity, self.count))

    def reset(self, count: int, current: int = 0) -> None:
        """Show other tiles, with none selected."""
        self.count, self.marked = count, np.zeros(count, bool)
        self.current = min(current, max(count - 1, 0))
        self._first = min(self._first, self.current)
        self._reveal()

    def pick(self, index: int) -> None:
        """Select one tile, and bring it into view."""
        if self.count:
            self.current = min(max(index, 0), self.count - 1)
            self.marked = np.arange(self.count) == self.current
            self._reveal()
            self.picked.emit()

    def pick_next(self) -> None:
        """Select the tile after the last selected one."""
        self.pick(int(np.flatnonzero(self.marked).max(initial=self.current)) + 1)

    def pick_all(self) -> None:
        """Select the tiles in view, or all tiles if those are selected already."""
        view = self.in_view
        whole = self.marked[view.start : view.stop].all()
        self.marked = np.full(self.count, whole)
        self.marked[view.start : view.stop] = True
        self.picked.emit()
        self.update()

    def unmark(self) -> None:
        """Show no tile as selected, since something else now is."""
        self.marked[:] = False
        self.update()

    def step(self, across: int, down: int) -> bool:
        """Answer an arrow key, and return whether there are tiles."""
        self.pick(self.current + (across + down * self.columns) * bool(self.marked.any()))
        return bool(self.count)

    def turn(self, pages: int) -> bool:
        """Answer a page key, and return whether there are tiles."""
        self._scroll(pages * self.capacity)
        self.pick(self.current + pages * self.capacity)
        return bool(self.count)

    def box_of(self, index: int) -> QRectF:
        """Where a tile that is in view lies, in design units."""
        box, columns = design_box(self), self.columns
        width = (box.width() + TILE_GAP) / columns
        height = (box.height() + TILE_GAP) / (self.capacity // columns)
        row, place = divmod(index - self.in_view.start, columns)
        return QRectF(place * width, row * height, width - TILE_GAP, height - TILE_GAP)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if not self.count:
            theme.plate(painter, box, theme.PANEL)
            theme.write(
                painter, box.adjusted(8, 0, -8, 0), self.notice, 13, theme.DIM, theme.CENTRE
            )
        for index in self.in_view:
            tile, marked = self.box_of(index), self.marked[index]
            theme.plate(
                painter,
                tile,
                CHOSEN if marked else theme.BLACK,
                theme.ACCENT if marked else theme.LINE,
            )
            self._draw_tile(painter, tile, index)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = design_point(self, event)
        index = next((at for at in self.in_view if self.box_of(at).contains(*point)), None)
        if index is None:
            return
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.marked[min(index, self.current) : max(index, self.current) + 1] = True
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.marked[index] = not self.marked[index]
        else:
            self.marked = np.arange(self.count) == index
        self.current = index
        self.picked.emit()
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)
        self.activated.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._scroll(-int(np.sign(event.angleDelta().y())) * self.columns)

    def _scroll(self, tiles: int) -> None:
        last = -(-max(self.count - self.capacity, 0) // self.columns) * self.columns
        self._first = min(max(self.in_view.start + tiles, 0), last)
        self.update()

    def _reveal(self) -> None:
        row_start = self.current - self.current % self.columns
        self._first = min(
            max(self.in_view.start, row_start + self.columns - self.capacity), row_start
        )
        self.update()


class WaveScale:
    """One gain for each lead that suits the editor's `rows`, so that tiles compare by size."""

    def __init__(self, review: Review, rows: Indices) -> None:
        rows = spread(rows, SCALE_BEATS)
        waves = review.shapes.waveforms(review.editor, rows).astype(float)
        self._high, self._low = np.ones(waves.shape[1]), -np.ones(waves.shape[1])
        if len(rows):
            self._high = np.percentile(waves.max(axis=2), SCALE_PERCENTILE, axis=0)
            self._low = np.percentile(waves.min(axis=2), 100 - SCALE_PERCENTILE, axis=0)

    def draw(
        self, painter: QPainter, box: QRectF, waves: NDArray[np.floating], colour: QColor
    ) -> None:
        """Overlay waves shaped (beats, leads, samples), with the leads side by side."""
        count, leads, samples = waves.shape
        size = (1.15 * (self._high - self._low)).clip(1e-6)[:, None]
        heights = 0.5 - (waves - ((self._high + self._low) / 2)[:, None]) / size
        across = (np.arange(leads)[:, None] + np.linspace(0.02, 0.98, samples)) / leads
        xs = np.broadcast_to(box.left() + box.width() * across, waves.shape)
        ys = box.top() + box.height() * heights.clip(0, 1)
        joined = np.tile(np.arange(samples) < samples - 1, count * leads)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, count == 1)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(colour, 0))
        painter.drawPath(arrayToQPath(xs.ravel(), ys.ravel(), connect=joined))


def draw_caption(painter: QPainter, tile: QRectF, label: str, middle: str, right: str) -> QRectF:
    """Write along a tile's top, and return the room beneath."""
    line = QRectF(tile.left() + 6, tile.top() + 1, tile.width() - 12, CAPTION_HEIGHT)
    letter = "Del" if label == "deleted" else label
    line.setLeft(
        line.left() + theme.write(painter, line, letter, 13, LABEL_COLOURS[label], bold=True) + 6
    )
    line.setRight(line.right() - theme.write(painter, line, right, 10, theme.DIM, theme.RIGHT) - 3)
    theme.write(painter, line, middle, 12, bold=True)
    return tile.adjusted(3, CAPTION_HEIGHT, -3, -3)


class BeatTiles(Tiles):
    """Single beats. Each keeps its place when it is corrected, and the next is selected."""

    def __init__(self, session: Session) -> None:
        super().__init__(self._draw_beat)
        self._session = session
        self.times: Floats = np.empty(0)
        self._typical: NDArray[np.float32] | None = None
        self._scale: WaveScale | None = None
        self.picked.connect(self._select)
        session.selected.connect(self._follow_selection)

    def show_beats(
        self, times: Sequence[float] | Floats, typical: NDArray[np.float32] | None = None
    ) -> None:
        """Show the beats at `times`, each over a `typical` waveform, and select the first."""
        self.times, self._typical = np.array(times, float), typical
        review = self._session.review
        self._scale = WaveScale(
            review, review.editor.rows_at(self.times[:: len(times) // SCALE_BEATS + 1])
        )
        self.reset(len(times))
        self.pick(0)

    def _follow_selection(self) -> None:
        if self._session.selection.advance != self.pick_next:
            self.unmark()

    def _select(self) -> None:
        if not self.count:
            return
        times = np.sort(self.times[self.marked])
        if len(times) == 1:
            self._session.select_beat(float(times[0]), self.pick_next)
        else:
            self._session.select(
                Selection(format_count(len(times), "beat"), times, advance=self.pick_next)
            )
        self._session.sought.emit(float(self.times[self.current]))

    def _draw_beat(self, painter: QPainter, tile: QRectF, index: int) -> None:
        review, time = self._session.review, self.times[index : index + 1]
        rows = review.editor.rows_at(time)
        if not len(rows) or self._scale is None:  # an added beat that has been undone
            return
        label = READER_LABELS[review.labels[rows[0]]]
        room = draw_caption(painter, tile, label, "", review.clock(float(time[0])))
        if self._typical is not None:
            self._scale.draw(painter, room, self._typical[None], QColor("#46566b"))
        waves = review.shapes.waveforms(review.editor, rows)
        self._scale.draw(painter, room, waves, QColor(LABEL_COLOURS[label]))

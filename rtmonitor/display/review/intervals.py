"""The R-R histogram and the Poincaré plot, in which a selection shows its beats."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QActionGroup, QColor, QImage, QMouseEvent, QPainter, QPen

from rtmonitor.display.review.colours import LABEL_COLOURS
from rtmonitor.display.review.page import Caption, Page, design_box, design_point, toolbar
from rtmonitor.display.review.session import Selection, Session
from rtmonitor.display.review.tiles import BeatTiles
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import Panel, column, row
from rtmonitor.engine.findings import LABELS
from rtmonitor.holter.report.wording import format_count
from rtmonitor.holter.summary import Floats

LONGEST_S = 2.5  # the axes' end; longer intervals are drawn there
BINS = 125  # 20 ms: wider than the sampling interval of any input, so no bin is falsely empty
MARGINS = (44, 22, -14, -20)  # left, top, right and bottom, around a plot
SHOWN_LABELS = ("All", "N", "S", "V")
Counts = NDArray[np.intp]


class IntervalPlot(Panel):
    """A plot over R-R in which a click or a drag selects bins."""

    picked = Signal()
    title = ""

    def __init__(self) -> None:
        super().__init__()
        self.bins: tuple[range, range] | None = None
        """The selected bins, across and upwards."""
        self._pressed = (0, 0)
        self.setCursor(Qt.CursorShape.CrossCursor)

    @property
    def area(self) -> QRectF:
        """The plot without its axes, in design units."""
        return design_box(self).adjusted(*MARGINS)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._bin_at(event)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pairs = zip(self._pressed, self._bin_at(event), strict=True)
        across, upwards = (range(min(pair), max(pair) + 1) for pair in pairs)
        self.bins = self.widened(across, upwards)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.picked.emit()

    def widened(self, across: range, upwards: range) -> tuple[range, range]:
        """The bins that a drag over these selects."""
        raise NotImplementedError

    def draw_data(self, painter: QPainter, area: QRectF) -> None:
        """Draw the data and the upright axis."""
        raise NotImplementedError

    def draw(self, painter: QPainter, box: QRectF) -> None:
        area = self.area
        theme.plate(painter, box, theme.PANEL)
        theme.write(
            painter, QRectF(8, 3, box.width() - 16, 16), self.title, 10, theme.DIM, bold=True
        )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(area, QColor(theme.BLACK))
        for share, text in _ticks():
            x = area.left() + share * area.width()
            painter.fillRect(QRectF(x - 0.5, area.top(), 1, area.height()), QColor(theme.RAISED))
            theme.write(
                painter, QRectF(x - 20, area.bottom(), 40, 18), text, 10, theme.DIM, theme.CENTRE
            )
        self.draw_data(painter, area)
        if self.bins:
            (across, upwards), wide, high = self.bins, area.width() / BINS, area.height() / BINS
            corner = area.left() + across.start * wide, area.bottom() - upwards.stop * high
            chosen = QRectF(*corner, len(across) * wide, len(upwards) * high)
            painter.setPen(QPen(QColor(theme.ACCENT), 0))
            painter.setBrush(theme.tint(theme.ACCENT, 0.2))
            painter.drawRect(chosen)

    def draw_level(self, painter: QPainter, share: float, text: str) -> None:
        """Draw a line of the upright axis, at a share of its height."""
        area = self.area
        y = area.bottom() - share * area.height()
        painter.fillRect(QRectF(area.left(), y - 0.5, area.width(), 1), QColor(theme.RAISED))
        theme.write(
            painter, QRectF(0, y - 7, area.left() - 4, 14), text, 10, theme.DIM, theme.RIGHT
        )

    def _bin_at(self, event: QMouseEvent) -> tuple[int, int]:
        (x, y), area = design_point(self, event), self.area
        shares = (x - area.left()) / area.width(), (area.bottom() - y) / area.height()
        across, upwards = (min(max(int(share * BINS), 0), BINS - 1) for share in shares)
        return across, upwards


class Histogram(IntervalPlot):
    """On a logarithmic scale, so that a single odd interval shows beside a day's."""

    title = "Beats by the R-R interval before them, in s"
    counts: Counts = np.zeros((len(LABELS), BINS), np.intp)

    def widened(self, across: range, upwards: range) -> tuple[range, range]:
        return across, range(BINS)

    def draw_data(self, painter: QPainter, area: QRectF) -> None:
        decades = max(math.ceil(math.log10(self.counts.max() + 1)), 1)
        floor = 0.3  # decades beneath one beat, so that it has a height
        for power in range(decades + 1):
            text = f"{10**power}" if power < 3 else f"{10 ** (power - 3)}k"
            self.draw_level(painter, (power + floor) / (decades + floor), text)
        width = area.width() / BINS
        for place in np.flatnonzero(self.counts.any(axis=0)):
            for label in np.argsort(-self.counts[:, place]):  # a shorter bar lies over a taller
                if count := self.counts[label, place]:
                    height = area.height() * (math.log10(count) + floor) / (decades + floor)
                    bar = QRectF(area.left() + place * width, area.bottom() - height, width, height)
                    painter.fillRect(bar, QColor(LABEL_COLOURS[LABELS[label]]))


class Poincare(IntervalPlot):
    """A cell has the colour of its commonest label, and is brighter the more beats it holds."""

    title = "Poincaré plot: the R-R before a beat (up) against the one before that"
    _image = QImage()

    def present(self, counts: Counts) -> None:
        """Show counts shaped (labels, across, upwards)."""
        total = counts.sum(axis=0)
        palette = np.array([QColor(LABEL_COLOURS[label]).rgb() for label in LABELS], np.uint32)
        opacity = np.where(
            total > 0, 150 + 105 * np.log1p(total) / np.log1p(max(total.max(), 1)), 0
        )
        pixels = palette[counts.argmax(axis=0)] & 0xFFFFFF | opacity.astype(np.uint32) << 24
        self._image = QImage(
            pixels.T[::-1].tobytes(), BINS, BINS, QImage.Format.Format_ARGB32
        ).copy()

    def widened(self, across: range, upwards: range) -> tuple[range, range]:
        if len(across) == len(upwards) == 1:  # a cell is too small to hit
            return range(across.start - 1, across.stop + 1), range(
                upwards.start - 1, upwards.stop + 1
            )
        return across, upwards

    def draw_data(self, painter: QPainter, area: QRectF) -> None:
        for share, text in _ticks():
            self.draw_level(painter, share, text)
        painter.setPen(QPen(QColor(theme.LINE), 0))
        painter.drawLine(QLineF(area.bottomLeft(), QPointF(area.topRight())))
        painter.drawImage(area, self._image)


class IntervalsPage(Page):
    """The selected intervals' beats appear beside the plots, to be corrected one by one or all."""

    title = "R-R"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.histogram, self.poincare, self.beats = Histogram(), Poincare(), BeatTiles(session)
        self.beats.notice = "Drag in either plot to see those beats"
        self._shown, self._caption = SHOWN_LABELS[0], Caption()
        self._times: Floats = np.empty(0)
        self._rr: Floats = np.empty(0)
        self._bins = self._bins_before = np.empty(0, np.intp)
        labels = QActionGroup(self)
        for name in SHOWN_LABELS:
            action = labels.addAction(command(self, name, [], partial(self._show_label, name)))
            action.setCheckable(True)
            action.setChecked(name == self._shown)
        every = command(
            self, "Select all", ["Ctrl+A"], self.beats.pick_all, "Select all in view; again for all"
        )
        self.histogram.picked.connect(partial(self._pick, self.histogram, self.poincare))
        self.poincare.picked.connect(partial(self._pick, self.poincare, self.histogram))
        plots = row(self.histogram, self.poincare, self.beats)
        for place, stretch in enumerate((3, 3, 4)):
            plots.setStretch(place, stretch)
        self.setLayout(
            column(toolbar(self._caption, [*labels.actions(), every]), plots, grows=1, gap=3)
        )

    def rebuild(self) -> None:
        summary = self.session.review.summary
        shown = np.isfinite(summary.rr)
        if self._shown in LABELS:
            shown &= summary.label == LABELS.index(self._shown)
        bins = (
            (np.nan_to_num(summary.rr, nan=-1) * BINS / LONGEST_S + 1e-6)
            .astype(np.intp)
            .clip(-1, BINS - 1)
        )
        self._times, self._rr, labels = (
            summary.time[shown],
            summary.rr[shown],
            summary.label[shown].astype(np.intp),
        )
        self._bins, self._bins_before = bins[shown], np.roll(bins, 1)[shown]
        size = len(LABELS) * BINS
        self.histogram.counts = np.bincount(labels * BINS + self._bins, minlength=size).reshape(
            -1, BINS
        )
        cells = ((labels * BINS + self._bins_before) * BINS + self._bins)[self._bins_before >= 0]
        self.poincare.present(np.bincount(cells, minlength=size * BINS).reshape(-1, BINS, BINS))
        if not self.beats.count:
            self._caption.present(format_count(len(self._times), "interval"))

    def enter(self) -> None:
        self.beats.pick(self.beats.current)

    def step(self, across: int, down: int) -> bool:
        return self.beats.step(across, down)

    def turn(self, pages: int) -> bool:
        return self.beats.turn(pages)

    def _show_label(self, name: str) -> None:
        self._shown = name
        self._invalidate()
        for plot, other in ((self.histogram, self.poincare), (self.poincare, self.histogram)):
            self._pick(plot, other)

    def _pick(self, plot: IntervalPlot, other: IntervalPlot) -> None:
        if plot.bins is None:
            return
        if not self.session.chart.has_classes:
            self.session.said.emit("The beats can be shown when the analysis has finished")
            return
        other.bins = None
        across, upwards = plot.bins
        if plot is self.histogram:
            chosen = _within(self._bins, across)
        else:
            chosen = _within(self._bins_before, across) & _within(self._bins, upwards)
        rr = self._rr[chosen]
        # The intervals furthest from the usual one come first, as they are likeliest to be wrong.
        order = np.argsort(-np.abs(rr - (np.median(self._rr) if len(rr) else 0)), kind="stable")
        self.beats.show_beats(self._times[chosen][order])
        if len(rr):
            limits = f"from {rr.min():.2f} to {rr.max():.2f} s"
            self._caption.present(f"{format_count(len(rr), 'beat')} after intervals {limits}")
        else:
            self._caption.present("No beats there")
            self.session.select(Selection())
        self.update()


def _within(bins: Counts, span: range) -> NDArray[np.bool_]:
    return (bins >= max(span.start, 0)) & (bins < span.stop)


def _ticks() -> list[tuple[float, str]]:
    """Shares of an R-R axis, and their labels."""
    steps = round(LONGEST_S / 0.5)
    return [(step / steps, f"{step * 0.5:g}{'+' * (step == steps)}") for step in range(steps + 1)]

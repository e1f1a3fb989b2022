"""A replay's controls: pause, speed, and a timeline to seek on."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QWidget

from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.readings import elapsed
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import SoftKey, command, engage
from rtmonitor.display.widgets.panel import Panel, row, sized
from rtmonitor_replay.player import Player

SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0)
SPEED_WIDTH, TIME_WIDTH = 78, 130  # at the timeline's two ends


class Timeline(Panel):
    """The whole recording: what has been played, its alarms, and a knob that seeks when let go."""

    def __init__(self, chart: LiveChart, player: Player) -> None:
        super().__init__()
        self._chart, self._player = chart, player
        self._dragged_to: float | None = None
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def present(self) -> None:
        """Repaint if the position, the speed or the alarms have changed."""
        chart = self._chart
        self.repaint_if_new(int(self._position), self._speed_text, chart.revision, self._dragged_to)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._track_fraction(event) is not None:
            self._dragged_to = 0.0
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged_to is not None and (share := self._track_fraction(event)) is not None:
            self._dragged_to = share * self._player.recording.duration

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragged_to is not None:
            self._player.seek(self._dragged_to)
            self._dragged_to = None

    def draw(self, painter: QPainter, box: QRectF) -> None:
        duration, chart = self._player.recording.duration, self._chart
        theme.plate(painter, box, theme.PANEL)
        track = QRectF(SPEED_WIDTH, box.center().y(), box.width() - SPEED_WIDTH - TIME_WIDTH, 4)

        def x(time: float) -> float:
            return track.left() + track.width() * time / (duration or 1)

        painter.fillRect(track, QColor(theme.LINE))
        for start, stop in zip(chart.analysed[::2], chart.analysed[1::2], strict=True):
            played = QRectF(x(start), track.top(), x(stop) - x(start), 4)
            painter.fillRect(played, QColor(theme.ACCENT))
        for priority, height in (("medium", 4), ("high", 8)):
            for left in {round(x(e.start)) for e in chart.entries if e.priority == priority}:
                tick = QRectF(left - 1, track.top() - 2 - height, 2, height)
                painter.fillRect(tick, QColor(theme.ALARM["high" if height > 4 else "medium"]))
        painter.setBrush(QColor(theme.TEXT))
        painter.drawEllipse(QPointF(x(self._position), track.center().y()), 6, 6)
        theme.write(painter, box.adjusted(12, 0, 0, 0), self._speed_text, 12, bold=True)
        times = f"{elapsed(self._position)} / {elapsed(duration)}"
        theme.write(painter, box.adjusted(0, 0, -12, 0), times, 12, align=theme.RIGHT)

    @property
    def _position(self) -> float:
        return self._chart.bed.time if self._dragged_to is None else self._dragged_to

    @property
    def _speed_text(self) -> str:
        if self._chart.bed.ended or self._player.paused:
            return "Ended" if self._chart.bed.ended else "Paused"
        return "Max" if math.isinf(self._player.speed) else f"{self._player.speed:g}×"

    def _track_fraction(self, event: QMouseEvent) -> float | None:
        """How far along the track; None for a press beside it."""
        zoom = theme.scale_of(self)
        length = self.width() / zoom - SPEED_WIDTH - TIME_WIDTH
        along = event.position().x() / zoom - SPEED_WIDTH
        beside = self._dragged_to is None and not -10 <= along <= length + 10
        return None if beside else min(max(along / length, 0), 1)


class Transport(QWidget):
    """The buttons and the timeline."""

    def __init__(self, chart: LiveChart, player: Player) -> None:
        super().__init__()
        self._chart, self._player = chart, player
        self.timeline = Timeline(chart, player)
        self._pause = command(self, "Pause", ["Space"], self._toggle, "Pause or play the replay")
        slower = command(self, "Slower", ["["], lambda: self._shift(-1), "Replay slower", "back")
        faster = command(self, "Faster", ["]"], lambda: self._shift(1), "Replay faster", "forward")
        self._compare = command(
            self, "Reference", ["R"], self._toggle_reference, "Reference labels", "compare"
        )
        actions = (self._pause, slower, faster, self._compare)
        keys = [sized(SoftKey(action, small=True), width=40) for action in actions]
        sized(self, height=30).setLayout(row(*keys[:3], self.timeline, keys[3], grows=3, gap=4))
        self.present()

    def present(self) -> None:
        """Bring the buttons and the timeline up to date."""
        chart = self._chart
        self._pause.setData("play" if self._player.paused or chart.bed.ended else "pause")
        self._compare.setEnabled(bool(chart.reference and chart.reference.present))
        engage(self._compare, chart.compared)
        self.timeline.present()

    def _toggle(self) -> None:
        if self._chart.bed.ended:
            self._player.seek(0)
            self._player.paused = False
        else:
            self._player.paused = not self._player.paused

    def _shift(self, direction: int) -> None:
        now = self._player.speed
        further = [speed for speed in SPEEDS[::direction] if (speed - now) * direction > 0]
        self._player.speed = further[0] if further else now

    def _toggle_reference(self) -> None:
        self._chart.comparing = not self._chart.comparing

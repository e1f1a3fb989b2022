"""Heart rate, PVCs and intervals over time, with the alarms marked."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.trace.paper import SCREEN
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.plots import Plots, curve
from rtmonitor.events import Priority
from rtmonitor.live.wording import INTERVAL_NAMES

POINTS = 360
TICK_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400)
LIVE_SPANS_S = (120, 600, 3600, 4 * 3600, 24 * 3600)
SYMBOLS: dict[Priority, str] = {"medium": "o", "high": "t1"}  # a dot and a wedge
COLOURS = {"pr": theme.ACCENT, "qrs": theme.TEXT, "qt": theme.NOTICE, "qtc": theme.ECG}
TICK_SPACING = 56  # design units, the least for a time's label


class Trends(Plots):
    """Three plots side by side. A click chooses a moment."""

    chosen = Signal(float)

    def __init__(self, chart: LiveChart) -> None:
        super().__init__()
        self.chart = chart
        self._origin = 0.0
        self._ticks: object = None
        self.rate_plot = self.add_plot("HEART RATE, bpm", 0, 0)
        self.pvc_plot = self.add_plot("PVCs A MINUTE", 0, 1)
        key = (f'<span style="color: {c}">{INTERVAL_NAMES[n]}</span>' for n, c in COLOURS.items())
        self.interval_plot = self.add_plot(f"{' '.join(key)}, ms", 0, 2)
        self.intervals = {name: curve(self.interval_plot, c) for name, c in COLOURS.items()}
        for place, share in enumerate((4, 3, 3)):
            self.canvas.ci.layout.setColumnStretchFactor(place, share)
        self.rate = curve(self.rate_plot, theme.ECG)
        self.rate.setPen(theme.ECG, width=1.8)
        self.rate.setSegmentedLineMode("on")  # a wide line is slow to stroke as one path
        fill = theme.tint(SCREEN.ventricular, 0.35)
        self.pvcs = curve(self.pvc_plot, SCREEN.ventricular, fillLevel=0, brush=fill)
        self._alarms = {
            priority: pg.ScatterPlotItem(symbol=symbol, pen=None, brush=theme.ALARM[priority])
            for priority, symbol in SYMBOLS.items()
        }
        for item in self._alarms.values():
            self.rate_plot.addItem(item)
        self.canvas.scene().sigMouseClicked.connect(self._clicked)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def plot(self, start: float, stop: float, name: Callable[[float], str], origin: float) -> None:
        """Draw from `start` to `stop`. Ticks count from `origin`, and `name` formats them."""
        self._origin = origin
        step = (stop - start) / POINTS
        # Sample at fixed multiples of the step, or the curves would flicker as they scroll.
        moments = np.arange(-POINTS, 1, dtype=np.float64) * step + math.floor(stop / step) * step
        rate, pvcs = self.chart.beats.trends(moments)
        rate[moments > self.chart.analysed[-1]] = pvcs[moments > self.chart.analysed[-1]] = np.nan
        self.rate.setData(moments - origin, rate)
        self.pvcs.setData(moments - origin, pvcs)
        top_ms = 500
        for interval, values in self.chart.intervals.at(moments).items():
            self.intervals[interval].setData(moments - origin, values)
            top_ms = max(top_ms, 100 * math.ceil(np.nan_to_num(values).max() / 100))
        top_rate = max(150, 50 * math.ceil(np.nan_to_num(rate).max() / 45))
        top_pvcs = max(10, 10 * math.ceil(np.nan_to_num(pvcs).max() / 10))
        for priority, item in self._alarms.items():
            onsets = [e.start for e in self.chart.entries if e.priority == priority]
            at = np.unique(np.round(np.array(onsets) / step)) * step
            at = at[(at >= start) & (at <= stop)] - origin
            size = (9 if priority == "high" else 4) * theme.scale_of(self)
            item.setData(x=at, y=np.zeros(len(at)), size=size)
        axes = (round(start - origin, 3), round(stop - origin, 3), top_rate, top_pvcs, top_ms)
        if (axes, self.width()) != self._ticks:
            self._ticks = axes, self.width()
            ticks = 0.27 * self.width() / theme.scale_of(self) / TICK_SPACING
            _set_axes(
                self.rate_plot, axes[:2], top_rate, 50 if top_rate <= 200 else 100, name, ticks
            )
            _set_axes(self.pvc_plot, axes[:2], top_pvcs, top_pvcs // 2, name, ticks)
            _set_axes(self.interval_plot, axes[:2], top_ms, 200, name, ticks)

    def time_at(self, point: Any) -> float:
        """The moment at a position in the scene."""
        others = (self.pvc_plot, self.interval_plot)
        plot = next((p for p in others if p.sceneBoundingRect().contains(point)), self.rate_plot)
        return float(plot.vb.mapSceneToView(point).x()) + self._origin

    def _clicked(self, event: Any) -> None:
        self.chosen.emit(self.time_at(event.scenePos()))


class LiveTrends(Trends):
    """Up to the present, over a span that grows with the chart unless one is chosen."""

    def __init__(self, chart: LiveChart) -> None:
        super().__init__(chart)
        self._chosen_s: int | None = None

    @property
    def span_s(self) -> int:
        times = self.chart.beats.times
        held = self.chart.analysed[-1] - times[0] if len(times) else 0
        return self._chosen_s or next((s for s in LIVE_SPANS_S if held <= s), LIVE_SPANS_S[-1])

    def next_span(self) -> None:
        self._chosen_s = LIVE_SPANS_S[(LIVE_SPANS_S.index(self.span_s) + 1) % len(LIVE_SPANS_S)]
        self.refresh()

    def refresh(self) -> None:
        now, span = self.chart.analysed[-1], self.span_s
        unit, length = ("s", 1) if span <= 120 else ("min", 60) if span <= 3600 else ("h", 3600)
        self.plot(now - span, now, lambda t: f"−{-t / length:g} {unit}" if t else "", now)


def _set_axes(
    plot: Any,
    span: tuple[float, float],
    top: int,
    tick_step: int,
    name: Callable[[float], str],
    most_ticks: float,
) -> None:
    start, stop = span
    plot.setRange(xRange=span, yRange=(-0.12 * top, 1.1 * top), padding=0)
    plot.getAxis("left").setTicks([[(level, str(level)) for level in range(0, top + 1, tick_step)]])
    step = next((s for s in TICK_STEPS_S if (stop - start) / s <= most_ticks), 7 * TICK_STEPS_S[-1])
    ticks = range(math.ceil(start / step) * step, math.floor(stop) + 1, step)
    plot.getAxis("bottom").setTicks([[(tick, name(tick)) for tick in ticks]])

"""Charts over the whole recording, on one time axis. All lengths are millimetres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.holter.periods import periods
from rtmonitor.holter.report.paper import svg_path
from rtmonitor.holter.report.wording import Clock, format_duration
from rtmonitor.holter.spans import Spans
from rtmonitor.holter.summary import Floats, Summary
from rtmonitor_replay import Recording

LEFT, WIDTH = 22.0, 152.0
MOST_BINS = 300
MOST_TICKS, MOST_DATED_TICKS = 9, 7
THINNEST_MARK = 0.4  # so that a second of VT still shows in a week
_ROUND_SECONDS = (
    *(2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 120, 240, 480)),
)
_LANES = {"Asystole": "asystole", "VF": "vf", "VT": "vt", "Pause": "pause", "AF": "af", "ST": "st"}


@dataclass(slots=True)
class Chart:
    """One quantity against time."""

    title: str
    height: float
    low: float
    high: float
    step: float
    bars: list[tuple[str, str]] = field(default_factory=list)
    """Style and path."""
    lines: list[tuple[str, str]] = field(default_factory=list)
    """Style and path, in units of 1 / `UNITS_PER_MM` mm."""

    def y(self, values: Floats) -> Floats:
        """Millimetres from the top."""
        return self.height * (self.high - values) / (self.high - self.low)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Heights and their labels."""
        values = np.arange(self.low, self.high + self.step / 2, self.step).round(6) + 0.0
        return [(round(y, 2), f"{v:g}") for y, v in zip(self.y(values), values, strict=True)]


@dataclass(frozen=True, slots=True)
class Trends:
    """The charts, and beneath them lanes that mark episodes."""

    charts: list[Chart]
    lanes: list[tuple[str, str, str]]
    """Name, style and path."""
    times: list[tuple[float, str]]
    left: float = LEFT
    width: float = WIDTH


def trends(recording: Recording, summary: Summary, clock: Clock) -> Trends:
    """Rate, ectopy, ST level and episodes."""
    duration = max(recording.duration, 1.0)
    bin_seconds = _round_step(duration / MOST_BINS)
    edges = np.append(np.arange(0.0, duration, bin_seconds), duration)
    bins = periods(summary, edges)

    def x(seconds: Floats) -> Floats:
        return LEFT + WIDTH * seconds / duration

    def column(name: str) -> Floats:
        return np.array([getattr(period, name) for period in bins], float)

    lowest, mean, highest = column("lowest_rate"), column("mean_rate"), column("highest_rate")
    rate = _chart("Heart rate in bpm: mean, and range", 30, [*lowest, *mean, *highest, 60, 100])
    rate.bars.append(("range", _bars(x(edges), rate.y(highest), rate.y(lowest))))
    rate.lines.append(("first", svg_path(x((edges[:-1] + edges[1:]) / 2), rate.y(mean))))
    charts = [rate]
    for label, counts in (("V", column("v_beats")), ("S", column("s_beats"))):
        if counts.any():
            chart = _chart(
                f"{label} beats in each {format_duration(bin_seconds)}", 12, [0, 2, *counts]
            )
            tops = chart.y(np.where(counts > 0, counts, np.nan))
            chart.bars.append((label, _bars(x(edges), tops, chart.y(0 * counts))))
            charts.append(chart)

    trend = summary.results.trend
    levels = trend["st"].astype(float).T[: len(recording.leads)]
    if np.isfinite(levels).any():
        shades = zip(recording.leads, ("dark", "light"), strict=False)
        legend = ", ".join(f"{lead} {shade}" for lead, shade in shades)
        chart = _chart(f"ST deviation in mV: {legend}", 18, [-0.1, 0.1, *levels.ravel()])
        every = slice(None, None, len(trend) // (10 * MOST_BINS) + 1)
        for style, level in zip(("first", "second"), levels, strict=False):
            chart.lines.append((style, svg_path(x(trend["time"][every]), chart.y(level[every]))))
        charts.append(chart)

    lanes: list[tuple[str, str, Spans]] = [
        (title, ALARMS[name].priority, Spans(summary.results.named(name)))
        for title, name in _LANES.items()
    ]
    lanes.append(("Unreadable", "technical", summary.unreadable))
    marks = [(title, style, _marks(x(spans.edges))) for title, style, spans in lanes if spans.total]
    ticks = _time_ticks(duration, clock)
    return Trends(charts, marks, [(round(LEFT + WIDTH * t / duration, 2), s) for t, s in ticks])


def _chart(title: str, height: float, values: Sequence[float]) -> Chart:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    rough = (high - low) / (height // 6)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough)
    return Chart(title, height, math.floor(low / step) * step, math.ceil(high / step) * step, step)


def _bars(edges: Floats, tops: Floats, bottoms: Floats) -> str:
    return "".join(
        f"M{left:.2f} {top:.2f}H{right:.2f}V{bottom:.2f}H{left:.2f}z"
        for left, right, top, bottom in zip(edges, edges[1:], tops, bottoms, strict=False)
        if math.isfinite(top)
    )


def _marks(spans: Floats) -> str:
    # Marks that would print as one are drawn as one, however many there are.
    places = {(round(start, 1), round(max(end - start, THINNEST_MARK), 1)) for start, end in spans}
    return "".join(f"M{start} 0h{width}v3h-{width}z" for start, width in sorted(places))


def _round_step(least: float) -> int:
    return next((step for step in _ROUND_SECONDS if step >= least), _ROUND_SECONDS[-1])


def _time_ticks(duration: float, clock: Clock) -> list[tuple[float, str]]:
    step = _round_step(duration / (MOST_DATED_TICKS if clock.dated else MOST_TICKS))
    started = clock.started
    into_day = started.hour * 3600 + started.minute * 60 + started.second if started else 0
    moments = range(-into_day % min(step, 86400), int(duration) + 1, step)
    brief = step >= (60 if started else 3600)
    return [(moment, clock(moment, brief=brief)) for moment in moments]

"""The trends and episode lanes, drawn on one time axis. All lengths are millimetres."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from rtmonitor.holter.report.document import Drawing, Figure
from rtmonitor.holter.report.page import svg_elements
from rtmonitor.holter.report.paper import svg_path
from rtmonitor.holter.report.tables import priority_of
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import Floats
from rtmonitor.holter.trends import Trend, bin_edges, lanes, trends
from rtmonitor.storage.results import TREND_SECONDS

PAGE_WIDTH, LEFT, WIDTH = 180.0, 22.0, 152.0
RATE_HEIGHT, LINE_HEIGHT, BAR_HEIGHT = 28, 16, 10
TITLE_HEIGHT, LANE_HEIGHT, AXIS_HEIGHT = 8, 4.5, 5
TICK_SPACING = 5
MOST_TICKS, MOST_DATED_TICKS = 9, 7
THINNEST_MARK = 0.4  # so that a second of VT still shows in a week
LONGEST_DASH = 3.0  # of a reading with no neighbour, which is otherwise as wide as its time


@dataclass(frozen=True, slots=True)
class Chart:
    """One trend, laid out."""

    name: str
    title: str
    top: float
    height: float
    ticks: list[tuple[float, str]]
    bars: str
    lines: list[str]
    """Paths in units of 1 / `UNITS_PER_MM` mm."""


def trend_figure(review: Review, names: Collection[str], *, with_lanes: bool) -> Figure:
    """Some trends over the whole recording, and beneath them any lanes that mark episodes."""
    duration, clock = max(review.recording.duration, 1.0), review.clock
    edges = bin_edges(0, duration)
    charts, top = [], 0.0
    for trend in (trend for trend in trends(review, edges) if trend.name in names):
        charts.append(_chart(trend, edges, top + TITLE_HEIGHT - 3))
        top += TITLE_HEIGHT + charts[-1].height
    marks = []
    for title, kind, spans in lanes(review.events) if with_lanes else ():
        style = priority_of(kind) if kind else "technical"
        marks.append((title, style, top, _marks(_x(spans, duration))))
        top += LANE_HEIGHT
    ticks = clock.ticks(0, duration, MOST_DATED_TICKS if clock.dated else MOST_TICKS)
    times = [(round(LEFT + WIDTH * at / duration, 2), text) for at, text in ticks]
    elements = svg_elements("charts", charts, marks, times, LEFT, LEFT + WIDTH, top)
    return Figure(Drawing(elements, PAGE_WIDTH, top + AXIS_HEIGHT, "Trends over the recording"))


def _x(seconds: Floats, duration: float) -> Floats:
    return LEFT + WIDTH * seconds / duration


def _chart(trend: Trend, edges: Floats, top: float) -> Chart:
    height = RATE_HEIGHT if trend.name == "rate" else LINE_HEIGHT if trend.lines else BAR_HEIGHT
    axis = trend.axis(height // TICK_SPACING)

    def y(values: Floats) -> Floats:
        return np.asarray(height * (axis[-1] - values) / (axis[-1] - axis[0]))

    ticks = [(round(at, 2), f"{value:g}") for at, value in zip(y(axis), axis, strict=True)]
    bars = _bars(_x(edges, edges[-1]), y(trend.bars[1]), y(trend.bars[0])) if trend.bars else ""
    dash = min(max(WIDTH * TREND_SECONDS / float(edges[-1]), THINNEST_MARK), LONGEST_DASH)
    lines = [svg_path(_x(times, edges[-1]), y(values), dash) for times, values in trend.lines]
    return Chart(trend.name, trend.title, top, height, ticks, bars, lines)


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

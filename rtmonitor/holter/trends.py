"""The quantities that are drawn against time, on the review screen and in the report."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rtmonitor.engine.findings import LABELS
from rtmonitor.holter.clock import round_step
from rtmonitor.holter.event_lists import EventLists, Kind
from rtmonitor.holter.report.wording import format_duration
from rtmonitor.holter.review import Review
from rtmonitor.holter.summary import Floats

MAX_BINS = 300
MAX_LINE_POINTS = 3000
# The names of the charts that are shown together.
RHYTHM_TRENDS, INTERVAL_TRENDS = ("rate", "V", "S", "af", "st"), ("st_level", "pr", "qtc")
# The event lists that have a lane beneath the trends, and the lane's name.
LANES = {
    "asystole": "Asystole",
    "vf": "VF or flutter",
    "vt": "VT",
    "suspected_vt": "Suspected VT",
    "pause": "Pause",
    "av_block": "AV block",
    "af": "AF or flutter",
    "st": "ST",
    "qtc": "QTc",
    "mark": "Marks",
}


@dataclass(frozen=True, slots=True)
class Trend:
    """One chart. Values are NaN where unknown."""

    name: str
    title: str
    least_range: tuple[float, float]
    """What the axis shows even if no value reaches it."""
    bars: tuple[Floats, Floats] | None = None
    """The bottom and the top in each bin."""
    lines: list[tuple[Floats, Floats]] = field(default_factory=list)
    """Times in seconds, and values."""

    def axis(self, steps: float) -> Floats:
        """Round values, about `steps` steps in all, from under the lowest to over the highest."""
        values = np.concatenate([self.least_range, *(self.bars or ()), *(v for _, v in self.lines)])
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        rough = (high - low) / max(steps, 1)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough)
        return (np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step).round(6) + 0.0


def bin_edges(start: float, end: float) -> Floats:
    """Up to about `MAX_BINS` bins of a round length, from `start` to `end` in seconds."""
    return np.append(np.arange(start, end, float(round_step((end - start) / MAX_BINS))), end)


def trends(review: Review, edges: Floats) -> list[Trend]:
    """The charts of `TRENDS` for which the recording has anything to show."""
    found = (make(review, edges) for make in TRENDS)
    return [trend for trend in found if trend is not None]


def lanes(events: EventLists) -> list[tuple[str, Kind | None, Floats]]:
    """Each lane's name, kind and rows of start and end. Unreadable time has no kind."""
    found: list[tuple[str, Kind | None, Floats]] = []
    for name, title in LANES.items():
        if lists := events.named(name):
            spans = np.concatenate([np.column_stack([each.start, each.end]) for each in lists])
            found.append((title, lists[0].kind, spans))
    unreadable = events.summary.unreadable
    return found + [("Unreadable", None, unreadable.edges)] * bool(unreadable.total)


def _rate(review: Review, edges: Floats) -> Trend:
    summary = review.summary
    firsts = summary.time.searchsorted(edges)
    rates, empty = np.append(summary.centred_rates, np.nan), np.diff(firsts) == 0
    lowest, highest = (
        np.where(empty, np.nan, extreme.reduceat(rates, firsts)[:-1])
        for extreme in (np.fmin, np.fmax)
    )
    mean = (edges[:-1] + edges[1:]) / 2, summary.mean_rates(edges[:-1], edges[1:])
    return Trend("rate", "Heart rate in bpm: mean, and range", (60, 100), (lowest, highest), [mean])


def _beats(label: str, review: Review, edges: Floats) -> Trend | None:
    summary = review.summary
    if not summary.counts[label]:
        return None
    counts = np.diff(summary.time[summary.label == LABELS.index(label)].searchsorted(edges))
    title = f"{label} beats in each {format_duration(edges[1] - edges[0])}"
    return Trend(label, title, (0, 2), (0.0 * counts, np.where(counts > 0, counts, np.nan)))


def _af(review: Review, edges: Floats) -> Trend | None:
    summary = review.summary
    if not summary.readable_af.total:
        return None
    readable = np.diff(edges) - summary.unreadable.seconds_between(edges[:-1], edges[1:])
    seconds = summary.readable_af.seconds_between(edges[:-1], edges[1:])
    share = np.where(seconds > 0, (100 * seconds / readable.clip(1e-9)).clip(max=100), np.nan)
    return Trend("af", "AF or flutter, in % of the readable time", (0, 100), (0 * seconds, share))


def _st(name: str, title: str, review: Review, edges: Floats) -> Trend | None:
    """A level in mV, with a line for each lead."""
    values, leads = review.summary.trend[name], review.recording.leads
    title += f": {leads[0]}" + "".join(f", and {lead} in blue" for lead in leads[1:])
    return _lines(Trend(name, title, (-0.1, 0.1)), review, list(values.T[: len(leads)]), edges)


def _conduction(review: Review, edges: Floats) -> Trend | None:
    columns = [1000 * review.summary.trend[name] for name in ("pr", "qrs")]
    return _lines(Trend("pr", "PR in ms, and QRS in blue", (80, 200)), review, columns, edges)


def _repolarisation(review: Review, edges: Floats) -> Trend | None:
    title = f"QTc ({review.settings.qtc_formula.capitalize()}) in ms, and QT in blue"
    columns = [1000 * review.summary.trend[name] for name in ("qtc", "qt")]
    return _lines(Trend("qtc", title, (350, 450)), review, columns, edges)


def _lines(empty: Trend, review: Review, columns: list[Floats], edges: Floats) -> Trend | None:
    """A chart of columns of the monitor's trend; None if they are blank throughout."""
    if not np.isfinite(columns).any():
        return None
    times = review.summary.trend["time"]
    rows = np.flatnonzero((times >= edges[0]) & (times <= edges[-1]))
    rows = rows[:: len(rows) // MAX_LINE_POINTS + 1]
    return replace(empty, lines=[(times[rows], column[rows].astype(float)) for column in columns])


# A field of `Status` needs a row here, and its name in `storage.results.TREND_NUMBERS`.
TRENDS: list[Callable[[Review, Floats], Trend | None]] = [
    _rate,
    partial(_beats, "V"),
    partial(_beats, "S"),
    _af,
    partial(_st, "st", "ST change in mV"),
    partial(_st, "st_level", "ST level in mV"),
    _conduction,
    _repolarisation,
]

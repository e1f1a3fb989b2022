"""The quantities that are drawn against time, on the review screen and in the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rtmonitor.engine.findings import LABELS
from rtmonitor.holter.clock import round_step
from rtmonitor.holter.event_lists import EventLists, Kind
from rtmonitor.holter.report.wording import format_duration
from rtmonitor.holter.summary import Floats, Summary

MAX_BINS = 300
MAX_LINE_POINTS = 3000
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


def trends(summary: Summary, leads: Sequence[str], edges: Floats) -> list[Trend]:
    """The charts of `TRENDS` for which the recording has anything to show."""
    found = (make(summary, leads, edges) for make in TRENDS)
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


def _rate(summary: Summary, _: Sequence[str], edges: Floats) -> Trend:
    firsts = summary.time.searchsorted(edges)
    rates, empty = np.append(summary.centred_rates, np.nan), np.diff(firsts) == 0
    lowest, highest = (
        np.where(empty, np.nan, extreme.reduceat(rates, firsts)[:-1])
        for extreme in (np.fmin, np.fmax)
    )
    mean = (edges[:-1] + edges[1:]) / 2, summary.mean_rates(edges[:-1], edges[1:])
    return Trend("rate", "Heart rate in bpm: mean, and range", (60, 100), (lowest, highest), [mean])


def _beats(label: str, summary: Summary, _: Sequence[str], edges: Floats) -> Trend | None:
    if not summary.counts[label]:
        return None
    counts = np.diff(summary.time[summary.label == LABELS.index(label)].searchsorted(edges))
    title = f"{label} beats in each {format_duration(edges[1] - edges[0])}"
    return Trend(label, title, (0, 2), (0.0 * counts, np.where(counts > 0, counts, np.nan)))


def _af(summary: Summary, _: Sequence[str], edges: Floats) -> Trend | None:
    if not summary.readable_af.total:
        return None
    readable = np.diff(edges) - summary.unreadable.seconds_between(edges[:-1], edges[1:])
    seconds = summary.readable_af.seconds_between(edges[:-1], edges[1:])
    share = np.where(seconds > 0, (100 * seconds / readable.clip(1e-9)).clip(max=100), np.nan)
    return Trend("af", "AF or flutter, in % of the readable time", (0, 100), (0 * seconds, share))


def _measured(
    name: str,
    title: str,
    scale: float,
    least_range: tuple[float, float],
    summary: Summary,
    leads: Sequence[str],
    edges: Floats,
) -> Trend | None:
    """A field of the monitor's status, multiplied by `scale`."""
    table = summary.results.trend
    if not np.isfinite(table[name]).any():
        return None
    table = table[(table["time"] >= edges[0]) & (table["time"] <= edges[-1])]
    table = table[:: len(table) // MAX_LINE_POINTS + 1]
    columns = np.atleast_2d(table[name].T)[: len(leads)].astype(float)
    if table[name].ndim > 1:
        title += f": {leads[0]}" + "".join(f", and {lead} in blue" for lead in leads[1:])
    lines = [(table["time"], scale * column) for column in columns]
    return Trend(name, title, least_range, lines=lines)


# A field of `Status` needs a row here, and its name in `storage.results.TREND_NUMBERS`.
TRENDS: list[Callable[[Summary, Sequence[str], Floats], Trend | None]] = [
    _rate,
    partial(_beats, "V"),
    partial(_beats, "S"),
    _af,
    partial(_measured, "st", "ST deviation in mV", 1, (-0.1, 0.1)),
]

"""The beats, episodes and trend of an analysis, compact enough that weeks fit in memory."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.findings import LABELS
from rtmonitor.events import Beat, Event, Priority, Relabel, Status
from rtmonitor_drivers.limits import MAX_LEADS

Table: TypeAlias = NDArray[Any]  # a structured array

BEAT = np.dtype(
    [
        ("time", "f8"),  # s
        ("label", "i1"),  # the final one, as an index of findings.LABELS
        ("confidence", "f4"),
        ("rr", "f4"),  # s; NaN for the first beat and after a gap
        ("qrs_width", "f4"),  # s; NaN if unknown
    ]
)
TREND_NUMBERS = ("rate",)  # the fields of `Status` that are kept besides `time` and `st`
TREND = np.dtype(  # NaN if unknown
    [("time", "f8"), *((name, "f4") for name in TREND_NUMBERS), ("st", "f4", (MAX_LEADS,))]
)

_CODES = {label: code for code, label in enumerate(LABELS)}
_COLUMNS = tuple(BEAT.names or ())


@dataclass(slots=True)
class Episode:
    """An alarm from its `on` to its `off`, in seconds."""

    name: str
    priority: Priority
    start: float
    end: float
    emitted: float
    """When the alarm was raised."""
    evidence: str = ""
    kind: str | None = None

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.end - self.start


@dataclass(frozen=True, slots=True)
class Results:
    """Beats, episodes and trend, each in order of time."""

    duration: float
    beats: Table
    """Rows of `BEAT`."""
    episodes: list[Episode]
    trend: Table
    """Rows of `TREND`."""

    def named(self, *names: str) -> list[Episode]:
        """The episodes of some alarms."""
        return [episode for episode in self.episodes if episode.name in names]


class Collector:
    """Gathers events as they come."""

    def __init__(self) -> None:
        self._beats = array("d")  # rows of `_COLUMNS`, end to end
        self._trend = array("d")
        self._episodes: list[Episode] = []
        self._open: dict[str, Episode] = {}

    def add(self, events: Iterable[Event]) -> None:
        """Add events, in the order in which the monitor emitted them."""
        for event in events:
            if isinstance(event, Beat):
                rr, width = event.rr or math.nan, event.qrs_width or math.nan
                self._beats.extend((event.time, _CODES[event.label], event.confidence, rr, width))
            elif isinstance(event, Relabel):
                self._relabel(event)
            elif event.state == "on":
                episode = Episode(
                    event.name,
                    event.priority,
                    event.time,
                    event.time,
                    event.emitted,
                    event.evidence,
                    event.kind,
                )
                self._episodes.append(episode)
                self._open[event.name] = episode
            elif (ended := self._open.pop(event.name, None)) is not None:
                ended.end = max(event.time, ended.start)

    def _relabel(self, event: Relabel) -> None:
        for row in range(len(self._beats) - len(_COLUMNS), -1, -len(_COLUMNS)):
            if self._beats[row] <= event.time:
                if self._beats[row] == event.time:
                    self._beats[row + 1] = _CODES[event.label]
                    self._beats[row + 2] = event.confidence
                return

    def add_status(self, status: Status) -> None:
        """Add a point to the trend."""
        numbers = (getattr(status, name) for name in TREND_NUMBERS)
        values = (status.time, *numbers, *(*status.st, None, None)[:MAX_LEADS])
        self._trend.extend(math.nan if value is None else value for value in values)

    def results(self, duration: float) -> Results:
        """Everything so far. Alarms that are still on last until `duration`."""
        for episode in self._open.values():
            episode.end = max(duration, episode.start)
        rows = np.frombuffer(self._beats).reshape(-1, len(_COLUMNS))
        beats = np.empty(len(rows), BEAT)
        for name, column in zip(_COLUMNS, rows.T, strict=True):
            beats[name] = column
        points = np.frombuffer(self._trend).reshape(-1, 1 + len(TREND_NUMBERS) + MAX_LEADS)
        trend = np.empty(len(points), TREND)
        for name, column in zip(("time", *TREND_NUMBERS), points.T, strict=False):
            trend[name] = column
        trend["st"] = points[:, -MAX_LEADS:]
        episodes = sorted(self._episodes, key=lambda episode: episode.start)
        return Results(duration, beats, episodes, trend)

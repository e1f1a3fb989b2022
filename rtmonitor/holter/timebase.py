"""Times of the samples that the engine was given, as times of the recording."""

from bisect import bisect_left
from copy import copy
from dataclasses import fields, replace

from rtmonitor.events import Event
from rtmonitor.storage.results import Results
from rtmonitor_replay import Recording

# Of a long gap, the engine gets this much at each end: more than any of its measures looks back.
KEPT_GAP_S = 300.0
_TIME_FIELDS = ("time", "emitted", "_onset", "_offset")


def analysed_spans(recording: Recording) -> list[tuple[int, int]]:
    """The ranges of samples to analyse, which leave out the middle of each long gap."""
    kept = round(KEPT_GAP_S * recording.fs)
    spans = [(0, min(kept, recording.length))]
    for start, stop in (*recording.spans, (recording.length, recording.length)):
        first, last = max(start - kept, 0), min(stop + kept, recording.length)
        if first <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(last, spans[-1][1])
        else:
            spans.append((first, last))
    return spans


class Timebase:
    """Adds what was skipped to the times that come after it."""

    def __init__(self, start: float = 0.0) -> None:
        """`start` is added to every time, in seconds."""
        self._cuts: list[float] = []
        self._offsets = [start]

    def skip(self, at: float, seconds: float) -> None:
        """Note that `seconds` were left out at the engine's time `at`."""
        self._cuts.append(at)
        self._offsets.append(self._offsets[-1] + seconds)

    def time(self, seconds: float) -> float:
        """The recording's time for one of the engine's."""
        return seconds + self._offsets[bisect_left(self._cuts, seconds)]

    def events(self, events: list[Event]) -> list[Event]:
        """The same events in the recording's time."""
        return list(map(self._moved, events)) if self._offsets[-1] else events

    def results(self, results: Results) -> Results:
        """The same results in the recording's time, given that nothing was skipped."""
        (start,) = self._offsets
        if not start:
            return results
        beats, trend = results.beats.copy(), results.trend.copy()
        beats["time"] += start
        trend["time"] += start
        episodes = [
            replace(e, start=e.start + start, end=e.end + start, emitted=e.emitted + start)
            for e in results.episodes
        ]
        duration = results.duration + start
        return replace(results, duration=duration, beats=beats, episodes=episodes, trend=trend)

    def _moved(self, event: Event) -> Event:
        names = (field.name for field in fields(event) if field.name.endswith(_TIME_FIELDS))
        moved = copy(event)
        for name in names:
            if (seconds := getattr(event, name)) is not None:
                setattr(moved, name, self.time(seconds))
        return moved

"""A whole recording through the live engine, in pieces."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rtmonitor.events import Event
from rtmonitor.holter.timebase import Timebase, analysed_spans
from rtmonitor.live.inside import ongoing
from rtmonitor.monitor import Monitor
from rtmonitor.settings import Settings
from rtmonitor.storage.results import TREND_SECONDS, Collector, Results
from rtmonitor_replay.recording import PIECE_SAMPLES, Recording


def analyze(
    recording: Recording,
    settings: Settings | None = None,
    model: Path | None = None,
    *,
    waves: bool = False,
    on_events: Callable[[list[Event]], object] | None = None,
    on_progress: Callable[[float], object] | None = None,
) -> Results:
    """Analyse a recording, and return its beats, episodes and trend, timed in seconds.

    `on_events` gets each batch of events, with `waves` also the wave boundaries. `on_progress` gets
    the share that is done, from 0 to 1, and may raise to cancel.
    """
    monitor = Monitor(
        recording.fs,
        len(recording.leads),
        calibrated=recording.calibrated,
        settings=settings,
        model=model,
        waves=waves,
    )
    collector, timebase = Collector(), Timebase()

    def take(events: list[Event]) -> None:
        events = timebase.events(events)
        collector.add(events)
        if on_events:
            on_events(events)

    step = round(TREND_SECONDS * recording.fs)
    size, spans = step * max(PIECE_SAMPLES // step, 1), analysed_spans(recording)
    total, done, reached = sum(last - first for first, last in spans), 0, 0
    for first, last in spans:
        if first > reached:
            timebase.skip(done / recording.fs, (first - reached) / recording.fs)
        for at in range(first, last, size):
            piece = recording.read(at, min(at + size, last))
            for start in range(0, len(piece), step):
                take(monitor.push(piece[start : start + step]))
                status = monitor.status
                collector.add_status(replace(status, time=timebase.time(status.time)))
                for name, (_, kind) in ongoing(monitor).items():
                    collector.add_kind(name, kind)
            done += len(piece)
            if on_progress:
                on_progress(done / total)
        reached = last
    take(monitor.finish())
    return collector.results(recording.duration)

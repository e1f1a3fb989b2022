"""A whole recording through the live engine, in pieces."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Event, Status
from rtmonitor.holter.ahead import map_ahead
from rtmonitor.holter.timebase import Timebase, analysed_spans
from rtmonitor.live.inside import ongoing
from rtmonitor.monitor import Monitor
from rtmonitor.settings import Settings
from rtmonitor.storage.results import TREND_SECONDS, Collector, Results
from rtmonitor_replay.recording import PIECE_SAMPLES, Recording

_Step = tuple[list[Event], Status, dict[str, str | None]]  # and the kind of each alarm that is on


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

    def advance(samples: NDArray[np.float64]) -> _Step:
        events = monitor.push(samples)
        return events, monitor.status, {name: kind for name, (_, kind) in ongoing(monitor).items()}

    def note(found: _Step) -> None:
        events, status, kinds = found
        take(events)
        collector.add_status(replace(status, time=timebase.time(status.time)))
        for name, kind in kinds.items():
            collector.add_kind(name, kind)

    step = round(TREND_SECONDS * recording.fs)
    size, spans = step * max(PIECE_SAMPLES // step, 1), analysed_spans(recording)
    total, done, reached = sum(last - first for first, last in spans), 0, 0
    for first, last in spans:
        if first > reached:
            timebase.skip(done / recording.fs, (first - reached) / recording.fs)
        for at in range(first, last, size):
            # The kernels release the GIL, so the engine runs ahead while its events are handled.
            # A cast inside `push` would release it too early, and the threads would take turns.
            piece = recording.read(at, min(at + size, last)).astype(np.float64, order="C")
            map_ahead(advance, np.split(piece, range(step, len(piece), step)), note)
            done += len(piece)
            if on_progress:
                on_progress(done / total)
        reached = last
    take(monitor.finish())
    return collector.results(recording.duration)

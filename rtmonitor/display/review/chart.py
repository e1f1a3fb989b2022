"""The chart of a whole recording, which fills in while it is already being browsed."""

import threading
from datetime import timedelta
from pathlib import Path
from queue import SimpleQueue

from rtmonitor.display.charts.chart import Chart, Trace
from rtmonitor.display.charts.recorded import RecordedTrace
from rtmonitor.display.charts.reference import Reference
from rtmonitor.events import Event
from rtmonitor.holter.analysis import analyze
from rtmonitor.settings import Settings
from rtmonitor_replay import Recording


class _Cancelled(Exception):
    pass


class ReviewChart(Chart):
    """Analyses on a thread of its own. Call `refresh` to take in the results so far."""

    def __init__(self, recording: Recording, settings: Settings, model: Path | None) -> None:
        super().__init__(recording.name, recording.leads, calibrated=recording.calibrated)
        self.recording = recording
        self.simulated = recording.simulated
        self.reference, self.comparing = Reference(recording), True
        self.done = False
        self.error: Exception | None = None
        """What ended the analysis early."""
        self._trace = RecordedTrace(recording)
        self._messages: SimpleQueue[list[Event] | float | Exception | None] = SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self._analyse, args=(settings, model), daemon=True)
        self._thread.start()
        self.reference.load()

    @property
    def extent(self) -> tuple[float, float]:
        return 0.0, self.recording.duration

    def trace(self, start: int, stop: int) -> Trace:
        return self._trace(start, stop)

    def time_of_day(self, time: float) -> str:
        """By the recorder's clock; empty if it had none."""
        started = self.recording.started
        form = "%Y-%m-%d %H:%M:%S" if self.recording.dated else "%H:%M:%S"
        return (started + timedelta(seconds=time)).strftime(form) if started else ""

    def refresh(self) -> None:
        for _ in range(self._messages.qsize()):
            message = self._messages.get()
            if isinstance(message, list):
                self.add(message)
            elif isinstance(message, float):
                self.analysed[-1] = message * self.recording.duration
            else:
                self.done, self.error = True, message

    def close(self) -> None:
        self._closing = True
        self._thread.join(timeout=2)  # it may be stuck on a slow disk

    def _analyse(self, settings: Settings, model: Path | None) -> None:
        try:
            analyze(self.recording, settings, model, on_events=self._post, on_progress=self._post)
            self._messages.put(None)
        except Exception as error:
            self._messages.put(error)

    def _post(self, message: list[Event] | float) -> None:
        if self._closing:
            raise _Cancelled
        self._messages.put(message)

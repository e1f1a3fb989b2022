"""`--record`: a bed's signal as WFDB, with its events beside it."""

import io
import tempfile
import threading
import time
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor.events import Event
from rtmonitor.live.outputs import Appender, BackgroundWriter, Output
from rtmonitor.live.wfdb_writer import WfdbWriter
from rtmonitor.storage.eventlog import event_line
from rtmonitor.storage.results import Collector
from rtmonitor.storage.rtm import write_rtm
from rtmonitor_drivers import InputError, SignalInfo

BATCH_S = 0.25  # of signal; all that a killed process loses
SYNC_S = 30.0  # and all that a power cut loses


class Recorder(Output):
    """A seek, or a device that comes back with another rate, begins a new record."""

    def __init__(self, folder: Path, title: str, *, may_lag: bool = False) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(
                f"cannot record in {folder}: {error.strerror}; give --record another folder"
            ) from None
        self._folder, self._title = folder, title
        self._writer = BackgroundWriter(f"the recording in {folder}", may_lag=may_lag)
        self._record: _Record | None = None
        self._blocks: list[NDArray[np.float32]] = []
        self._events: list[Event] = []
        self._sent = self._taken = self._batch = 0
        self._lock = threading.Lock()  # the watchdog's alarm comes from another thread

    @property
    def fault(self) -> str:
        return self._writer.fault

    @property
    def behind(self) -> bool:
        return self._writer.behind

    def begin(self, info: SignalInfo, origin: float) -> None:
        self._end_record()
        self._record = _Record(self._folder, self._title, info, origin)
        self._sent, self._taken, self._batch = 0, 0, round(BATCH_S * info.fs)

    def samples(self, block: NDArray[np.float32]) -> None:
        with self._lock:
            if self._record is not None:
                self._blocks.append(block)
                self._taken += len(block)
                if self._taken - self._sent >= self._batch:
                    self._send(self._record)

    def event(self, event: Event) -> None:
        with self._lock:
            if self._record is not None:
                self._events.append(event)
                self._send(self._record)

    def close(self) -> None:
        self._end_record()
        self._writer.close()

    def _send(self, record: "_Record") -> None:
        # Samples that find no room become a gap in the file. Events are few, and wait.
        blocks, self._blocks = self._blocks, []
        if self._writer.submit(partial(record.write, self._sent, blocks, self._events)):
            self._events = []
        self._sent = self._taken

    def _end_record(self) -> None:
        with self._lock:
            record, self._record = self._record, None
            if record is not None:
                self._send(record)
                self._writer.submit(record.close)
                self._events = []


class _Record:
    """The files of one record, in the record's own time. Only the writer's thread touches them."""

    def __init__(self, folder: Path, title: str, info: SignalInfo, origin: float) -> None:
        self._create = partial(WfdbWriter, folder, title, info, origin, datetime.now())
        self._info, self._origin = info, origin
        self._signal: WfdbWriter | None = None
        self._log: io.FileIO | None = None
        self._lines = Appender(self._write_log)
        self._collector = Collector()
        self._synced = time.monotonic()

    def write(self, start: int, blocks: list[NDArray[np.float32]], events: list[Event]) -> None:
        origin = self._origin
        events = [replace(e, time=e.time - origin, emitted=e.emitted - origin) for e in events]
        self._collector.add(events)
        block = np.concatenate(blocks or [np.empty((0, len(self._info.leads)), np.float32)])
        try:
            if self._signal is None and start + len(block):
                self._signal = self._create()
            if self._signal is not None:
                self._signal.write(start, block)
        finally:
            self._lines.append("".join(map(event_line, events)).encode())
        if self._signal is not None and time.monotonic() - self._synced > SYNC_S:
            self._synced = time.monotonic()
            self._signal.sync()
            self._annotate(self._signal)

    def close(self) -> None:
        if self._signal is not None:
            with self._open_log():
                self._signal.close()
                self._lines.append(b"")
                self._annotate(self._signal)

    def _annotate(self, signal: WfdbWriter) -> None:
        fs = self._info.fs
        write_rtm(signal.path(".rtm"), self._collector.results(signal.length / fs), fs)

    def _write_log(self, data: bytes) -> int:
        return self._open_log().write(data)

    def _open_log(self) -> io.FileIO:
        if self._log is None:
            self._signal = self._signal or self._create()
            self._log = io.FileIO(self._signal.path(".events.jsonl"), "x")
        return self._log

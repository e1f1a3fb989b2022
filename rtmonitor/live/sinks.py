"""Places that take the events of every bed: a log file, and an LSL marker stream."""

import _thread
import io
import os
import stat
import sys
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from rtmonitor.events import Event
from rtmonitor.live.console import CLOSED_OUTPUT
from rtmonitor.live.logfile import LogFile, LogInUse
from rtmonitor.live.outputs import Appender, BackgroundWriter, Output
from rtmonitor.storage.eventlog import UserMark, event_line
from rtmonitor_drivers import InputError
from rtmonitor_drivers.lsl import library

MARKER_LINGER_S = 0.2  # liblsl drops what it has not sent when an outlet closes


class Sink(ABC):
    """Shared by beds, each through its own `SinkOutput`."""

    writer: BackgroundWriter | None = None

    def start(self) -> None:  # noqa: B027 (optional)
        """The beds are open, and about to start."""

    @abstractmethod
    def send(self, event: Event | UserMark, bed: str | None) -> None:
        """Take an event without waiting."""

    @abstractmethod
    def close(self) -> None:
        """Call after the beds have stopped."""


class SinkOutput(Output):
    """One bed's way into a sink. With a `bed`, its events carry that name."""

    def __init__(self, sink: Sink, bed: str | None) -> None:
        self._sink, self.bed = sink, bed

    @property
    def fault(self) -> str:
        return self._sink.writer.fault if self._sink.writer else ""

    @property
    def loss(self) -> str:
        return self._sink.writer.loss if self._sink.writer else ""

    @property
    def behind(self) -> bool:
        return self._sink.writer.behind if self._sink.writer else False

    def event(self, event: Event) -> None:
        self._sink.send(event, self.bed)

    def mark(self, mark: UserMark) -> None:
        self._sink.send(mark, self.bed)


class EventLog(Sink):
    """JSON Lines, written as they happen, to a file or for "-" to standard output.

    A file that is removed or renamed is begun again. When the reader of standard output leaves,
    the program is interrupted, unless `outlive_reader()` says that it has other results to save.
    """

    writer: BackgroundWriter

    def __init__(
        self,
        name: str,
        *,
        may_lag: bool = False,
        outlive_reader: Callable[[], bool] = lambda: False,
    ) -> None:
        self._name, self._outlive_reader = name, outlive_reader
        self._file = None if name == "-" else _open_log(name)
        self._lines = Appender(self._print if self._file is None else self._append)
        self._reader_left = False
        self.writer = BackgroundWriter("the events" if name == "-" else name, may_lag=may_lag)

    def start(self) -> None:
        # Only now, so that a command that fails at once leaves the earlier log as it was.
        if self._file is not None:
            self._file.empty()

    def send(self, event: Event | UserMark, bed: str | None) -> None:
        self.writer.submit(partial(self._write, event, bed))

    def close(self) -> None:
        self.writer.submit(self._flush, always=True)
        self.writer.close()
        if self._file is not None:
            self._file.close()

    def _write(self, event: Event | UserMark, bed: str | None) -> None:
        if not self._lines.add(event_line(event, bed).encode()):
            self.writer.report_loss(f"cannot write {self._name}, and events are being dropped")
        self._flush()

    def _flush(self) -> None:
        if self._file is not None and not self._file.in_place():
            self.writer.report_loss(f"{self._name} was removed or renamed; a new log has begun")
            Path(self._name).parent.mkdir(parents=True, exist_ok=True)
            old, self._file = self._file, _open_log(self._name)
            old.close()
        elif self._file is not None and self._file.was_cut():
            self.writer.report_loss(f"{self._name} was emptied or cut short")
        self._lines.flush()

    def _append(self, data: bytes) -> int:
        assert self._file is not None
        return self._file.write(data)

    def _print(self, data: bytes) -> int:
        try:
            # Not through sys.stdout, whose lock a blocked thread would hold at exit.
            return os.write(sys.stdout.fileno(), data)
        except io.UnsupportedOperation:  # a notebook's or a test's stand-in
            return sys.stdout.write(data.decode())
        except BrokenPipeError:
            if not self._reader_left:
                self._reader_left = True
                if self._outlive_reader():
                    warnings.warn(CLOSED_OUTPUT, stacklevel=1)
                else:  # as after `head`; end as if by Ctrl-C
                    _thread.interrupt_main()
            return len(data)


class Markers(Sink):
    """An LSL stream of the log's lines, each stamped with the moment that its event happened."""

    def __init__(self, name: str) -> None:
        if not name:
            raise InputError("--markers needs a name for the stream")
        self._lsl = library.load()
        info = self._lsl.StreamInfo(name, "Markers", 1, 0, "string", f"rtmonitor markers {name}")
        self._outlet = self._lsl.StreamOutlet(info)

    def send(self, event: Event | UserMark, bed: str | None) -> None:
        happened = self._lsl.local_clock() - (event.emitted - event.time)
        self._outlet.push_sample([event_line(event, bed).rstrip()], happened)

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(MARKER_LINGER_S)
        del self._outlet


def _open_log(name: str) -> LogFile:
    """Replace an earlier log, but nothing else: a slip of the hand could name the recording."""
    with suppress(OSError):
        if stat.S_ISREG(os.stat(name).st_mode):
            with open(name, "rb") as old:
                if not b'{"type": '.startswith(old.read(9)):
                    raise InputError(f"{name} is not an event log; give --events another name")
    try:
        return LogFile(Path(name))
    except LogInUse:
        raise InputError(f"another monitor is writing {name}; give --events another name") from None
    except OSError as error:
        raise InputError(f"cannot write the events to {name}: {error.strerror}") from None

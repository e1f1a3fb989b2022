"""Places that take the events of every bed: a log file, and an LSL marker stream."""

import _thread
import io
import os
import stat
import sys
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import partial

from rtmonitor.events import Event
from rtmonitor.live.outputs import Appender, BackgroundWriter, Output
from rtmonitor.storage.eventlog import event_line
from rtmonitor_drivers import InputError
from rtmonitor_drivers.lsl import library

MARKER_LINGER_S = 0.2  # liblsl drops what it has not sent when an outlet closes


class Sink(ABC):
    """Shared by beds, each through its own `SinkOutput`."""

    writer: BackgroundWriter | None = None

    def start(self) -> None:  # noqa: B027 (optional)
        """The beds are open, and about to start."""

    @abstractmethod
    def send(self, event: Event, bed: str | None) -> None:
        """Take an event without waiting."""

    @abstractmethod
    def close(self) -> None:
        """Call after the beds have stopped."""


class SinkOutput(Output):
    """One bed's way into a sink. With a `bed`, its events carry that name."""

    def __init__(self, sink: Sink, bed: str | None) -> None:
        self._sink, self._bed = sink, bed

    @property
    def fault(self) -> str:
        return self._sink.writer.fault if self._sink.writer else ""

    @property
    def behind(self) -> bool:
        return self._sink.writer.behind if self._sink.writer else False

    def event(self, event: Event) -> None:
        self._sink.send(event, self._bed)


class EventLog(Sink):
    """JSON Lines, written as they happen, to a file or for "-" to standard output."""

    writer: BackgroundWriter

    def __init__(self, name: str, *, may_lag: bool = False) -> None:
        self._file = None if name == "-" else _open_log(name)
        self._lines = Appender(self._file.write if self._file else self._print)
        self._reader_left = False
        self.writer = BackgroundWriter("the events" if name == "-" else name, may_lag=may_lag)

    def start(self) -> None:
        # Only now, so that a command that fails at once leaves the earlier log as it was.
        if self._file is not None and stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            self._file.truncate(0)

    def send(self, event: Event, bed: str | None) -> None:
        self.writer.submit(partial(self._write, event, bed))

    def close(self) -> None:
        self.writer.submit(partial(self._lines.append, b""))
        self.writer.close()
        if self._file is not None:
            self._file.close()

    def _write(self, event: Event, bed: str | None) -> None:
        self._lines.append(event_line(event, bed).encode())

    def _print(self, data: bytes) -> int:
        try:
            # Not through sys.stdout, whose lock a blocked thread would hold at exit.
            return os.write(sys.stdout.fileno(), data)
        except io.UnsupportedOperation:  # a notebook's or a test's stand-in
            return sys.stdout.write(data.decode())
        except BrokenPipeError:
            if not self._reader_left:  # as `head` does; end as if by Ctrl-C
                self._reader_left = True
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

    def send(self, event: Event, bed: str | None) -> None:
        happened = self._lsl.local_clock() - (event.emitted - event.time)
        self._outlet.push_sample([event_line(event, bed).rstrip()], happened)

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(MARKER_LINGER_S)
        del self._outlet


def _open_log(name: str) -> io.FileIO:
    """Replace an earlier log, but nothing else: a slip of the hand could name the recording."""
    with suppress(OSError):
        if stat.S_ISREG(os.stat(name).st_mode):
            with open(name, "rb") as old:
                if not b'{"type": '.startswith(old.read(9)):
                    raise InputError(f"{name} is not an event log; give --events another name")
    try:
        return io.FileIO(name, "a")
    except OSError as error:
        raise InputError(f"cannot write the events to {name}: {error.strerror}") from None

"""Devices for tests: emulators on a thread, and a bare pseudo-terminal."""

import os
import threading
import time
from contextlib import closing, contextmanager, suppress

import pytest

from rtmonitor_drivers.registry import make_source, parse_address

tty = pytest.importorskip("tty", reason="emulated ports need pseudo-terminals, which Windows lacks")


@contextmanager
def playing(emulator, speed=1.0, loop=False):
    player = emulator.player(speed=speed)
    thread = threading.Thread(target=emulator.play, args=[player], kwargs={"loop": loop})
    with closing(emulator):
        thread.start()
        try:
            yield emulator
        finally:
            emulator.stopping.set()
            thread.join()


@contextmanager
def opened(address):
    with closing(make_source(parse_address(address))) as source:
        yield source, source.open()


class Wire:
    """A pseudo-terminal whose far end runs `firmware(wire)` on a thread."""

    def __init__(self, firmware):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self.master, False)
        self.port = os.ttyname(self._slave)
        self.unplugged = threading.Event()
        self._thread = threading.Thread(target=firmware, args=[self])

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.unplugged.set()
        self._thread.join()
        os.close(self.master)
        os.close(self._slave)

    def write(self, data):
        with suppress(BlockingIOError):
            os.write(self.master, data)

    def heard(self):
        with suppress(BlockingIOError):
            return os.read(self.master, 1024)
        return b""

    def stream(self, frame, fs, seconds=1e9):
        """Send `frame(0)`, `frame(1)` and so on by the clock."""
        began, sent = time.monotonic(), 0
        while sent < seconds * fs and not self.unplugged.wait(0.005):
            due = int(min(time.monotonic() - began, seconds) * fs)
            self.write(b"".join(map(frame, range(sent, due))))
            sent = due

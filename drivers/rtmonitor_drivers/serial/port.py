"""Opening, reading and finding again a serial port. All use of pyserial is here."""

import errno
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from rtmonitor_drivers.errors import InputError, SourceLost

POLL_S = 0.05  # the longest that one read blocks
WRITE_TIMEOUT_S = 1.0
_ANSWER_BYTES = 1024
_STOCK_SERIAL = re.compile(r"0*1?")  # every CP2102 leaves the factory as 0001

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)


class Identity(NamedTuple):
    """What tells a USB device from others, whatever its port is called."""

    chip: tuple[int | None, int | None, str | None]
    """Vendor, product and serial number."""
    socket: str | None
    """Only where the serial number is not the device's own."""

    def fits(self, port: ListPortInfo) -> bool:
        """Whether `port` leads to this device."""
        return _chip(port) == self.chip and self.socket in (None, port.location)


def ports() -> list[ListPortInfo]:
    """The computer's serial ports, in order of name."""
    return sorted(list_ports.comports())


def identity_of(name: str) -> Identity | None:
    """The identity of the device on port `name`; None if the port is not USB."""
    usb = [port for port in ports() if port.vid is not None]
    port = next((port for port in usb if _is_named(port, name)), None)
    if port is None:
        return None
    twins = sum(_chip(other) == _chip(port) for other in usb) > 1
    shared = twins or _STOCK_SERIAL.fullmatch(port.serial_number or "")
    return Identity(_chip(port), port.location if shared else None)


def find_again(name: str, identity: Identity | None) -> str:
    """The present name of a device. Its old name may by now belong to another patient's."""
    if identity is None:
        return name
    found = list(filter(identity.fits, ports()))
    if len(found) > 1 and any(_is_named(port, name) for port in found):
        return name
    if len(found) != 1:
        raise SourceLost(f"{name} is unplugged; plug it back into the same socket")
    return str(found[0].device)


def _chip(port: ListPortInfo) -> tuple[int | None, int | None, str | None]:
    return port.vid, port.pid, port.serial_number


def _is_named(port: ListPortInfo, name: str) -> bool:
    return port.device.upper() in (name.upper(), os.path.realpath(name).upper())


class Port:
    """An open port. Whatever goes wrong with it raises `SourceLost`."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        if _is_a_terminal_session(name):
            raise SourceLost(f"{name} is someone's terminal, not a device; check the name")
        try:
            self._serial = serial.Serial(
                name, baud, timeout=POLL_S, write_timeout=WRITE_TIMEOUT_S, exclusive=True
            )
        except _PORT_ERRORS as error:
            raise SourceLost(_remedy(name, error)) from None
        except ValueError as error:
            raise InputError(f"cannot open {name} at {baud} baud: {error}") from None

    @property
    def baud(self) -> int:
        return self._serial.baudrate

    @baud.setter
    def baud(self, baud: int) -> None:
        # A port that lacks this speed stays at its old one, and the search moves on.
        if baud != self.baud:
            with self._guarded(), suppress(ValueError):
                self._serial.baudrate = baud

    def read(self, *, wait: bool = True) -> bytes:
        """What has arrived. With `wait`, up to `POLL_S` is allowed for the first byte."""
        try:
            if waiting := self._serial.in_waiting:
                return self._serial.read(waiting)
            first = self._serial.read(1) if wait else b""
            return first and first + self._serial.read(self._serial.in_waiting)
        except _PORT_ERRORS:
            raise self._lost() from None

    def send(self, command: bytes, pause: float = 0.0) -> None:
        """Write `command`, then wait `pause` seconds."""
        with self._guarded():
            self._serial.write(command)
        time.sleep(pause)

    def ask(self, command: bytes, answer: bytes, timeout: float) -> bytes | None:
        """Drop waiting input, write, and return what matches `answer` within `timeout` seconds."""
        with self._guarded():
            self._serial.reset_input_buffer()
        self.send(command)
        heard, deadline = b"", time.monotonic() + timeout
        while time.monotonic() < deadline:
            heard = heard[-_ANSWER_BYTES:] + self.read()
            if match := re.search(answer, heard):
                return match.group()
        return None

    def close(self) -> None:
        """Close the port, also if it is broken."""
        with suppress(*_PORT_ERRORS):
            self._serial.close()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS:
            raise self._lost() from None

    def _lost(self) -> SourceLost:
        return SourceLost(f"{self.name} was unplugged, or another program is reading it")


def _remedy(name: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows, pyserial gives only text, and a busy port is a permission error.
    if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in text):
        return f"{name} is busy; close the program that has it open, such as a serial monitor"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {name}; run `sudo usermod -aG {_group(name)} $USER` "
            "and log in again"
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return f"there is no port {name}; plug the device in, and see `rtmonitor devices`"
    if code == errno.EISDIR or os.path.isfile(name):
        return f"{name} is not a serial port; `rtmonitor replay` plays files"
    return f"cannot open {name} as a serial port ({text}); see `rtmonitor devices`"


def _group(name: str) -> str:
    with suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(name).group()) != "root":
            return group
    return "dialout"


def _is_a_terminal_session(name: str) -> bool:
    """The number of an emulator's pseudo-terminal passes to the next terminal window."""
    if sys.platform != "linux" or not os.path.realpath(name).startswith("/dev/pts/"):
        return False
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError, IndexError):
            terminal = int((process / "stat").read_bytes().rpartition(b")")[2].split()[4])
            if terminal == os.stat(name).st_rdev:
                return True
    return False

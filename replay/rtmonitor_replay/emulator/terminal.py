"""A recording as a board on a pseudo-terminal."""

import os
import select
import sys
import time
from contextlib import suppress
from pathlib import Path

from rtmonitor_drivers import InputError
from rtmonitor_replay.emulator.base import Emulator
from rtmonitor_replay.emulator.boards import BOARDS
from rtmonitor_replay.emulator.front_end import FrontEnd
from rtmonitor_replay.recording import Recording, Samples

BOOT_S = 0.3  # after the port is opened; pyserial discards what comes before it is ready
UNSENT_BYTES = 1 << 20  # beyond this, a reader that has stalled loses data, as with a real port


class SerialEmulator(Emulator):
    """`link` is a symbolic link to the port, whose own name changes from run to run."""

    def __init__(self, recording: Recording, protocol: str, link: Path | None = None) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals; use --as lsl")
        import tty

        self._board = BOARDS[protocol](len(recording.leads))
        super().__init__(FrontEnd(recording, self._board.fs or recording.fs))
        self._master, slave = os.openpty()
        self.port = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)  # from now on, a hang-up on the master means that nobody has it open
        os.set_blocking(self._master, False)
        self._unsent = b""
        self._opened: float | None = None
        self._link = link
        if link is not None:
            try:
                _relink(link, self.port)
            except BaseException:
                os.close(self._master)
                raise
        options = f"protocol={protocol}{self._board.options(self.recording.fs)}"
        self.address = f"serial:{link or self.port},{options}"

    def close(self) -> None:
        with suppress(OSError):
            if self._link is not None and os.readlink(self._link) == self.port:
                self._link.unlink()
        os.close(self._master)

    def _has_reader(self) -> bool:
        if not self._exchange():
            self._opened = None
            return False
        self._opened = self._opened or time.monotonic()
        booted = time.monotonic() - self._opened > BOOT_S
        return self._board.streaming and (booted or not self._board.streams_at_boot)

    def _send(self, block: Samples) -> None:
        data = self._board.encode(block)
        if len(self._unsent) < UNSENT_BYTES:
            self._unsent += data
        self._exchange()

    def _exchange(self) -> bool:
        """Answer commands, and write what the port will take. False if nobody has it open."""
        try:
            while select.select([self._master], [], [], 0)[0]:
                if not (commands := os.read(self._master, 1024)):
                    raise OSError  # macOS reads an end of file where Linux fails
                self._unsent += self._board.respond(commands)
            while self._unsent:
                self._unsent = self._unsent[os.write(self._master, self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent = b""
            return False
        return True


def _relink(link: Path, port: str) -> None:
    """Replace only what a killed emulator left behind."""
    try:
        if link.is_symlink() and os.readlink(link).startswith(("/dev/pts/", "/dev/ttys")):
            link.unlink()
        link.symlink_to(port)
    except OSError as error:
        raise InputError(f"cannot make {link}: {error.strerror}; give --link another") from None

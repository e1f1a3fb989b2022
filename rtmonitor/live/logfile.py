"""A log that only one monitor writes, and that knows when it has been taken away."""

import errno
import io
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_WINDOWS_LOCK_AT = 2**31 - 2  # locks there stop readers too, so a byte far past the text is locked


class LogInUse(OSError):
    """Another monitor is writing the file."""


class LogFile:
    """Opens `path` for appending, or raises `OSError`. It may also be a pipe or a device."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._file = io.FileIO(path, "a")
        self._regular = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        if self._regular and not _lock(self._file):
            self._file.close()
            raise LogInUse(errno.EBUSY, "another monitor is writing it")

    def write(self, data: bytes) -> int:
        """Append, without buffering. Returns how many bytes were taken."""
        return self._file.write(data)

    def empty(self) -> None:
        """Discard what an earlier run wrote."""
        if self._regular:
            self._file.seek(self._file.truncate(0))

    def in_place(self) -> bool:
        """Whether its path still leads to it."""
        return not self._regular or leads_to(self._path, self._file)

    def was_cut(self) -> bool:
        """Whether another program has emptied or shortened it since the last write."""
        return self._regular and is_cut(self._file)

    def close(self) -> None:
        """Close the file, which frees it for other monitors."""
        self._file.close()


def leads_to(path: Path, file: io.FileIO) -> bool:
    """False once an open file, or a folder above it, has been removed, renamed or replaced."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(file.fileno()))
    except (FileNotFoundError, NotADirectoryError):
        return False


def is_cut(file: io.FileIO) -> bool:
    """Whether a file that was written to its end is now shorter."""
    return os.fstat(file.fileno()).st_size < file.tell()


def _lock(file: io.FileIO) -> bool:
    """Take a lock that ends with the process, however that ends. False if another holds it."""
    with suppress(OSError):  # some network file systems have no locks
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(_WINDOWS_LOCK_AT)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
    return True

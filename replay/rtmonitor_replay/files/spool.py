"""Decoded rows, kept on disk once they outgrow memory.

Text, XDF and serial captures cannot be entered in the middle, so they are decoded once.
"""

import tempfile
import threading
import weakref
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from rtmonitor_replay.files.temporary import writing_temporary

MEMORY_BYTES = 32 << 20


class Spool:
    """A table that grows at its end and is read anywhere, from any thread."""

    def __init__(self, width: int, dtype: DTypeLike = np.float32) -> None:
        self.rows = 0
        self._width, self._dtype = width, np.dtype(dtype)
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, _close, self._file)

    def append(self, rows: ArrayLike) -> None:
        """Add rows at the end."""
        with np.errstate(over="ignore", invalid="ignore"):
            table = np.asarray(rows, self._dtype).reshape(-1, self._width)
        self.overwrite(self.rows, table)
        self.rows += len(table)

    def overwrite(self, start: int, rows: ArrayLike) -> None:
        """Replace the rows from `start` on."""
        with self._lock, writing_temporary():
            self._file.seek(start * self._width * self._dtype.itemsize)
            self._file.write(np.asarray(rows, self._dtype).tobytes())
            self._file.flush()  # so that a full disk shows here, and not at a later read

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """The rows from `start` to `stop` or the end, read-only."""
        size = self._width * self._dtype.itemsize
        with self._lock:
            self._file.seek(start * size)
            content = self._file.read((stop - start) * size)
        return np.frombuffer(content, self._dtype).reshape(-1, self._width)


def _close(file: Any) -> None:
    with suppress(OSError):  # closing tries once more to write what a full disk refused
        file.close()

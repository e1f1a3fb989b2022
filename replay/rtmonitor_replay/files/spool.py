"""Decoded rows, kept on disk once they outgrow memory.

Text, XDF and serial captures cannot be entered in the middle, so they are decoded once.
"""

import tempfile
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

MEMORY_BYTES = 32 << 20


class Spool:
    """A table that grows at its end and is read anywhere, from any thread."""

    def __init__(self, width: int, dtype: DTypeLike = np.float32) -> None:
        self.rows = 0
        self._width, self._dtype = width, np.dtype(dtype)
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: ArrayLike) -> None:
        """Add rows. Only before the first `read`."""
        with np.errstate(over="ignore", invalid="ignore"):
            table = np.asarray(rows, self._dtype).reshape(-1, self._width)
        self._file.write(table.tobytes())
        self.rows += len(table)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """The rows from `start` to `stop` or the end, read-only."""
        size = self._width * self._dtype.itemsize
        with self._lock:
            self._file.seek(start * size)
            content = self._file.read((stop - start) * size)
        return np.frombuffer(content, self._dtype).reshape(-1, self._width)

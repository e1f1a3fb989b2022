"""Gives freed memory back to the system during a long run."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

TRIM_S = 5.0


@contextmanager
def returning_freed_memory() -> Iterator[None]:
    """Within the block, have glibc release its unused pages every few seconds.

    It keeps a heap for each thread, and holds on to the buffers that each reconnection frees
    there. Other C libraries need no help.
    """
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    ended = threading.Event()

    def run() -> None:
        while trim is not None and not ended.wait(TRIM_S):
            trim(0)

    threading.Thread(target=run, name="trim memory", daemon=True).start()
    try:
        yield
    finally:
        ended.set()

"""Memory during a long run: what is freed goes back to the system, and collections stay short."""

import ctypes
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

TRIM_S = 5.0
HEAPS = 2
_M_ARENA_MAX = -8  # from glibc's malloc.h


@contextmanager
def returning_freed_memory() -> Iterator[None]:
    """Within the block, have glibc release its unused pages every few seconds.

    Left alone it keeps eight heaps for each core. Every reconnection's threads take others, and
    leave holes in them for hours. Other C libraries need no help.
    """
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    trim = getattr(library, "malloc_trim", None)
    if library is not None and trim is not None:
        library.mallopt(_M_ARENA_MAX, HEAPS)
    ended = threading.Event()

    def run() -> None:
        while trim is not None and not ended.wait(TRIM_S):
            trim(0)

    threading.Thread(target=run, name="trim memory", daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def short_collections() -> Iterator[None]:
    """Within the block, the garbage collector passes over the objects that exist now.

    Visiting all of numba's and Qt's would stop every thread for up to 0.2 s.
    """
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def keep_collections_short() -> None:
    """Within `short_collections`, also pass over what has been loaded since."""
    if gc.get_freeze_count():
        gc.freeze()

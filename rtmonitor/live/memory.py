"""Memory during a long run: what is freed goes back to the system, and collections stay short."""

import ctypes
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

TRIM_S = 5.0
HEAPS = 2
MAPPED_BYTES = 1_000_000  # a block this large, as an LSL inlet's queue is, gets pages of its own
SPARE_BYTES = 8_000_000  # free at a heap's end, and kept between trims: the display reuses them
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h


@contextmanager
def returning_freed_memory() -> Iterator[None]:
    """Within the block, have glibc release its unused pages every few seconds.

    Left alone it keeps eight heaps for each core, and every reconnection leaves large holes in
    them. The settings that prevent that outlast the block. Other C libraries need no help.
    """
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    trim = getattr(library, "malloc_trim", None)
    if library is not None and trim is not None:
        library.mallopt(_M_ARENA_MAX, HEAPS)
        library.mallopt(_M_MMAP_THRESHOLD, MAPPED_BYTES)
        library.mallopt(_M_TRIM_THRESHOLD, SPARE_BYTES)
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

"""Keeps Ctrl-C and SIGTERM out of LLVM's callbacks, which would print and drop their exceptions."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Run Python's handlers of these signals after the block, and not inside it."""
    arrived: set[int] = set()
    try:
        with ExitStack() as restore:
            if threading.current_thread() is threading.main_thread():  # handlers run only there
                for number in (signal.SIGINT, signal.SIGTERM):
                    if callable(handler := signal.getsignal(number)):
                        restore.callback(signal.signal, number, handler)
                        signal.signal(number, lambda number, _: arrived.add(number))
            yield
    finally:
        for held in arrived:
            signal.raise_signal(held)

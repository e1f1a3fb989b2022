"""Two stages of work on two cores.

`concurrent.futures` refuses work once the main thread has ended, which an analysis may outlive.
"""

from collections.abc import Callable, Sequence
from queue import SimpleQueue
from threading import Thread
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_ahead(
    make: Callable[[_Item], _Result], items: Sequence[_Item], use: Callable[[_Result], object]
) -> None:
    """Call `use(make(item))` for each item in order, with `make` on a thread of its own.

    An error in either is raised here, once that thread has ended.
    """
    made: SimpleQueue[_Result | Exception] = SimpleQueue()

    def make_all() -> None:
        try:
            for item in items:
                made.put(make(item))
        except Exception as error:
            made.put(error)

    thread = Thread(target=make_all, name="analysis")
    thread.start()
    try:
        for _ in items:
            if isinstance(result := made.get(), Exception):
                raise result
            use(result)
    finally:
        thread.join()

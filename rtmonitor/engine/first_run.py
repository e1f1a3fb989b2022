"""Shortens the first run: the alarm logic compiles on a second core while the engine does."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rtmonitor.engine import pipeline
from rtmonitor.engine.alarms.conditions import judge_rows
from rtmonitor.engine.compiled import is_cached

_PROGRAM = """
from rtmonitor.alarms.detector import AlarmDetector
AlarmDetector(1, True)
"""


def is_compiled() -> bool:
    """Whether a Monitor starts at once, or must first compile its kernels."""
    return is_cached(pipeline.run) and is_cached(judge_rows)


@contextmanager
def alarms_compiling_meanwhile() -> Iterator[None]:
    """If the other process fails, this one simply compiles them when it needs them."""
    if is_cached(pipeline.run) or is_cached(judge_rows) or not _can_share():
        yield
        return
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as other:
        try:
            yield
        except BaseException:
            other.kill()
            raise


def _can_share() -> bool:
    cache = getattr(judge_rows, "stats").cache_path  # noqa: B009
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")
    return cache is not None and is_python and (os.cpu_count() or 1) > 1

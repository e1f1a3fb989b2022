"""Shortens the first run: the engine's stages compile side by side, in other processes."""

import gc
import os
import pkgutil
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

from rtmonitor.engine import pipeline
from rtmonitor.engine.alarms.conditions import process_rows
from rtmonitor.engine.compiled import Entry

_ENTRIES = (pipeline.run, process_rows)
# Shares of about equal work. Those of one process use the same kernels, which compile once.
_SHARES = (
    [stage for stage in pipeline.STAGES if stage.name.split(".")[2] in ("beats", "inference")],
    [*(s for s in pipeline.STAGES if s.name.split(".")[2] in ("dsp", "rhythm")), process_rows],
)
_PROGRAM = "import sys, rtmonitor.engine.first_run as run; run.compile_named(sys.argv[1:])"
_ONE_AT_A_TIME = threading.Lock()


def is_compiled() -> bool:
    """Whether a Monitor starts at once, or must first compile its kernels."""
    return all(entry.is_ready for entry in (*_ENTRIES, *pipeline.STAGES))


def load_engine() -> None:
    """Make the engine ready to run. What another process fails to compile, this one does."""
    with _ONE_AT_A_TIME:
        waiting = [[entry for entry in share if not entry.is_ready] for share in _SHARES]
        if all(waiting) and _can_share():
            _compile_elsewhere(waiting)
        for entry in _ENTRIES:
            entry.load()


def compile_named(names: list[str]) -> None:
    """Fill the cache for these entry points. The other processes run this."""
    gc.disable()  # it would spend an eighth of the time on numba's objects
    for name in names:
        pkgutil.resolve_name(name).load()


def _compile_elsewhere(shares: list[list[Entry]]) -> None:
    with suppress(OSError), ExitStack() as stack:
        processes = []
        for share in shares:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *(entry.name for entry in share)],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)  # if this one is interrupted
        for process in processes:
            process.wait()


def _can_share() -> bool:
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")
    return process_rows.can_be_cached and is_python and (os.cpu_count() or 1) > 1

"""Runs several fits at once, on all cores, behind one progress bar."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from functools import partial
from typing import Protocol

from rich.console import Console
from rich.progress import Progress, TaskID
from threadpoolctl import threadpool_limits

from rtmonitor.models.file import Arrays

MOST_AT_ONCE = 4  # each takes up to 3 GB


class Fit(Protocol):
    def __call__(self, *, held_out: int | None, progress: Callable[[float], None]) -> Arrays: ...


def fit_all(title: str, fits: Sequence[Fit], folds: Sequence[int | None]) -> list[Arrays]:
    """For each fold to leave out, the arrays of all the fits together."""
    console, stopped = Console(stderr=True), threading.Event()
    jobs = [
        (number, partial(fit, held_out=fold)) for fit in fits for number, fold in enumerate(folds)
    ]
    shares, told = [0.0] * len(jobs), [0]
    models: list[Arrays] = [{} for _ in folds]

    def report(task: TaskID, job: int, share: float) -> None:
        if stopped.is_set():
            raise CancelledError
        shares[job] = share
        bar.update(task, completed=sum(shares))
        tenths = int(10 * sum(shares) / len(jobs))
        if not console.is_terminal and tenths > told[0]:
            told[0] = tenths
            console.print(f"{title}: {10 * tenths} %", highlight=False)

    # One BLAS thread each: the sums, and so the weights, then do not depend on the core count.
    with (
        threadpool_limits(1),
        Progress(console=console, disable=not console.is_terminal) as bar,
        ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_AT_ONCE)) as pool,
    ):
        task = bar.add_task(title, total=len(jobs))
        running = {
            pool.submit(job, progress=partial(report, task, place)): number
            for place, (number, job) in enumerate(jobs)
        }
        try:
            for future in as_completed(running):
                models[running[future]] |= future.result()
        finally:
            stopped.set()
            for future in running:
                future.cancel()
    return [dict(sorted(model.items())) for model in models]

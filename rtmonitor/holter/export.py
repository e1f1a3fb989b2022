"""Beats, alarms and an archive's summary as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rtmonitor.engine.findings import LABELS
from rtmonitor.storage.results import Results
from rtmonitor_drivers.atomic import replacing

VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BATCH_BEATS = 10_000


def write_beats(path: Path, results: Results, fs: float) -> None:
    """A row for each beat, with its final label."""

    def rows() -> Iterator[tuple[object, ...]]:
        for first in range(0, len(results.beats), _BATCH_BEATS):
            batch = results.beats[first : first + _BATCH_BEATS].tolist()
            for time, label, confidence, rr, width in batch:
                numbers = _rounded(confidence, 3), _rounded(rr), _rounded(width, 3)
                yield _rounded(time), round(time * fs), LABELS[label], *numbers

    write_table(path, ("time", "sample", "label", "confidence", "rr", "qrs_width"), rows())


def write_alarms(path: Path, results: Results) -> None:
    """A row for each alarm, from its start to its end."""
    rows = (
        (e.name, e.priority, *map(_rounded, (e.start, e.end, e.emitted)), e.kind, e.evidence)
        for e in results.episodes
    )
    write_table(path, ("name", "priority", "start", "end", "emitted", "kind", "evidence"), rows)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write atomically. Text that a spreadsheet would run as a formula gets a leading quote."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
        writer = csv.writer(text)
        writer.writerow([*columns, "version"])
        writer.writerows([*map(_escape_formula, row), VERSION] for row in rows)
        text.detach()


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _rounded(value: float, digits: int = 4) -> float | None:
    return None if math.isnan(value) else round(value, digits)

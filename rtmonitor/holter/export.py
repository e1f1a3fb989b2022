"""Beats, wave boundaries, alarms and an archive's summary as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import attrgetter
from pathlib import Path

from rtmonitor.engine.findings import BOUNDARIES, LABELS
from rtmonitor.holter.review import Review
from rtmonitor.storage.results import Results, Table
from rtmonitor_drivers.atomic import replacing

VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BATCH_BEATS = 10_000


def write_beats(path: Path, review: Review, start: float = 0.0) -> None:
    """A row for each beat, with its final label and its shape class.

    `start`, here and below, is the time in seconds at which the analysed part of a file begins.
    """
    results, fs, classes = review.summary.results, review.recording.fs, review.class_numbers()

    def rows() -> Iterator[tuple[object, ...]]:
        for first in range(0, len(results.beats), _BATCH_BEATS):
            batch = results.beats[first : first + _BATCH_BEATS].tolist()
            for index, (time, label, confidence, rr, width, _) in enumerate(batch, first):
                time += start
                numbers = _rounded(confidence, 3), _rounded(rr), _rounded(width, 3)
                yield _rounded(time), round(time * fs), LABELS[label], *numbers, int(classes[index])

    released = "time", "sample", "label", "confidence", "rr", "qrs_width"
    write_table(path, (*released, "class"), rows(), version_at=len(released))


def write_waves(path: Path, waves: Table, results: Results) -> None:
    """A row for each of `results.beats`, with its label and its row of `waves`."""

    def rows() -> Iterator[tuple[object, ...]]:
        for first in range(0, len(waves), _BATCH_BEATS):
            batch = slice(first, first + _BATCH_BEATS)
            labels = results.beats["label"][batch].tolist()
            for (time, *marks), label in zip(waves[batch].tolist(), labels, strict=True):
                yield _rounded(time), LABELS[label], *map(_rounded, marks)

    write_table(path, ("time", "label", *BOUNDARIES), rows())


def write_episodes(path: Path, review: Review, start: float = 0.0) -> None:
    """A row for each event of the report's lists, in order of time."""
    rows = [
        (
            *(f.kind.name, _rounded(start + f.start), _rounded(start + f.end), f.beats or None),
            *(f.rate and round(f.rate, 1), f.episode and f.episode.kind, f.note),
        )
        for f in sorted(chain.from_iterable(review.events.lists), key=attrgetter("start"))
    ]
    write_table(path, ("name", "start", "end", "beats", "rate", "kind", "note"), rows)


def write_alarms(path: Path, results: Results) -> None:
    """A row for each alarm, from its start to its end."""
    rows = (
        (e.name, e.priority, *map(_rounded, (e.start, e.end, e.emitted)), e.kind, e.evidence)
        for e in results.episodes
    )
    write_table(path, ("name", "priority", "start", "end", "emitted", "kind", "evidence"), rows)


def write_table(
    path: Path,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    version_at: int | None = None,
) -> None:
    """Write atomically. Text that a spreadsheet would run as a formula gets a leading quote.

    The `version` column comes last, or at `version_at` where columns were added after a release.
    """
    at = len(columns) if version_at is None else version_at
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
        writer = csv.writer(text)
        writer.writerow([*columns[:at], "version", *columns[at:]])
        writer.writerows(map(_escape_formula, (*row[:at], VERSION, *row[at:])) for row in rows)
        text.detach()


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _rounded(value: float, digits: int = 4) -> float | None:
    return None if math.isnan(value) else round(value, digits)

"""A text file as channels: its rate, its gaps and its samples."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmonitor_drivers import InputError
from rtmonitor_replay.files.base import Channel, NotARecordingError, SignalFile, Values
from rtmonitor_replay.files.encoding import encoding_of
from rtmonitor_replay.files.spool import Spool
from rtmonitor_replay.files.stamps import Timing, timing_of, usual_steps
from rtmonitor_replay.files.text import cells
from rtmonitor_replay.files.text.layout import Column, Layout, find_layout
from rtmonitor_replay.files.text.preamble import seconds_per, voltage
from rtmonitor_replay.files.text.rows import RowReader, Table
from rtmonitor_replay.files.timeline import Timeline

HEAD_BYTES = 256 << 10
MAX_LINE = 64 << 10
_BLOCK_CHARACTERS = 256 << 10
_DAY = 86400
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


def read_head(path: Path) -> tuple[str, list[str], Layout | None]:
    """A file's encoding, first lines and layout."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as text:
        lines = text.read(HEAD_BYTES).split("\n")
        if text.read(1):
            lines.pop()
    if not lines or max(map(len, lines)) > MAX_LINE:
        return encoding, lines, None
    return encoding, lines, find_layout(lines)


class TextFile(SignalFile):
    """One row to a sample, and one column to a channel."""

    def __init__(self, path: Path) -> None:
        self.path = path
        encoding, lines, layout = read_head(path)
        if layout is None:
            raise NotARecordingError(
                f"{path} holds no table of samples: it needs a row for each sample, "
                "with a column for each lead"
            )
        preamble = layout.preamble
        self.format, self.started = preamble.format, preamble.started
        self._signals = layout.having("signal")
        # A device's own count of time is steadier than the clock of the computer that logged it.
        times = sorted(layout.having("time"), key=lambda column: not column.heading.unit)
        self._time = next(iter(times + layout.having("clock", "index")), None)
        self._counter = next((c for c in layout.having("counter") if c.wrap), None)
        if layout.having("clock"):
            self.started = cells.moment(lines[layout.first_line]) or self.started

        self._samples, self._stamps = Spool(len(self._signals)), Spool(1, float)
        self._last_count = self._last_stamp = self._origin = math.nan
        reader = RowReader(layout, [*self._signals, *filter(None, (self._time, self._counter))])
        for text in self._blocks(encoding, layout.first_line):
            self._keep(reader.read(text))
        if reader.unread:
            warnings.warn(
                f"{path}: {reader.unread} line(s) could not be read and are skipped or left as "
                f"gaps; the first is {reader.first_unread}",
                stacklevel=2,
            )

        timing = self._timing(preamble.fs)
        self._timeline = timing.timeline
        self.channels = [
            Channel(
                column.heading.name or preamble.lead or f"column {index}",
                voltage(column.heading.unit or "") or preamble.unit,
                timing.fs,
                self._timeline.length,
                column.heading.kind,
                warnings=self._timeline.warnings,
                rate_warning=timing.rate_warning,
            )
            for index, column in enumerate(self._signals)
        ]

    def _blocks(self, encoding: str, first_line: int) -> Iterator[str]:
        with self.path.open(encoding=encoding, errors="replace") as file:
            for _ in itertools.islice(file, first_line):
                pass
            while text := file.read(_BLOCK_CHARACTERS):
                rest = "" if text.endswith("\n") else file.readline(MAX_LINE)
                if len(rest) == MAX_LINE and rest.strip("\0"):
                    raise InputError(f"{self.path} has a line of over {MAX_LINE} characters")
                yield text + rest

    def _keep(self, rows: Table) -> None:
        rows[~(np.abs(rows) < 1e30)] = np.nan
        if self._counter and len(rows):
            rows = self._with_lost_rows(rows, self._counter)
        self._samples.append(rows[:, : len(self._signals)])
        if self._time and len(rows):
            self._stamps.append(self._filled(rows[:, len(self._signals)], self._time))

    def _with_lost_rows(self, rows: Table, counter: Column) -> Table:
        steps = np.diff(rows[:, -1], prepend=self._last_count) % counter.wrap
        self._last_count = rows[-1, -1]
        places = np.cumsum(np.nan_to_num(steps, nan=1).clip(1).astype(int)) - 1
        if places[-1] > 2 * len(rows) + counter.wrap:  # the counter has stopped making sense
            return rows
        spread = np.full((places[-1] + 1, rows.shape[1]), np.nan)
        spread[places] = rows
        return spread

    def _filled(self, stamps: Table, time: Column) -> Table:
        """Stamps since the first, where a row without one repeats the last."""
        known = ~np.isnan(stamps)
        if math.isnan(self._origin):
            if not known.any():
                return np.zeros(len(stamps))
            self._origin, self._last_stamp = stamps[known][0], 0.0
        series = np.concatenate([[self._last_stamp], stamps[known] - self._origin])
        if time.role == "clock":  # a time of day starts again at midnight
            series[1:] += _DAY * np.cumsum(np.maximum(np.rint(-np.diff(series) / _DAY), 0))
            if len(series) > 1:
                self._origin = stamps[known][-1] - series[-1]
        self._last_stamp = series[-1]
        return series.take(np.cumsum(known))

    def _timing(self, stated: float | None) -> Timing:
        if self._time is None:
            return Timing(stated, Timeline(self._samples.rows))
        steps = usual_steps(self._stamps)
        if self._time.role == "index":
            # Any rate would do to find the holes. This one counts a single missing row as one.
            unit = 0.004 / steps.mean if steps else 1.0
            return Timing(stated, timing_of(self.path, self._stamps, unit, None).timeline)
        unit = 1.0 if self._time.role == "clock" else seconds_per(self._time.heading.unit) or 0.0
        if not unit and steps:
            # The units lie a thousandfold apart, so only one of them gives an ECG's rate.
            expected = stated or 500
            unit = min(_UNITS, key=lambda unit: abs(math.log(steps.mean * unit * expected)))
            if unit != 1 and not stated and self._origin * unit < 1e8:
                warning = f"its times have no unit, and are taken as {_UNITS[unit]}"
                return replace(timing_of(self.path, self._stamps, unit, None), rate_warning=warning)
        return timing_of(self.path, self._stamps, unit or 1.0, stated)

    def spans(self, channel: int) -> list[tuple[int, int]]:
        return self._timeline.spans

    def read(self, channels: Sequence[int], start: int, stop: int) -> Sequence[Values]:
        def fetch(first: int, last: int) -> list[Values]:
            rows = self._samples.read(first, last)
            headings = {index: self._signals[index].heading for index in channels}
            return [(rows[:, at] - h.baseline) * h.gain for at, h in headings.items()]

        return self._timeline.read(start, stop, len(channels), fetch)

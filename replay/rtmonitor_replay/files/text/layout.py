"""Where a table starts, and what its columns are, judged from the beginning of the file."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtmonitor_drivers.leads import is_ecg
from rtmonitor_replay.files.text import cells
from rtmonitor_replay.files.text.dialect import Dialect, is_comment, sniff
from rtmonitor_replay.files.text.preamble import (
    Heading,
    Preamble,
    parse_heading,
    read_preamble,
    seconds_per,
    voltage,
)

MAX_COLUMNS = 256
_SAMPLED_CELLS = 12_000
_TIME_NAME = re.compile(
    r"time|^t$|elapsed|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|시간", re.IGNORECASE
)
_INDEX_NAME = re.compile(r"index|sample|^n$|^#$|^n[ro]\.?$|seq|count(er)?$|^id$", re.IGNORECASE)
_MALFORMED_NUMBER = re.compile(r"(?!\d+[-./]\d+[-./]\d|.*[^\W\d]{2})[-+]?\d[^\s:]*")

Role = Literal["signal", "time", "clock", "index", "counter", "words", "empty"]


@dataclass(slots=True)
class Column:
    """A `clock` reads like 12:30:05.2, an `index` counts rows, and a `counter` wraps around."""

    place: int
    heading: Heading
    decimal: str
    role: Role = "signal"
    wrap: int = 0
    """The count at which a counter starts again, if that is certain."""


@dataclass(frozen=True, slots=True)
class Layout:
    """How to read a table."""

    dialect: Dialect
    first_line: int
    columns: list[Column]
    preamble: Preamble
    rows_seen: int

    def having(self, *roles: Role) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]


def find_layout(lines: Sequence[str]) -> Layout | None:
    """None if `lines` hold no table of numbers."""
    dialect = sniff(lines)

    def split(line: str) -> list[str]:
        return [] if is_comment(line) else dialect.split(dialect.undecorated(line))

    filled = [number for number, line in enumerate(lines) if re.search(r"\d", line)]
    widths = [len(split(lines[number])) for number in filled[len(filled) // 2 :][:200]]
    width = Counter(widths).most_common(1)[0][0] if widths else 0
    if not 0 < width <= MAX_COLUMNS:
        return None
    # Cells for judging are the last of the lines, in a row, and so are surely data.
    judged = filled[len(filled) // 2 if len(filled) < 60 else 30 :][-_SAMPLED_CELLS // width :]
    rows = [row + [""] * width for number in judged if (row := split(lines[number]))]
    table = [[row[place] for row in rows] for place in range(width)]
    marks = [cells.decimal_mark(column) for column in table]
    usual_mark = "," if marks.count(",") > marks.count(".") else "."
    columns = [Column(place, Heading(), mark or usual_mark) for place, mark in enumerate(marks)]
    for column, content in zip(columns, table, strict=True):
        column.role = _content(content, column.decimal)
    if not any(column.role == "signal" for column in columns):
        return None

    head = [split(line) for line in lines[:2000]]
    first = _first_row(lines, head, columns)
    if first is None:
        return None
    while (
        first and len(head[first - 1]) == width and _is_malformed(lines[first - 1], head[first - 1])
    ):
        first -= 1
    above = lines[:first]
    preamble = read_preamble(above, sum(column.role == "signal" for column in columns))
    headings = _headings(above, dialect, width, preamble) or preamble.headings
    if labels := dialect.labels(lines[judged[-1]]):
        headings = [Heading()] * (width - len(labels)) + [parse_heading(label) for label in labels]
    for column, content in zip(columns, table, strict=True):
        if column.place < len(headings):
            column.heading = headings[column.place]
        column.heading.unit = column.heading.unit or cells.unit_in(content[-1])
        if column.role == "empty" and is_ecg(column.heading.name):
            column.role = "signal"  # a lead that starts with a long gap
    for column, content in zip(columns, table, strict=True):
        if column.role == "signal" and sum(other.role == "signal" for other in columns) > 1:
            _find_role(column, content)
    return Layout(dialect, first, columns, preamble, len(filled))


def _content(content: Sequence[str], decimal: str) -> Role:
    values = [cells.number(cell, decimal) for cell in content]
    unread = [cell for cell, value in zip(content, values, strict=True) if value is None]
    numbers = sum(value is not None and not math.isnan(value) for value in values)
    if len(unread) > numbers:
        clocks = sum(cells.clock(cell) is not None for cell in unread)
        return "clock" if 2 * clocks > len(unread) else "words"
    return "signal" if numbers > len(content) // 20 else "empty"


def _first_row(
    lines: Sequence[str], rows: Sequence[list[str]], columns: Sequence[Column]
) -> int | None:
    """The first line of data with no words after it. A title may hold a lone number."""

    def readings(row: list[str]) -> list[float | None]:
        return [
            cells.clock(cell) if column.role == "clock" else cells.number(cell, column.decimal)
            for column, cell in zip(columns, row, strict=False)
            if column.role in ("signal", "clock")
        ]

    filled = [
        number
        for number, row in enumerate(rows)
        if any(map(cells.tidy, row)) or lines[number].strip() == '""'
    ]
    for number, following in zip(filled, [*filled[1:], None], strict=False):
        read = readings(rows[number])
        if not read or None in read:
            continue
        if following is None or None not in readings(rows[following]):
            return number
        if _has_numbers(rows[following]) and len(rows[following]) == len(rows[number]):
            return number
    return None


def _is_malformed(line: str, row: Sequence[str]) -> bool:
    """Whether the line just above the data is a sample too, and not a date or "360 Hz"."""
    preamble = read_preamble([line], len(row))
    return bool(_MALFORMED_NUMBER.fullmatch(cells.tidy(row[0]))) and not (
        preamble.fs or preamble.unit
    )


def _has_numbers(row: Sequence[str]) -> bool:
    """Whether a row is data, however malformed, and not headings."""
    return any(re.fullmatch(r"(\w+ )?[-+]?\d+[.,]\d+\W?\w?|[-+]?\d+", cells.tidy(c)) for c in row)


def _headings(
    above: Sequence[str], dialect: Dialect, width: int, preamble: Preamble
) -> list[Heading]:
    """The row of headings, with the row of units that may follow it."""
    if preamble.format in ("OpenSignals", "Apple Watch"):
        return []
    units: list[str] = []
    for line in [line for line in above if re.search(r"\w", line)][:-4:-1]:
        text = line.lstrip("#%/ ") if is_comment(line) else line
        row = dialect.split(text)
        if len(row) != width and dialect.separator == " ":
            row = re.findall(r"[^\s(\[]+(?: ?[(\[].*?[)\]])?", text)
        row = [cells.tidy(cell).rstrip(":") for cell in row]
        if len(row) < width or (width == 1 and re.search(r"[,;:=]|.{40}", row[0])):
            continue
        if (
            sum(cells.number(cell) is not None for cell in row if re.search(r"\d", cell)) * 2
            >= width
        ):
            continue  # a malformed first row
        if not units and _are_units(row):
            units = row
            continue
        headings = [parse_heading(cell) for cell in row]
        for heading, unit in zip(headings, units, strict=False):
            heading.unit = voltage(unit) or (unit if seconds_per(unit) else heading.unit)
        return headings
    return [Heading("", voltage(unit) or unit) for unit in units]


def _are_units(row: Sequence[str]) -> bool:
    # "II, V" names two leads, whereas "s, V" and "V, V" give units.
    named = [cell for cell in map(cells.tidy, row) if cell.strip("-")]
    return any(voltage(cell) and cell.upper() != "V" for cell in named) or (
        bool(named) and all(voltage(cell) or seconds_per(cell) for cell in named)
    )


def _find_role(column: Column, content: Sequence[str]) -> None:
    """Tell times and counts from signals, by name or by the way that they rise."""
    name, unit = column.heading.name, column.heading.unit
    values = np.array([cells.number(cell, column.decimal) for cell in content], float)
    values = values[np.isfinite(values) & (np.abs(values) < 1e30)]
    steps = np.diff(values)
    rising = len(steps) == 0 or np.mean(steps < 0) < 0.01
    named_time = bool(seconds_per(unit) or _TIME_NAME.search(name))
    if voltage(unit or "") or is_ecg(name):
        return
    if len(steps) < 20:
        column.role = "time" if named_time else "index" if _INDEX_NAME.search(name) else "signal"
        return
    since_1970 = values[0] > 1e9
    counts = np.mean(steps == 1) > 0.8 or (np.mean(steps == 2) > 0.8 and (steps < 0).any())
    if counts and (steps < 0).any() and values.min() <= 1 and not named_time:
        column.role = "counter"
        wraps = values.max() + 1 in (16, 256) and np.mean(steps == 1) > 0.8
        column.wrap = int(values.max() + 1) if wraps else 0
    elif rising and (counts or _INDEX_NAME.search(name)) and not (seconds_per(unit) or since_1970):
        # Steps of 1 may be milliseconds or rows. Without a unit, that would be a guess.
        column.role = "time" if named_time and not counts else "index"
    elif named_time and np.mean(steps < 0) < 0.3:
        column.role = "time"
    else:
        climbs = rising and (since_1970 or np.mean(steps > 0) > 0.25)
        newest_first = np.mean(steps < 0) > 0.99  # to be refused, and not read backwards
        column.role = "time" if climbs or newest_first else "signal"

"""Numbers in lines of text, as Arduino sketches print them for the Serial Plotter."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from rtmonitor_drivers.leads import choose_leads, is_ecg
from rtmonitor_drivers.serial.decoder import RECOGNISED_FRAMES, Decoder, Row, SerialProtocol

LONGEST_LINE = 512
LARGEST_VALUE = 1e12
LEAD_OFF = b"!"

_NUMBER = rb"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|-?inf|ovf)"
# A label is tried last, so that in `12 b:3` it is `b`, though it may hold spaces and digits.
_FIELD = re.compile(
    rb"(?:>?([^\0-\x1f:=,;]{1,40})[:=] *)??(" + _NUMBER + rb")(?: ?[mu]?V)?(?:[ \t,;]+|$)"
)
_MESSAGE = re.compile(rb"[\t -~]*[A-Za-z]{2}[\t -~]*")
_Layout = tuple[bytes, ...]  # each column's label, or nothing


class TextDecoder(Decoder):
    """Bare or labelled values in one or more columns; `!` or `! words` means a loose electrode.

    Nothing comes out until several lines agree on the columns. After that, other text is a
    message and is ignored, and a damaged line is a lost sample.
    """

    protocol = "text"

    def __init__(self) -> None:
        super().__init__()
        self._layout: _Layout | None = None
        self._header: list[str] = []
        self._run: list[Row | None] = []  # lines that agree so far; None for lead-off
        self._run_layout: _Layout | None = None
        self._last: Row = (0.0,)

    def choose(self, leads: str | None, counts: NDArray[np.float32]) -> list[int]:
        """A column that never falls is a clock, a counter or a constant, whatever its name."""
        if leads is not None or len(self.channels) == 1:
            return super().choose(leads, counts)
        steps = np.diff(counts, axis=0)
        moving = (steps < 0).any(axis=0) | np.array([is_ecg(name) for name in self.channels])
        columns = np.flatnonzero(moving if moving.any() else ~(steps > 0).any(axis=0)).tolist()
        columns = columns or list(range(len(self.channels)))
        return [columns[index] for index in choose_leads([self.channels[i] for i in columns])]

    def _decode(self, buffer: bytes) -> int:
        *lines, rest = buffer.replace(b"\r", b"\n").split(b"\n")
        for line in lines:
            if len(line) > LONGEST_LINE:
                self._damaged()
            elif line := line.strip():
                self._take(line)
        # Of an endless line, just enough is kept to know later that it was too long.
        return len(buffer) - min(len(rest), LONGEST_LINE + 1)

    def _take(self, line: bytes) -> None:
        if is_lead_off(line):
            self._good(None, self._layout or self._run_layout)
        elif parsed := _parse(line):
            self._good(*parsed)
        elif not _MESSAGE.fullmatch(line):
            self._damaged()
        elif not self.recognised:
            # Words with only spaces between them are more often a banner than a header.
            parts = re.split(r"[,;\t]|: ", line.decode())
            self._header = [name for part in parts if (name := part.strip(" :"))]

    def _good(self, row: Row | None, layout: _Layout | None) -> None:
        if not self.recognised:
            self._try(row, layout)
        elif row is None or layout == self._layout:
            self._emit(row)
        elif self._layout is None and len(row) == 1:  # after only `!`, which implies one column
            self._emit(row)
            self._layout = layout
        elif layout is not None and not any(layout):
            self._damaged()

    def _try(self, row: Row | None, layout: _Layout | None) -> None:
        if layout != self._run_layout and self._run_layout is not None:
            self._run.clear()
        self._run_layout = layout
        self._run.append(row)
        if len(self._run) <= RECOGNISED_FRAMES:
            return
        self.recognised, self._layout = True, layout
        labels = [label.decode(errors="replace").strip() for label in layout or (b"",)]
        header = self._header if len(self._header) == len(labels) > 1 else [""] * len(labels)
        self.channels = tuple(
            label or name or f"CH{number}"
            for number, (label, name) in enumerate(zip(labels, header, strict=True), 1)
        )
        rows = self._run[1:]  # the first line may be the tail of one
        self._last = next((row for row in rows if row), (0.0,) * len(labels))
        for row in rows:
            self._emit(row)

    def _emit(self, row: Row | None) -> None:
        self.lead_off = row is None
        if row is not None and not math.isnan(sum(row)):
            self._last = row
        self._rows.append(row or self._last)

    def _damaged(self) -> None:
        if self.recognised:
            self._lose(1)
        else:
            self._run.clear()


def is_lead_off(line: bytes) -> bool:
    """Whether a stripped line is `!`, alone or followed by words in any language."""
    if not line.startswith(LEAD_OFF):
        return False
    rest = line.lstrip(LEAD_OFF)
    try:
        words = rest.decode()
    except UnicodeDecodeError:  # another code page; noise on the line seldom has the space
        return rest.startswith(b" ") and min(rest) >= ord(" ")
    return not words or (words.expandtabs().isprintable() and any(map(str.isalpha, words)))


def _parse(line: bytes) -> tuple[Row, _Layout] | None:
    values, labels, start = [], [], 0
    while start < len(line):
        field = _FIELD.match(line, start)
        if field is None:
            return None
        label, number = field.groups(b"")
        value = math.nan if number.lower() == b"ovf" else float(number)
        values.append(value if abs(value) < LARGEST_VALUE else math.nan)
        labels.append(label)
        start = field.end()
    return values, tuple(labels)


TEXT = SerialProtocol(
    "text",
    (115200, 9600, 57600, 38400, 19200, 230400, 460800, 921600),
    lambda: [TextDecoder()],
)

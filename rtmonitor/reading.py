"""Reads beat events out of rows of findings."""

import struct
from typing import Any

from rtmonitor.compiled import Records
from rtmonitor.events import Beat, Event, Relabel
from rtmonitor.findings import BEAT, FINDING, LABELS, MORPHOLOGIES, RELABEL

_FIELDS: Any = FINDING.fields


def _layout(*names: str) -> struct.Struct:
    """Picks these fields, in the row's own order, out of a row's bytes."""
    code, end = "=", 0
    for name in names:
        field, offset = _FIELDS[name][:2]
        code += f"{offset - end}x{field.itemsize // field.base.itemsize}{field.base.char}"
        end = offset + field.itemsize
    return struct.Struct(code)


# `struct` is several times as quick as NumPy's `tolist`, for one row or for hundreds.
_head = _layout(
    "time", "emitted", "label", "morphology", "confidence", "rr", "qrs_width"
).unpack_from
_lengths = _layout("curve_lengths").unpack_from
_KIND = _FIELDS["kind"][1]
_SIZE = FINDING.itemsize


def beat_events(rows: Records) -> list[Event]:
    content, start = rows.tobytes(), 0
    events: list[Event] = []
    for kind in content[_KIND::_SIZE]:
        if kind == BEAT:
            time, emitted, label, looks, confidence, rr, width = _head(content, start)
            rr = rr if rr == rr else None
            lengths, looks = _lengths(content, start), MORPHOLOGIES[looks]
            events.append(Beat(time, emitted, LABELS[label], confidence, rr, width, looks, lengths))
        elif kind == RELABEL:
            time, emitted, label, _, confidence, _, _ = _head(content, start)
            events.append(Relabel(time, emitted, LABELS[label], confidence))
        start += _SIZE
    return events

"""The event log: JSON Lines, one event a line.

Each line carries the format's version, so that it still makes sense after `tail` or `grep`.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rtmonitor.events import Event
from rtmonitor_drivers import InputError

VERSION = 1


def event_line(event: Event, bed: str | None = None) -> str:
    """One line of the log, in ASCII, with its line feed."""
    fields = event.as_dict()
    if bed is not None:
        fields["bed"] = bed
    fields["version"] = VERSION
    return json.dumps(fields) + "\n"


def read_events(path: Path) -> Iterator[dict[str, Any]]:
    """The events of a log in their JSON form. A last line that a crash cut short is left out."""
    with path.open("rb") as lines:
        for number, line in enumerate(lines, 1):
            try:
                fields = json.loads(line)
                newer = fields.pop("version") > VERSION
            except (ValueError, KeyError, TypeError, AttributeError):
                if not line.strip() or (line.startswith(b"{") and not line.endswith(b"\n")):
                    continue
                raise InputError(f"{path}: line {number} is not an rtmonitor event") from None
            if newer:
                raise InputError(f"{path} was written by a newer rtmonitor; upgrade to read it")
            yield fields

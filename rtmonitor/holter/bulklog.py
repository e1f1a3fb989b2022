"""The event log, many events at a time.

With `json`, writing a day's events takes longer than analysing it. These lines parse to the same
values as those of `storage.eventlog.event_line`, and a test holds them to that.
"""

import json
from collections.abc import Iterable
from functools import lru_cache

from rtmonitor.events import Alarm, Beat, Event
from rtmonitor.storage.eventlog import VERSION, event_line

_CURVE_LENGTHS = 12
_BEAT = (
    '{"type": "beat", "time": %.4f, "emitted": %.4f, "label": "%s", "confidence": %.3f, '
    '"rr": %.4f, "qrs_width": %.3f, "morphology": %s, '
    f'"curve_lengths": [{", ".join(["%.3f"] * _CURVE_LENGTHS)}], "version": {VERSION}}}\n'
)
_ALARM = (
    '{"type": "alarm", "name": %s, "state": "%s", "priority": "%s", "time": %.4f, '
    f'"emitted": %.4f, "evidence": %s, "kind": %s, "version": {VERSION}}}\n'
)
_quoted = lru_cache(maxsize=1024)(json.dumps)


def event_lines(events: Iterable[Event]) -> bytes:
    """The events as JSON Lines, encoded in ASCII."""
    return "".join(map(_line, events)).encode()


def _line(e: Event) -> str:
    lengths = e.curve_lengths if isinstance(e, Beat) else ()
    if isinstance(e, Beat) and e.rr and e.qrs_width and len(lengths) == _CURVE_LENGTHS:
        timing = e.time, e.emitted, e.label, e.confidence, e.rr, e.qrs_width
        return _BEAT % (*timing, _quoted(e.morphology), *lengths)
    if isinstance(e, Alarm):
        words = _quoted(e.evidence), _quoted(e.kind)
        return _ALARM % (_quoted(e.name), e.state, e.priority, e.time, e.emitted, *words)
    return event_line(e)

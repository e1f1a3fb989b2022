"""Reads beat events out of rows of findings, a column at a time, which is quickest."""

from collections.abc import Collection

import numpy as np

from rtmonitor.engine.compiled import Records
from rtmonitor.engine.dsp.curve_length import COUNT
from rtmonitor.engine.findings import BEAT, LABELS, MORPHOLOGIES, RELABEL
from rtmonitor.events import Beat, Event, Relabel, Waves

_LABELS, _MORPHOLOGIES = np.array(LABELS, object), np.array(MORPHOLOGIES, object)
_PACKED_LENGTHS = np.dtype((np.void, 4 * COUNT))  # as `Beat` takes them


def beat_events(rows: Records) -> list[Event]:
    kinds = rows["kind"].tobytes()
    events = _beats(rows.compress(rows["kind"] == BEAT)) if BEAT in kinds else []
    place = done = 0
    while (number := kinds.find(RELABEL, done)) >= 0:
        place += kinds.count(BEAT, done, number)
        row = rows[number]
        time, emitted, confidence = (row[name].item() for name in ("time", "emitted", "confidence"))
        events.insert(place, Relabel(time, emitted, LABELS[row["label"]], confidence))
        place, done = place + 1, number + 1
    return events


def _beats(rows: Records) -> list[Event]:
    lengths = np.ascontiguousarray(rows["curve_lengths"]).view(_PACKED_LENGTHS)
    return list(
        map(
            Beat,
            rows["time"].tolist(),
            rows["emitted"].tolist(),
            _LABELS[rows["label"]].tolist(),
            rows["confidence"].tolist(),
            [rr if rr == rr else None for rr in rows["rr"].tolist()],
            rows["qrs_width"].tolist(),
            _MORPHOLOGIES[rows["morphology"]].tolist(),
            lengths.ravel().tolist(),
        )
    )


def wave_events(rows: Records, reported: Collection[float]) -> list[Event]:
    """The boundaries that these rows complete, for the beats at the `reported` times."""
    rows = rows[np.isin(rows["waves_of"], list(reported))]
    return [
        Waves(time, emitted, *(mark if 0 <= mark <= emitted else None for mark in marks))
        for time, emitted, marks in zip(
            *(rows[name].tolist() for name in ("waves_of", "emitted", "waves")), strict=True
        )
    ]

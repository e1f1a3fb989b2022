"""NAME.rtm: beats, VF and AF as a WFDB annotation file.

`wfdb.wrann` would take longer over a day's beats than the analysis does, so the 16-bit words
are packed here: a type in the top 6 bits, and the samples since the last mark in the other 10.
"""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.findings import LABELS
from rtmonitor.storage.results import Results
from rtmonitor_drivers.atomic import replacing
from rtmonitor_replay.annotations import RTM_NOTE, RTM_VERSION

BEAT_TYPES = np.array([{"N": 1, "S": 9, "V": 5, "F": 6, "Q": 13}[label] for label in LABELS])
_NOTE, _RHYTHM, _VF_ON, _VF_OFF, _SKIP, _TEXT = 22, 28, 32, 33, 59, 63
_NOISE, _ARTEFACT, _NUM, _SUBTYPE = 14, 16, 60, 61
_UNREADABLE = "unreadable"
_UNREADABLE_BITS = 0x33  # a noise mark's subtype: both leads are noisy, and both unreadable
_MAX_STEP = (1 << 10) - 1
_MAX_SKIP = (1 << 31) - 1
_END = b"\0\0"


def write_rtm(path: Path, results: Results, fs: float) -> None:
    """Write the file atomically, in the sample numbers of an input at `fs`."""
    with replacing(path) as file:
        file.write(encode(results, fs))


def encode(
    results: Results,
    fs: float,
    unreadable: Sequence[Sequence[float]] = (),
    artefacts: Sequence[float] = (),
) -> bytes:
    """The content of the file.

    `unreadable` holds the start and end of each stretch to mark as such, and `artefacts` the times
    of detections that are no beats, all in seconds.
    """
    opening = [(e.start, _VF_ON, "") for e in results.named("vf")]
    opening += [(e.start, _RHYTHM, _atrial_rhythm(e.kind)) for e in results.named("af")]
    opening += [(start, _NOISE, _UNREADABLE) for start, _ in unreadable]
    opening += [(time, _ARTEFACT, "") for time in artefacts]
    closing = [(e.end, _VF_OFF, "") for e in results.named("vf")]
    closing += [(e.end, _RHYTHM, "(N") for e in results.named("af") if e.end < results.duration]
    closing += [(end, _NOISE, "") for _, end in unreadable]
    # Where one episode ends just as the next begins, the end must come first.
    marks = closing + opening
    times = np.concatenate([[mark[0] for mark in marks], results.beats["time"]])
    types = np.concatenate([[mark[1] for mark in marks], BEAT_TYPES[results.beats["label"]]])
    return pack(times, types, results.duration, fs, texts=[mark[2] for mark in marks])


def pack(
    times: NDArray[np.float64],
    types: NDArray[np.int64],
    duration: float,
    fs: float,
    *,
    texts: Sequence[str] = (),
    nums: NDArray[np.int64] | None = None,
) -> bytes:
    """A whole annotation file, from times in seconds, in any order, and WFDB's type codes.

    `texts` are those of the first annotations given, and `nums` is the `num` field of each.
    """
    order = np.argsort(times, kind="stable")
    last_sample = max(round(duration * fs) - 1, 0)
    samples = np.rint(times[order] * fs).clip(0, last_sample).astype(np.int64)
    steps: NDArray[np.int64] = np.diff(samples, prepend=0)
    types = types[order].astype(np.int64)
    columns = [types << 10 | steps]
    if nums is not None:
        columns.append(_NUM << 10 | nums[order])
    words = np.column_stack(columns).astype("<u2")

    parts = [
        _mark(_NOTE, 0, f"## time resolution: {fs:.12g}"),
        _mark(_NOTE, 0, f"{RTM_NOTE}{RTM_VERSION}"),
    ]
    done = 0
    for place in np.flatnonzero((steps > _MAX_STEP) | (order < len(texts))).tolist():
        text = texts[order[place]] if order[place] < len(texts) else ""
        parts += words[done:place].tobytes(), _mark(int(types[place]), int(steps[place]), text)
        parts.append(words[place, 1:].tobytes())
        done = place + 1
    return b"".join([*parts, words[done:].tobytes(), _END])


def _atrial_rhythm(kind: str | None) -> str:
    return "(AFL" if kind == "flutter" else "(AFIB"


def _mark(kind: int, step: int, text: str) -> bytes:
    words: list[int] = []
    while step > _MAX_STEP:
        skip = min(step, _MAX_SKIP)
        words += _SKIP << 10, skip >> 16, skip & 0xFFFF
        step -= skip
    words.append(kind << 10 | step)
    if kind == _NOISE and text:
        words.append(_SUBTYPE << 10 | _UNREADABLE_BITS)
    if text:
        words.append(_TEXT << 10 | len(text))
    return struct.pack(f"<{len(words)}H", *words) + text.encode() + b"\0" * (len(text) % 2)

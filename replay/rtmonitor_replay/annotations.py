"""Reference annotations."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor_drivers import InputError

# Our own files state their version in a note at sample 0, which WFDB takes for a comment.
RTM_NOTE = "# rtmonitor annotations, version "
RTM_VERSION = 1


@dataclass(frozen=True, slots=True)
class Annotations:
    """Marks in order of time, spelled as in WFDB."""

    time: NDArray[np.float64]
    """Seconds from the start of the recording."""
    symbol: NDArray[np.str_]
    """Beats (N, V, A ...), rhythm changes (+), VF brackets and so on."""
    note: tuple[str, ...]
    """Such as "(AFIB"; usually empty."""


def read_annotations(record: Path, annotator: str, fs: float) -> Annotations | None:
    """Read `record`.`annotator`, if there is one. `fs` serves when the file names no rate."""
    path = record.with_name(f"{record.name}.{annotator}")
    if not path.is_file():
        return None
    with path.open("rb") as file:
        stamp = re.search(RTM_NOTE.encode() + rb"(\d+)", file.read(128))
    if stamp and int(stamp[1]) > RTM_VERSION:
        raise InputError(f"{path} was written by a newer rtmonitor: upgrade to read it")
    import wfdb

    try:
        marks = wfdb.rdann(str(record.absolute()), annotator)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged or not an annotation file: fetch it again") from error
    return Annotations(
        marks.sample / float(marks.fs or fs),
        np.array(marks.symbol, np.str_),
        tuple(note.rstrip("\0") for note in marks.aux_note),
    )

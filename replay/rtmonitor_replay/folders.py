"""Finds the recordings in a folder, among whatever else is there."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from rtmonitor_drivers import InputError
from rtmonitor_replay.files.recognition import is_recording
from rtmonitor_replay.files.wfdb_header import EMPTY, find_in_any_case, read_header

# Files named like this are meant as recordings, so one that cannot be read is an error.
RECORDING_SUFFIXES = {".hea", ".dat", ".edf", ".bdf", ".ecg", ".xdf", ".csv", ".tsv", ".npy"}
_ANNOTATION_SUFFIXES = {".atr", ".qrs", ".ecg", ".dat"}  # beside a header of the same name


def files_of(path: Path) -> list[Path]:
    """A recording's file and, if that is a WFDB header, the files that it names."""
    files = [path]
    if path.suffix.lower() == ".hea":
        with suppress(InputError, OSError):
            headers = [header := read_header(path)]
            for name, _ in header.segments:
                if name != EMPTY and (segment := find_in_any_case(path.parent / f"{name}.hea")):
                    files.append(segment)
                    headers.append(read_header(segment))
            names = sorted({signal.file for part in headers for signal in part.signals})
            files += filter(None, (find_in_any_case(path.parent / name) for name in names))
    return files


def recordings_in(
    folder: Path, ignore: Callable[[Path], bool], on_error: Callable[[OSError], object]
) -> Iterator[Path]:
    """The recordings in a folder and beneath it, in order of name. Hidden files do not count."""
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=on_error, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # a link that leads in a circle
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        headers = {path.stem.lower(): path for path in paths if path.suffix.lower() == ".hea"}
        parts = {part for header in headers.values() for part in files_of(header)[1:]}
        for path in paths:
            suffix = path.suffix.lower()
            belongs = suffix in _ANNOTATION_SUFFIXES and path.stem.lower() in headers
            if path in parts or belongs or path.name.startswith("RECORDS") or ignore(path):
                continue
            if suffix in RECORDING_SUFFIXES or (path.is_file() and is_recording(path)):
                yield path

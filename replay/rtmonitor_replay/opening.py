"""Finds a recording by its name, and recognises its format by its content."""

import os
from collections.abc import Sequence
from pathlib import Path

from rtmonitor_drivers import InputError
from rtmonitor_replay import physionet
from rtmonitor_replay.files.leads import FileRecording
from rtmonitor_replay.files.wfdb_record import WfdbRecord
from rtmonitor_replay.recording import Recording


def open_recording(
    source: str | os.PathLike[str],
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: str | Sequence[str | int] | None = None,
    physionet_url: str | None = None,
) -> Recording:
    """Open a file, a WFDB record with or without its extension, or a name such as mitdb/208.

    `fs` and `units` supply what the file does not say, or says wrongly. `leads` are names, or
    indices from 0; the default is the best two ECG leads.
    """
    return FileRecording(WfdbRecord(_locate(source, physionet_url)), fs, units, leads)


def _locate(source: str | os.PathLike[str], physionet_url: str | None) -> Path:
    path = Path(source)
    for header in (Path(f"{path}.hea"), path.with_suffix(".hea")):
        if header.is_file():
            return header
    if isinstance(source, str) and physionet.is_physionet_name(source):
        return Path(f"{physionet.fetch_record(source, base_url=physionet_url)}.hea")
    raise InputError(f"there is no file {path}: give a path, or a PhysioNet name such as mitdb/208")

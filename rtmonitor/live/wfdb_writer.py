"""Writes a WFDB record that can be read at every moment, and so after a crash.

wfdb writes only whole records. Here samples are appended, and until the end the header gives no
length, so that readers take it from the size of the signal file.
"""

import io
import math
import os
import re
import unicodedata
import warnings
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtmonitor_drivers import SignalInfo
from rtmonitor_drivers.atomic import replacing

VERSION = 1
MISSING, LARGEST = -(2**31), 2**31 - 1  # in format 32
SUFFIXES = (".hea", ".dat", ".events.jsonl", ".rtm")
GAIN_PER_MV = 1e6  # 1 nV steps over ±2 V: analysing the file must give what was seen live
GAIN_PER_COUNT = 100.0
HEADROOM = 500  # for an unknown scale, over the first samples that are not zero
_GAP_ROWS = 1 << 16


class WfdbWriter:
    """One new record in `folder`, named after `title` and the time. It replaces no file."""

    def __init__(
        self, folder: Path, title: str, info: SignalInfo, origin: float, started: datetime
    ) -> None:
        self._info, self._origin, self._started = info, origin, started
        self.length = 0
        self._gain: float | None = None
        self._described = self._clipped = False
        self._first = np.zeros(len(info.leads), np.int64)
        self._checksums = np.zeros(len(info.leads), np.int64)
        self._stem, self._file = _create_unique(folder, f"{_plain(title)}_{started:%Y%m%d_%H%M%S}")

    def path(self, suffix: str) -> Path:
        """The record's file with this suffix."""
        return self._stem.with_name(self._stem.name + suffix)

    def write(self, start: int, block: NDArray[np.float32]) -> None:
        """Put `block` at sample `start`. Whatever could not be written before it is a gap."""
        counts = self._digitised(block)
        if not self._described:
            self._write_header(finished=False)
            self._described = True
        while self.length < start:
            rows = min(start - self.length, _GAP_ROWS)
            self._append(np.full((rows, block.shape[1]), MISSING, "<i4"))
        self._append(counts)

    def sync(self) -> None:
        """Force the samples to the disk."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Close the signal file, and put its length and checksums in the header."""
        with self._file:
            self.sync()
        if self.length:
            self._write_header(finished=True)

    def _append(self, counts: NDArray[np.int32]) -> None:
        data = memoryview(counts.tobytes())
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:  # half a frame would swap the leads from here on
            self._file.seek(self._file.truncate(self.length * counts.strides[0]))
            raise
        if not self.length and len(counts):
            self._first[:] = counts[0]
        self.length += len(counts)
        self._checksums = (self._checksums + counts.sum(axis=0, dtype=np.int64)) % 65536

    def _digitised(self, block: NDArray[np.float32]) -> NDArray[np.int32]:
        present = np.isfinite(block)
        values = np.where(present, block, 0).astype(np.float64)
        if self._gain is None and values.any():  # zeros and gaps are the same at any gain
            self._gain, self._described = _gain(values, self._info.calibrated), False
        counts = np.rint(values * (self._gain or 1.0))
        if not self._clipped and np.abs(counts).max(initial=0) > LARGEST:
            self._clipped = True
            warnings.warn(f"{self.path('.dat')}: samples out of range are clipped", stacklevel=1)
        return np.where(present, counts.clip(-LARGEST, LARGEST), MISSING).astype("<i4", order="C")

    def _write_header(self, *, finished: bool) -> None:
        info, name = self._info, self._stem.name
        ending = f" {self.length} {self._started:%H:%M:%S %d/%m/%Y}" if finished else ""
        lines = [f"{name} {len(info.leads)} {info.fs:.12g}{ending}"]
        gain = np.format_float_positional(self._gain or 1.0, trim="-")
        units = "mV" if info.calibrated else "counts"
        for lead, first, checksum in zip(info.leads, self._first, self._checksums, strict=True):
            signed = (checksum + 32768) % 65536 - 32768
            lines.append(f"{name}.dat 32 {gain}(0)/{units} 32 0 {first} {signed} 0 {_line(lead)}")
        lines += [
            f"# rtmonitor recording, version {VERSION}",
            f"# source: {_line(info.description)}",
            f"# started: {self._started.astimezone().isoformat(timespec='milliseconds')}",
            f"# first sample: {self._origin:.4f} s of the input",
        ]
        with replacing(self.path(".hea")) as header:
            header.write("".join(f"{line}\n" for line in lines).encode())


def _gain(values: NDArray[np.float64], calibrated: bool) -> float:
    peak = float(np.abs(values).max())
    if calibrated:
        usual, headroom = GAIN_PER_MV, 4
    elif (values == np.rint(values)).all():
        usual, headroom = GAIN_PER_COUNT, 4
    else:
        usual, headroom = math.inf, HEADROOM
    return min(usual, 10.0 ** math.floor(math.log10(LARGEST / headroom / peak)))


def _create_unique(folder: Path, name: str) -> tuple[Path, io.FileIO]:
    stem, number = name, 1
    while True:
        if not any(os.path.lexists(folder / (stem + suffix)) for suffix in SUFFIXES):
            with suppress(FileExistsError):  # another bed was quicker
                return folder / stem, io.FileIO(folder / f"{stem}.dat", "x")
        number += 1
        stem = f"{name}_{number}"


def _plain(title: str) -> str:
    """WFDB allows a record's name only ASCII letters, digits and underscores."""
    return re.sub(r"[^A-Za-z0-9]+", "_", _line(title)).strip("_")[:40] or "ECG"


def _line(text: str) -> str:
    ascii_text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.sub(r"[^ -~]", " ", ascii_text).split())[:100] or "ECG"

"""Tells formats apart by their content. A reader is imported only when its format is met."""

import re
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rtmonitor_drivers import InputError
from rtmonitor_drivers.encoding import decode
from rtmonitor_replay.files.base import NotARecordingError, SignalFile
from rtmonitor_replay.files.wfdb_header import is_header

HEAD_BYTES = 16 << 10
MIN_TEXT_ROWS = 200  # two seconds at the lowest rate

_EDF = re.compile(rb"(?:0[ \0]{7}|\xffBIOSEMI)[^\n]{248}", re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f\ufffd]")
_CONVERT = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
    b"\x1f\x8b": "compressed: unpack it",
    b"%PDF": "a PDF: export the samples instead",
    b"MATLAB": "a MATLAB file: save the samples as CSV, or put its WFDB header beside it",
    b"ANN  1.0": "an ISHNE annotation file: give the recording that it belongs to",
}


def reader_for(path: Path) -> Callable[[Path], SignalFile]:
    """The reader of a file's format."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise NotARecordingError(f"{path} is empty")
    if _EDF.match(head):
        from rtmonitor_replay.files.edf import EdfFile

        return EdfFile
    if head.startswith(b"ISHNE1.0"):
        from rtmonitor_replay.files.ishne import IshneFile

        return IshneFile
    if head.startswith(b"XDF:") or _unzipped(head).startswith(b"XDF:"):
        from rtmonitor_replay.files.xdf import XdfFile

        return XdfFile
    if head.startswith(b"\x93NUMPY"):
        from rtmonitor_replay.files.npy import NpyFile

        return NpyFile
    for magic, advice in _CONVERT.items():
        if head.startswith(magic):
            raise NotARecordingError(f"{path} is {advice}")

    text = decode(head)
    if len(_CONTROL.findall(text.rstrip("\0"))) > 8 + len(text) // 50:
        from rtmonitor_drivers.serial.protocols import identify
        from rtmonitor_replay.files.capture import CaptureFile

        decoder = identify(head)
        if decoder is None:
            raise NotARecordingError(
                f"{path} is in no format that rtmonitor reads (WFDB with its .hea file, EDF, BDF, "
                "ISHNE, XDF, text, NumPy, a serial capture): convert it to one of them"
            )
        if decoder.protocol != "text":  # a log may open with the garble of a board's reset
            return partial(CaptureFile, decoder=decoder)
    if path.suffix.lower() == ".hea" or is_header(text):
        from rtmonitor_replay.files.wfdb_record import WfdbRecord

        return WfdbRecord
    from rtmonitor_replay.files.text.table import TextFile

    return TextFile


def is_recording(path: Path) -> bool:
    """Whether a file of no telling name is a recording, and not notes or a list of checksums."""
    from rtmonitor_replay.files.text.table import TextFile, read_head

    try:
        if reader_for(path) is not TextFile:
            return True
        _, lines, layout = read_head(path)
    except NotARecordingError:
        return False
    except OSError:
        return True  # so that it is reported
    return layout is not None and layout.rows_seen >= max(MIN_TEXT_ROWS, len(lines) // 3)


def open_file(path: Path) -> SignalFile:
    """Open a file of any format."""
    try:
        return reader_for(path)(path)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from error


def _unzipped(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(head, 4)
    except zlib.error:
        return b""

"""NAME.corrections.jsonl: everything that the reader did, a line at a time.

Lines are only ever appended, and each is on the disk before it takes effect. So a crash can cost
no more than the line that was being written, and undo reaches back into earlier sittings.
"""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rtmonitor.holter.corrections.edits import ReportFields, Step, from_json, to_json
from rtmonitor_drivers import InputError
from rtmonitor_drivers.atomic import replacing
from rtmonitor_replay import Recording
from rtmonitor_replay.files.companions import files_of

FORMAT, VERSION = "rtmonitor corrections", 1
JOURNAL_SUFFIX = ".corrections.jsonl"
MAX_FILE_BYTES = 200_000_000  # relabelling every beat of a day takes 1 MB

_PROBES, _PROBE_BYTES = 8, 4096


class OtherRecordingError(InputError):
    """The file holds the corrections of another recording that has the same name."""


class Journal:
    """The reader's steps and report fields. With no `path`, they are kept only in memory.

    Raises `InputError` if the file is damaged, newer or of another recording, and from any method
    that cannot save; nothing has changed then.
    """

    def __init__(self, path: Path | None, recording: Recording) -> None:
        self.path, self._recording = path, recording
        self.done: list[Step] = []
        self.undone: list[Step] = []
        """The next step to redo is the last."""
        self.fields = ReportFields()
        self.analysis = ""
        """A digest of the analysis that the reader last worked on."""
        self._size = self._whole_bytes = 0
        if path is not None and path.exists():
            self._read(path)

    def record(self, step: Step, analysis: str) -> None:
        """Save a step. What had been undone can no longer be redone."""
        self._append({"do": [to_json(edit) for edit in step]}, analysis)
        self._do(step)

    def undo(self, analysis: str) -> None:
        """Save that the last step is taken back."""
        self._append({"undo": True}, analysis)
        self.undone.append(self.done.pop())

    def redo(self, analysis: str) -> None:
        """Save that the last undone step applies again."""
        self._append({"redo": True}, analysis)
        self.done.append(self.undone.pop())

    def set_fields(self, fields: ReportFields, analysis: str = "") -> None:
        """Save the report's fields, if they have changed."""
        if fields != self.fields:
            self._append({"fields": asdict(fields)}, analysis or self.analysis)
            self.fields = fields

    def _do(self, step: Step) -> None:
        self.done.append(step)
        self.undone.clear()

    def _append(self, content: dict[str, Any], analysis: str) -> None:
        if self.path is not None:
            try:
                self._write(self.path, _line(content | {"analysis": analysis}))
            except OSError as error:
                cause = f"cannot save to {self.path} ({error.strerror})"
                raise InputError(f"{cause}: free some space, or change --out") from error
        self.analysis = analysis

    def _write(self, path: Path, line: bytes) -> None:
        if _size_of(path) != self._size:
            raise InputError(f"{path} was changed by another window or program: open it again")
        if self._whole_bytes + len(line) > MAX_FILE_BYTES:
            raise InputError(f"{path} is full: export the labels, and go on with another --out")
        if not self._whole_bytes:
            header = _line({"format": FORMAT, "version": VERSION, **_identity(self._recording)})
            with replacing(path) as file:
                file.write(header)
            self._size = self._whole_bytes = len(header)
        try:
            with path.open("r+b") as file:
                file.truncate(self._whole_bytes)  # a line that a crash or a full disk cut short
                file.seek(self._whole_bytes - 1)
                if file.read(1) != b"\n":  # a text editor may have dropped it
                    line = b"\n" + line
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
            self._whole_bytes += len(line)
        finally:
            self._size = _size_of(path)

    def _read(self, path: Path) -> None:
        try:
            if _size_of(path) > MAX_FILE_BYTES:
                raise InputError(f"{path} is over {MAX_FILE_BYTES // 10**6} MB: move it away")
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        self._size, headed = len(content), False
        for number, line in enumerate(content.splitlines(keepends=True), 1):
            try:
                if line.strip():
                    entry = json.loads(line)
                    self._take(entry) if headed else self._check_header(path, entry)
                    headed = True
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
                if headed and not line.endswith(b"\n"):
                    break
                cause = f"{path}: line {number} is not an rtmonitor correction"
                raise InputError(f"{cause}; mend that line, or move the file away") from None
            self._whole_bytes += len(line)
        self._whole_bytes *= headed

    def _check_header(self, path: Path, header: dict[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise ValueError
        if header["version"] > VERSION:
            raise InputError(f"{path} was written by a newer rtmonitor: upgrade to read it")
        ours = _identity(self._recording, abs(int(header["bytes"])))
        if header["digest"] != ours["digest"]:
            raise OtherRecordingError(
                f"{path} holds the corrections of another recording: change --out"
            )
        if abs(header["fs"] / ours["fs"] - 1) > 1e-9:
            raise OtherRecordingError(
                f"{path} was made at {header['fs']:.10g} Hz: pass that as --fs, or change --out"
            )

    def _take(self, entry: dict[str, Any]) -> None:
        if "do" in entry:
            self._do(tuple(map(from_json, entry["do"])))
        elif "undo" in entry:
            self.undone.append(self.done.pop())
        elif "redo" in entry:
            self.done.append(self.undone.pop())
        else:
            self.fields = ReportFields(**entry["fields"])
            if not all(isinstance(text, str) for text in entry["fields"].values()):
                raise TypeError
        self.analysis = str(entry.get("analysis", ""))


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"


def _size_of(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _identity(recording: Recording, size: int | None = None) -> dict[str, Any]:
    """Tells recordings apart by bytes from within the first `size` of their largest file.

    It holds when the recording is moved, grows, has its header anonymised or is read with other
    leads.
    """
    digest = hashlib.sha256()
    if recording.path is not None:
        largest = max(files_of(recording.path), key=lambda f: (f != recording.path, _size_of(f)))
        size = _size_of(largest) if size is None else size
        with largest.open("rb") as file:
            for probe in range(1, _PROBES):
                file.seek(size * probe // _PROBES)
                digest.update(file.read(min(_PROBE_BYTES, size // _PROBES)))
    return {"fs": recording.fs, "bytes": size or 0, "digest": digest.hexdigest()[:32]}

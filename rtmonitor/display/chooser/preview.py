"""Some seconds of a file, read with the facts that the user has given, and their drawing."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from rtmonitor.display.charts.chart import Trace
from rtmonitor.display.charts.readings import elapsed
from rtmonitor.display.trace.paper import Paper
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.display.widgets.scale import Fit, Lane, Scale
from rtmonitor.display.widgets.sources import Facts
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor.inputs.advice import Advisor
from rtmonitor_drivers import InputError
from rtmonitor_replay.files.leads import FileRecording
from rtmonitor_replay.files.opening import open_file
from rtmonitor_replay.opening import locate

PREVIEW_S = 12.0  # more than the widest window shows
STAND_IN_HZ = 250.0  # to draw a file that has no rate at all
MM = 4.0  # design units


@dataclass(frozen=True, slots=True)
class Preview:
    """What a file gives when it is read with some facts."""

    problem: str = ""
    """Why it cannot be used so; empty if it can."""
    remarks: tuple[str, ...] = ()
    """Doubts that the user should see before going on."""
    trace: Trace | None = None
    """Unfiltered, about zero, at 360 Hz and shaped (n, leads)."""
    leads: tuple[str, ...] = ()
    calibrated: bool = False
    summary: str = ""


class OpenFile:
    """A file that is parsed once, and previewed with any facts. Both may be slow."""

    def __init__(self, name: str, physionet_url: str | None) -> None:
        """Raises `InputError` if the file cannot be read whatever the facts."""
        self.name = name
        with _collected_warnings() as self._remarks:
            self._file = open_file(locate(name, physionet_url))
        self.channels = [channel.name for channel in self._file.channels]

    def preview(self, facts: Facts) -> Preview:
        """Read some seconds from the middle, where the electrodes have settled."""
        rate_missing = not (facts.fs or any(channel.fs for channel in self._file.channels))
        fs = STAND_IN_HZ if rate_missing else facts.fs
        try:
            with _collected_warnings() as remarks:
                recording = FileRecording(self._file, fs, facts.units, facts.leads)
                start = max(round((recording.duration - PREVIEW_S) / 2 * recording.fs), 0)
                samples = recording.read(start, start + round(PREVIEW_S * recording.fs))
        except InputError as error:
            return Preview(self._without_path(str(error)))
        trace = _centred(samples, recording.fs)
        if not recording.calibrated and facts.units is None:
            remarks.append("The file states no unit. Without one, all but the ST level works.")
        if not rate_missing and (mistake := Advisor(recording, facts.fs).mistake()):
            remarks.append(mistake)
        said = tuple(map(self._without_path, (*self._remarks, *remarks)))
        preview = Preview("", said, trace, recording.leads, recording.calibrated)
        if rate_missing:
            problem = "The file does not give its sampling rate: enter it, in samples a second."
            return replace(preview, problem=problem, summary=f"{recording.length:,} samples")
        facts_read = f"{elapsed(recording.duration)} long  ·  {recording.fs:g} Hz"
        return replace(preview, summary=f"{facts_read}  ·  five large squares are 1 s")

    def _without_path(self, message: str) -> str:
        path = str(self._file.path)
        message = message.removeprefix(f"{path}: ").replace(path, "the file")
        return message[:1].upper() + message[1:]


class PreviewPanel(Panel):
    """A preview on ECG paper."""

    preview = Preview()

    def present(self, preview: Preview) -> None:
        self.preview = preview
        self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        shown = self.preview
        lanes = (Lane(),) * max(len(shown.leads), 1)
        paper = Paper(box.width(), box.height(), MM, 25, lanes, label_rows=1)
        paper.draw_grid(painter)
        if shown.trace is not None:
            trace = shown.trace[: paper.samples]
            lanes = Fit(Scale()).lanes(trace, paper.lane_height / MM, calibrated=shown.calibrated)
            paper = replace(paper, lanes=lanes)
            paper.draw_trace(painter, trace, paper.left)
            paper.draw_legend(painter, shown.leads, calibrated=shown.calibrated)
            line = QRectF(8, 0, box.width() - 16, paper.top)
            theme.write(painter, line, f"Unfiltered  ·  {shown.summary}", 12, theme.DIM)


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """The command that is chosen opens the file again, and warns then."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield messages
    messages += [str(one.message) for one in caught if issubclass(one.category, UserWarning)]


def _centred(samples: Trace, fs: float) -> Trace:
    """Resampled to 360 Hz, with each lead's median taken off."""
    at = np.arange(0, len(samples) - 1, fs / ENGINE_HZ)
    trace = np.full((len(at), samples.shape[1]), np.nan, np.float32)
    for column, lead in zip(trace.T, samples.T, strict=True):
        if (present := np.isfinite(lead)).any():
            centred = np.where(present, lead - np.median(lead[present]), np.nan)
            column[:] = np.interp(at, np.arange(len(lead)), centred)
    return trace

"""The window that offers the sources, and turns the choice into a command line."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QFileDialog, QLayout, QLineEdit, QListWidget, QPushButton, QWidget

from rtmonitor.display.charts.readings import printable
from rtmonitor.display.trace.paper import Paper
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.application import Frame
from rtmonitor.display.widgets.cautions import Cautions
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import Panel, column, label, row, sized
from rtmonitor.display.widgets.scale import Lane
from rtmonitor_drivers import discovery
from rtmonitor_replay.simulator import Scene, SimulatedPatient

POLL_MS = 100


class TitleBanner(Panel):
    """The name, over a stretch of the simulated patient."""

    def __init__(self) -> None:
        super().__init__()
        self._trace = SimulatedPatient([Scene("sinus", 3), Scene("pvc", 30)]).read()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        paper = Paper(box.width(), box.height(), 8, 25, (Lane(10, 0.7),), 0, 17, gutter_mm=0)
        paper.draw_grid(painter)
        paper.draw_trace(painter, self._trace[: paper.samples], 0)
        theme.write(painter, QRectF(24, 14, 400, 40), "rtmonitor", 34, bold=True)
        motto = "A real-time ECG arrhythmia monitor. Not a medical device."
        theme.write(painter, QRectF(25, 56, 600, 20), motto, 14, theme.DIM)


class CardIcon(Panel):
    """A large, faint icon."""

    def __init__(self, icon: str) -> None:
        super().__init__()
        self._icon = icon

    def draw(self, painter: QPainter, box: QRectF) -> None:
        draw_icon(painter, QRectF(box.center().x() - 40, 22, 80, 80), self._icon, theme.LINE)


class Card(Panel):
    """One kind of source."""

    def __init__(self, title: str, note: str, body: QWidget, *controls: QWidget | QLayout) -> None:
        super().__init__()
        words = label(note, "note")
        words.setWordWrap(True)
        layout = column(label(title, "title"), words, body, *controls, grows=2, gap=12)
        layout.setContentsMargins(22, 20, 22, 22)
        self.setLayout(layout)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        theme.plate(painter, box, theme.PANEL, theme.LINE)


class Chooser(Frame):
    """Closes as soon as something is chosen."""

    def __init__(self) -> None:
        super().__init__("Choose a source")
        self.arguments: list[str] = []
        self.record = QLineEdit(placeholderText="A file, or a name such as mitdb/208")
        self.address = QLineEdit(placeholderText="serial:/dev/ttyUSB0 or lsl:NAME")
        self.devices = QListWidget()
        self.buttons = {
            name: QPushButton(name, autoDefault=True)
            for name in ("Start the demo", "Browse…", "Replay", "Review", "Look again", "Watch")
        }
        demo, browse, replay, review, look, watch = self.buttons.values()
        self._state = label(style="note")
        self._addresses: list[str] = []
        self._search: Future[list[discovery.Candidate]] | None = None
        cards = (
            Card(
                "Simulated patient",
                "Two minutes of sinus rhythm, PVCs, ventricular tachycardia, fibrillation and "
                "recovery. It needs no data and no device.",
                CardIcon("heart"),
                demo,
            ),
            Card(
                "Recording",
                "WFDB, EDF, ISHNE, XDF or text. Replay plays it through the live monitor; "
                "Review browses it by trend and alarm.",
                CardIcon("sweep"),
                row(self.record, browse, grows=0),
                row(replay, review),
            ),
            Card(
                "Device",
                "Serial ports and LSL streams. Connect a person only through an isolated device.",
                self.devices,
                self._state,
                self.address,
                row(look, watch),
            ),
        )
        side_by_side = row(*(sized(card, height=340) for card in cards), gap=14)
        for index in range(len(cards)):
            side_by_side.setStretch(index, 1)
        layout = column(TitleBanner(), Cautions(), side_by_side, grows=0, gap=14)
        layout.setContentsMargins(14, 14, 14, 14)
        self.setLayout(layout)
        demo.clicked.connect(lambda: self._finish("demo"))
        browse.clicked.connect(self._browse)
        look.clicked.connect(self._look)
        self._bind(replay, "replay", self.record, on_enter=True)
        self._bind(review, "review", self.record, on_enter=False)
        self._bind(watch, "watch", self.address, on_enter=True)
        self.devices.currentRowChanged.connect(self._pick)
        self.devices.itemDoubleClicked.connect(lambda: watch.click())
        command(self, "Close", ["Esc"], self.close)
        demo.setDefault(True)
        demo.setFocus()
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self._collect)
        self._look()

    def _bind(self, button: QPushButton, name: str, field: QLineEdit, *, on_enter: bool) -> None:
        button.setEnabled(False)
        field.textChanged.connect(lambda text: button.setEnabled(bool(text.strip())))
        button.clicked.connect(lambda: self._finish(name, "--", _typed(field)))
        if on_enter:
            field.returnPressed.connect(button.click)

    def _finish(self, *arguments: str) -> None:
        self.arguments = list(arguments)
        self.close()

    def _browse(self) -> None:
        dialog = QFileDialog(self, "Open a recording")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.fileSelected.connect(self.record.setText)
        dialog.open()

    def _look(self) -> None:
        self._state.setText("Looking…")
        self.buttons["Look again"].setEnabled(False)
        worker = ThreadPoolExecutor(1)
        self._search = worker.submit(discovery.candidates)
        worker.shutdown(wait=False)
        self._timer.start()

    def _collect(self) -> None:
        if self._search is None or not self._search.done():
            return
        self._timer.stop()
        self.buttons["Look again"].setEnabled(True)
        found = sorted(self._search.result(), key=lambda candidate: not candidate.likely)
        self.devices.clear()
        self._addresses = [candidate.address for candidate in found]
        self.devices.addItems([printable(f"{c.address}   {c.description}") for c in found])
        self._state.setText(f"{len(found) or 'None'} found")

    def _pick(self, index: int) -> None:
        if index >= 0:
            self.address.setText(self._addresses[index])


def _typed(field: QLineEdit) -> str:
    """A field's text, with ~ expanded as a shell would."""
    text = field.text().strip()
    return str(Path.home() / text[2:]) if text.startswith("~/") else text

"""The window that offers the sources, and turns the choice into a command line."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QLayout,
    QLineEdit,
    QPushButton,
    QStackedWidget,
    QWidget,
)

from rtmonitor.display.chooser.details import Details
from rtmonitor.display.chooser.preview import OpenFile, Preview
from rtmonitor.display.trace.paper import Paper
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.application import Frame
from rtmonitor.display.widgets.background import Background
from rtmonitor.display.widgets.cautions import Cautions
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import Panel, column, label, row, sized
from rtmonitor.display.widgets.scale import Lane
from rtmonitor.display.widgets.sources import DeviceList, Facts, browse_into, reworded, typed_path
from rtmonitor.engine.findings import ENGINE_HZ
from rtmonitor_replay.simulator import Scene, SimulatedPatient

CARD_HEIGHT = 350


class TitleBanner(Panel):
    """The name, over a stretch of the simulated patient."""

    def __init__(self) -> None:
        super().__init__()
        self._trace = SimulatedPatient([Scene("sinus", 3), Scene("pvc", 30)]).read()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        gain = min(max((0.8 * box.height() - 84) / 11, 1), 10)  # so that it stays under the words
        paper = Paper(box.width(), box.height(), 8, 25, (Lane(gain, 0.8),), 0, 17, gutter_mm=0)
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
        side = min(80, box.height())
        area = QRectF(box.center().x() - side / 2, (box.height() - side) / 2, side, side)
        draw_icon(painter, area, self._icon, theme.LINE)


class Card(Panel):
    """One kind of source."""

    def __init__(self, title: str, note: str, body: QWidget, *controls: QWidget | QLayout) -> None:
        super().__init__()
        words = label(note, "note")
        words.setWordWrap(True)
        layout = column(label(title, "title"), words, body, *controls, grows=2, gap=8)
        layout.setContentsMargins(16, 12, 16, 14)
        self.setLayout(layout)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        theme.plate(painter, box, theme.PANEL, theme.LINE)


class Chooser(Frame):
    """Once something is chosen it says so, and stays until the next window has opened."""

    least_scale = 0.8

    def __init__(self, physionet_url: str | None = None) -> None:
        super().__init__("Choose a source")
        self.arguments: list[str] = []
        """The command line that was chosen."""
        self._physionet_url = physionet_url
        self._opening = Background(self)
        self.record = QLineEdit(placeholderText="A file, or mitdb/208")
        self.address = QLineEdit(placeholderText="serial:PORT, lsl:NAME or ble:NAME")
        self.devices, self.details = DeviceList(), Details()
        self.record_state, self._device_state = label(style="mistake"), label(style="note")
        self.record_state.setWordWrap(True)
        self._starting = label(style="title")
        self._starting.setAlignment(theme.CENTRE)
        names = ("Start the demo", "Browse…", "Preview", "Review", "Replay")
        self.buttons = {
            name: QPushButton(name, autoDefault=True)
            for name in (*names, "Search", "Details", "Watch")
        }
        self._sources, self._pages = self._source_page(), QStackedWidget()
        self._chosen_on = self._sources
        for page in (self._sources, self.details, self._starting):
            self._pages.addWidget(page)
        layout = column(Cautions(), self._pages, grows=1)
        layout.setContentsMargins(10, 10, 10, 10)
        self.setLayout(layout)
        self._connect()
        self.buttons["Start the demo"].setDefault(True)
        self.buttons["Start the demo"].setFocus()
        self.devices.look()

    def resume(self, mistake: str) -> None:
        """Come back, with all that was typed, because the chosen command was refused."""
        failed, self.arguments, self.stands_in = self.arguments, [], False
        if failed[0] == "watch":
            self.details.ask_about_device(failed[-1], mistake)
            self._pages.setCurrentWidget(self.details)
        else:
            self._pages.setCurrentWidget(self._chosen_on)
            self.details.mistake.setText(reworded(mistake))
            self._say(reworded(mistake), "mistake")

    def _source_page(self) -> QWidget:
        demo, browse, preview, review, replay, look, details, watch = self.buttons.values()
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
                "WFDB, EDF, text and more. Replay plays it through the live monitor; "
                "Review browses it by trend and alarm.",
                CardIcon("sweep"),
                self.record_state,
                row(self.record, browse, grows=0),
                row(preview, review, replay),
            ),
            Card(
                "Device",
                "Serial, LSL or Bluetooth. Connect a person only through an isolated device.",
                self.devices,
                self._device_state,
                self.address,
                row(look, details, watch),
            ),
        )
        side_by_side = row(*(sized(card, height=CARD_HEIGHT) for card in cards), gap=10)
        for index, share in enumerate((4, 5, 5)):
            side_by_side.setStretch(index, share)
        page = QWidget()
        page.setLayout(column(TitleBanner(), side_by_side, grows=0, gap=10))
        return page

    def _connect(self) -> None:
        demo, browse, preview, review, replay, look, details, watch = self.buttons.values()
        needs = {self.record: (preview, review, replay), self.address: (details, watch)}
        for field, buttons in needs.items():
            field.returnPressed.connect(buttons[-1].click)
            for button in buttons:
                button.setEnabled(False)
                field.textChanged.connect(lambda text, b=button: b.setEnabled(bool(text.strip())))
        demo.clicked.connect(lambda: self._finish(["demo"]))
        browse.clicked.connect(lambda: browse_into(self.record))
        preview.clicked.connect(lambda: self._open("replay", ask=True))
        review.clicked.connect(lambda: self._open("review"))
        replay.clicked.connect(lambda: self._open("replay"))
        self.record.textChanged.connect(self._stop_opening)
        look.clicked.connect(self.devices.look)
        details.clicked.connect(self._ask_about_device)
        watch.clicked.connect(lambda: self._finish(["watch", "--", self.address.text().strip()]))
        self.devices.picked.connect(self.address.setText)
        self.devices.reported.connect(self._device_state.setText)
        self.devices.itemActivated.connect(lambda: watch.click())
        self.details.chosen.connect(self._finish)
        self.details.left.connect(self._back)
        command(self, "Back", ["Esc"], self._back, "Go back, or close")

    def _open(self, name: str, *, ask: bool = False) -> None:
        """Go on to the command `name` if the file leaves no doubt, and otherwise ask."""
        path = typed_path(self.record)

        def read() -> tuple[OpenFile, Preview]:
            file = OpenFile(path, self._physionet_url)
            return file, file.preview(Facts())

        def done(result: tuple[OpenFile, Preview]) -> None:
            file, preview = result
            self._say("", "note")
            if ask or preview.problem or preview.remarks:
                self._pages.setCurrentWidget(self.details)
                self.details.ask_about_file(file, preview, name)
            else:
                self._finish([name, "--", path])

        self._say("Opening…", "note")
        self._opening.run(read, done, lambda message: self._say(reworded(message), "mistake"))

    def _stop_opening(self) -> None:
        self._opening.cancel()
        self._say("", "note")

    def _say(self, text: str, style: str) -> None:
        self.record_state.setText(text)
        self.record_state.setObjectName(style)
        self.record_state.style().polish(self.record_state)

    def _ask_about_device(self) -> None:
        self._pages.setCurrentWidget(self.details)
        self.details.ask_about_device(self.address.text().strip())

    def _back(self) -> None:
        if self.details.isVisible():
            self._pages.setCurrentWidget(self._sources)
        else:
            self.close()

    def _finish(self, arguments: list[str]) -> None:
        self._stop_opening()
        self._chosen_on = self.details if self.details.isVisible() else self._sources
        self._starting.setText("Connecting…" if arguments[0] == "watch" else "Starting…")
        self._pages.setCurrentWidget(self._starting)
        self.repaint()  # the command is about to take this thread

        def hand_over(_: object = None) -> None:
            self.arguments, self.stands_in = arguments, True

        if arguments[0] == "review" and not _is_compiled():  # a live monitor compiles as it runs
            self._starting.setText("Compiling the engine, on this first run only…")
            self._opening.run(_compile, hand_over, hand_over)
        else:
            hand_over()


def _is_compiled() -> bool:
    from rtmonitor.engine import first_run

    return first_run.is_compiled()


def _compile() -> None:
    from rtmonitor.monitor import Monitor

    Monitor(ENGINE_HZ)

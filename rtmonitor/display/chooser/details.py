"""The chooser's second page, which asks for a source's rate, unit and leads."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QPushButton, QWidget

from rtmonitor.display.charts.readings import printable
from rtmonitor.display.chooser.preview import OpenFile, Preview, PreviewPanel
from rtmonitor.display.widgets.background import Background
from rtmonitor.display.widgets.electrodes import Electrodes
from rtmonitor.display.widgets.panel import column, label, row, sized
from rtmonitor.display.widgets.sources import FactFields, reworded
from rtmonitor_drivers import InputError

TYPING_MS = 300  # without a key, before the preview follows what was typed
DEVICE_NOTE = "Most devices state these, or have them measured. Give only what is wrong or missing."


class Details(QWidget):
    """A file has a preview that follows the fields. A device has the electrodes' places."""

    chosen = Signal(list)
    """A command line."""
    left = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._file: OpenFile | None = None
        self._source = self._command = ""
        self._reading = Background(self)
        self._typing = QTimer(self, interval=TYPING_MS, singleShot=True)
        self.title, self.remarks = label(style="subtitle"), label(style="note")
        self.mistake = label(style="mistake")
        for text in (self.title, self.remarks, self.mistake):
            text.setWordWrap(True)
        self.panel, self.fields, self._electrodes = PreviewPanel(), FactFields(), Electrodes()
        self.buttons = {
            name: QPushButton(name, autoDefault=True)
            for name in ("Back", "Review", "Replay", "Watch")
        }
        footer = row(self.mistake, *self.buttons.values(), grows=0)
        picture = row(self.panel, sized(self._electrodes, width=260))
        self.setLayout(
            column(self.title, picture, self.remarks, self.fields, footer, grows=1, gap=10)
        )
        self.buttons["Back"].clicked.connect(self.left)
        for name in ("Review", "Replay", "Watch"):
            self.buttons[name].clicked.connect(lambda *_, name=name: self._choose(name.lower()))
        for field in (self.fields.rate, self.fields.leads.typed):
            field.returnPressed.connect(lambda: self._choose(self._command))
        self.fields.changed.connect(self._typing.start)
        self._typing.timeout.connect(self._reread)

    def ask_about_file(self, file: OpenFile, preview: Preview, command: str) -> None:
        """Show a file as it reads with no facts given. Enter will run `command`."""
        self._begin(file.name, file, command)
        self.fields.clear()
        self.fields.leads.offer(file.channels)
        self._present(preview)

    def ask_about_device(self, address: str, mistake: str = "") -> None:
        """Ask about a device, with the reason if it has just been refused."""
        if (address, None) != (self._source, self._file):
            self.fields.clear()
        self._begin(address, None, "watch")
        self._present(Preview(mistake, (DEVICE_NOTE,)))

    def _begin(self, source: str, file: OpenFile | None, command: str) -> None:
        self._reading.cancel()
        self._source, self._file, self._command = source, file, command
        self.title.setText(printable(source))
        self.panel.setVisible(file is not None)
        self._electrodes.setVisible(file is None)
        for name in ("Review", "Replay", "Watch"):
            self.buttons[name].setVisible((name == "Watch") == (file is None))
            self.buttons[name].setDefault(name.lower() == command)
        self.fields.rate.setFocus()

    def _present(self, preview: Preview) -> None:
        self.panel.present(preview)
        self.remarks.setText("\n".join(map(reworded, preview.remarks)))
        self.mistake.setText(reworded(preview.problem))

    def _choose(self, command: str) -> None:
        self._typing.stop()
        self._reread(command)

    def _reread(self, command: str = "") -> None:
        """Follow the fields, and go on to `command` if they will do."""
        try:
            facts = self.fields.facts()
        except InputError as error:
            self._reading.cancel()
            self.mistake.setText(str(error))
            return

        def done(preview: Preview) -> None:
            self._present(preview)
            if command and not preview.problem:
                self.chosen.emit([command, *facts.options, "--", self._source])

        if file := self._file:
            self._reading.run(lambda: file.preview(facts), done, self.mistake.setText)
        else:
            done(Preview(remarks=(DEVICE_NOTE,)))

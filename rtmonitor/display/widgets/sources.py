"""Widgets for naming a source: the devices that are found, and facts about a signal."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QListWidget, QWidget

from rtmonitor.display.charts.readings import printable
from rtmonitor.display.widgets.background import Background
from rtmonitor.display.widgets.panel import label, row
from rtmonitor_drivers import InputError, discovery
from rtmonitor_drivers.limits import MAX_HZ, MIN_HZ

UNITS = {"As stated": None, "mV": "mV", "µV": "uV", "V": "V", "nV": "nV", "Uncalibrated": "counts"}
# Messages are worded for the command line. In a window, their remedy is a field.
REWORDINGS = (
    (r"(?:pass|give)(?: it| one| that)?(?: with)? --fs\b", "enter the rate"),
    (r"--units counts", "Uncalibrated"),
    (r"pass (?:--units )?(?=[umn]?V\b|Uncalibrated)", "set the unit to "),
    (r"pick with --leads", "choose the leads"),
    (r"--fs\b", "“Rate”"),
    (r"--units\b", "“Unit”"),
    (r"--leads\b", "“Leads”"),
)


class Facts(NamedTuple):
    """What the user says of a signal. None leaves a fact to the file or the device."""

    fs: float | None = None
    """Hz."""
    units: str | None = None
    leads: str | None = None
    """Names or indices from 0, separated by a comma."""

    @property
    def options(self) -> list[str]:
        """The same as command-line options."""
        return [f"--{name}={value}" for name, value in self._asdict().items() if value is not None]


class LeadFields(QWidget):
    """One or two leads: picked from a list if the channels are known, and otherwise typed."""

    changed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.typed = QLineEdit(placeholderText="Automatic, or such as II,V1")
        self.first, self.second = QComboBox(), QComboBox()
        self.setLayout(row(self.typed, self.first, self.second))
        self.typed.textEdited.connect(self.changed)
        for box, name in ((self.first, "First lead"), (self.second, "Second lead")):
            box.setAccessibleName(name)
            box.setMinimumContentsLength(8)
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.activated.connect(self._picked)
        self.offer(())

    @property
    def leads(self) -> str | None:
        """As `--leads` takes them; None for the automatic choice."""
        if self.first.isHidden():
            return self.typed.text().strip() or None
        indices = [box.currentIndex() - 1 for box in (self.first, self.second)]
        if indices[0] < 0:
            return None
        return ",".join(str(index) for index in dict.fromkeys(indices) if index >= 0)

    def offer(
        self, channels: Sequence[str], chosen: Sequence[int] = (), unchosen: str = "Automatic"
    ) -> None:
        """List the names of all channels, with those at the indices `chosen` picked."""
        names = [printable(name) or f"channel {index}" for index, name in enumerate(channels)]
        boxes = ((self.first, unchosen), (self.second, "No second"))
        for (box, nothing), index in zip(boxes, (*chosen, -1, -1), strict=False):
            box.clear()
            box.addItems([nothing, *names])
            box.setCurrentIndex(index + 1)
            box.setVisible(bool(names))
        self.second.setEnabled(bool(chosen))
        self.typed.setVisible(not names)

    def _picked(self) -> None:
        self.second.setEnabled(self.first.currentIndex() > 0)
        self.changed.emit()


class FactFields(QWidget):
    """Rate, unit and leads, in one row."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.rate = QLineEdit(placeholderText="As stated")
        self.unit = QComboBox()
        self.unit.addItems(list(UNITS))
        self.leads = LeadFields()
        captions = [label(text) for text in ("Rate, Hz", "Unit", "Leads")]
        fields = (self.rate, self.unit, self.leads)
        for caption, field in zip(captions, fields, strict=True):
            caption.setBuddy(field)
        layout = row(*(part for pair in zip(captions, fields, strict=True) for part in pair), gap=8)
        layout.setStretch(1, 1)
        layout.setStretch(5, 3)
        self.setLayout(layout)
        self.rate.textEdited.connect(self.changed)
        self.unit.activated.connect(self.changed)
        self.leads.changed.connect(self.changed)

    def facts(self) -> Facts:
        """What the fields say. Raises `InputError` for a rate that cannot be analysed."""
        return Facts(_rate(self.rate.text()), UNITS[self.unit.currentText()], self.leads.leads)

    def clear(self) -> None:
        """Leave every fact to the source."""
        self.rate.clear()
        self.unit.setCurrentIndex(0)
        self.leads.typed.clear()
        self.leads.offer(())


class DeviceList(QListWidget):
    """The devices that can be found, the likeliest first."""

    picked = Signal(str)
    """An address, as `rtmonitor watch` takes it."""
    reported = Signal(str)
    """How the search stands, in a few words."""

    def __init__(self) -> None:
        super().__init__()
        self._addresses: list[str] = []
        self._search = Background(self)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemSelectionChanged.connect(self._pick)

    def look(self) -> None:
        """Search afresh, in the background."""
        self.reported.emit("Looking…")
        self._search.run(discovery.candidates, self._list, self.reported.emit)

    def _list(self, found: list[discovery.Candidate]) -> None:
        found = sorted(found, key=lambda candidate: not candidate.likely)
        self.clear()
        self._addresses = [candidate.address for candidate in found]
        self.addItems([printable(f"{c.address}   {c.description}") for c in found])
        self.reported.emit(f"{len(found) or 'None'} found")

    def _pick(self) -> None:
        for index in self.selectedIndexes():
            self.picked.emit(self._addresses[index.row()])


def browse_into(field: QLineEdit) -> None:
    """Let the user pick a file, and put its path in `field`."""
    dialog = QFileDialog(field, "Open a recording")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(field.setText)
    dialog.open()


def typed_path(field: QLineEdit) -> str:
    """A field's text as a shell would pass it on: ~ expanded, and without quotes around it."""
    text = field.text().strip()
    quoted = len(text) > 2 and text[0] == text[-1] and text[0] in "\"'"
    return os.path.expanduser(text[1:-1] if quoted else text)


def reworded(message: str) -> str:
    """A message that names command-line options, in terms of the fields that stand for them."""
    for option, field in REWORDINGS:
        message = re.sub(option, field, message)
    return printable(message)


def _rate(text: str) -> float | None:
    if not (number := text.lower().replace(",", ".").strip().removesuffix("hz")):
        return None
    try:
        if MIN_HZ <= float(number) <= MAX_HZ:
            return float(number)
    except ValueError:
        pass
    raise InputError(f"The rate is samples a second: enter a number from {MIN_HZ} to {MAX_HZ}.")

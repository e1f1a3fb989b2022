"""The form for a bed's alarm limits."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QPushButton, QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import column, label, row
from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.live.bed import Bed
from rtmonitor.settings import LIMITS, SWITCHABLE, Settings, user_file
from rtmonitor_drivers import InputError

COLUMNS = 3


class LimitsDialog(QDialog):
    """Changes take effect on Apply, and last beyond this run on Save."""

    def __init__(self, parent: QWidget, bed: Bed, path: Path | None) -> None:
        super().__init__(parent)
        self._bed, self._path = bed, path or user_file()
        self.setWindowTitle(f"Alarm limits: {bed.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.fields = {name: QLineEdit(alignment=theme.RIGHT) for name in LIMITS}
        self.switches = {name: QCheckBox(ALARMS[name].title) for name in SWITCHABLE}
        self.latching = QCheckBox("Lethal alarms stay until they are acknowledged")
        self.mistake = label(style="mistake")
        self.mistake.setWordWrap(True)
        self.buttons = {name: QPushButton(name) for name in ("Defaults", "Cancel", "Save", "Apply")}
        self.buttons["Defaults"].clicked.connect(lambda: self._fill(Settings()))
        self.buttons["Cancel"].clicked.connect(self.reject)
        self.buttons["Save"].clicked.connect(lambda: self._apply(save=True))
        self.buttons["Save"].setToolTip("Apply, and keep for later runs")
        self.buttons["Apply"].clicked.connect(lambda: self._apply(save=False))
        zoom = theme.scale_of(parent)
        layout = column(
            label("LIMITS", "heading"),
            self._limit_grid(zoom),
            label("SWITCHED ON (lethal and technical alarms always are)", "heading"),
            self._switch_grid(),
            self.latching,
            row(self.mistake, *self.buttons.values(), grows=0),
            gap=round(12 * zoom),
        )
        layout.setContentsMargins(*[round(18 * zoom)] * 4)
        self.setLayout(layout)
        self.buttons["Apply"].setDefault(True)
        self._fill(bed.settings)

    def _limit_grid(self, zoom: float) -> QGridLayout:
        grid, rows = QGridLayout(), -(-len(LIMITS) // COLUMNS)
        grid.setSpacing(round(6 * zoom))
        for index, (name, limit) in enumerate(LIMITS.items()):
            field, line, first = self.fields[name], index % rows, 3 * (index // rows)
            field.setFixedWidth(round(56 * zoom))
            field.setAccessibleName(limit.title)
            field.setToolTip(f"{limit.low:g} to {limit.high:g}")
            grid.addWidget(label(limit.title), line, first)
            grid.addWidget(field, line, first + 1)
            grid.addWidget(label(limit.unit, "note"), line, first + 2)
            grid.setColumnMinimumWidth(first + 2, round(60 * zoom))
        return grid

    def _switch_grid(self) -> QGridLayout:
        grid = QGridLayout()
        for index, switch in enumerate(self.switches.values()):
            grid.addWidget(switch, *divmod(index, COLUMNS + 2))
        return grid

    def _fill(self, settings: Settings) -> None:
        for name, field in self.fields.items():
            field.setText(f"{getattr(settings, name):g}")
        for name, switch in self.switches.items():
            switch.setChecked(name not in settings.disabled)
        self.latching.setChecked(settings.latching)

    def _apply(self, *, save: bool) -> None:
        values: dict[str, Any] = {name: _number(f.text()) for name, f in self.fields.items()}
        values["disabled"] = [name for name, on in self.switches.items() if not on.isChecked()]
        try:
            settings = replace(self._bed.settings, latching=self.latching.isChecked(), **values)
        except InputError as error:
            titled = re.sub(r"\w+_\w+", lambda key: _title(key[0]), str(error))
            self.mistake.setText(titled)
            return
        self._bed.settings = settings
        try:
            if save:
                settings.save(self._path)
            self.accept()
        except InputError as error:
            self.mistake.setText(f"Applied, but {error}")


def _number(text: str) -> float | str:
    """The number typed, or else the text itself, which `Settings` refuses with a clear message."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def _title(key: str) -> str:
    return f"“{LIMITS[key].title}”" if key in LIMITS else key

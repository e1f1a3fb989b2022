"""Colours, type and the style sheet. Sizes are for a window of 1280 x 720, and grow with it."""

import re
from functools import lru_cache

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter
from PySide6.QtWidgets import QWidget

from rtmonitor.display.charts.readings import printable
from rtmonitor.events import Priority

DESIGN_WIDTH, DESIGN_HEIGHT = 1280, 720
LEAST_SCALE = 0.6  # a window that is read from afar sets a larger `least_scale` of its own

BLACK = "#000000"
CHASSIS = "#0b0f14"
PANEL = "#131922"
RAISED = "#1e2733"
LINE = "#2b3644"
DIM = "#8494a7"
TEXT = "#e6edf5"
ECG = "#2bf076"
ACCENT = "#4d9fff"
NOTICE = "#c9a6ff"  # for what is worth knowing and is no alarm: far from the alarm colours
ALARM: dict[Priority, str] = {"high": "#e81224", "medium": "#ffd20a", "low": "#22d3ee"}
ON_ALARM: dict[Priority, str] = {"high": "#ffffff", "medium": BLACK, "low": BLACK}
ALARM_TEXT: dict[Priority, str] = {**ALARM, "high": "#ff5560"}  # pure red is too dark to read
FLASH_HZ: dict[Priority, float] = {"high": 2.0, "medium": 0.6, "low": 0.0}

FAMILIES = ["Inter", "Segoe UI", "Helvetica Neue", "Roboto", "Noto Sans", "Liberation Sans"]
MOST_SHRINKING = 0.85  # of a text's size: makes up for a wide typeface such as DejaVu Sans

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
_UNCLIPPED = Qt.TextFlag.TextDontClip.value

_STYLE = f"""
QWidget {{ color: {TEXT}; font-size: 13px; outline: none; }}
QDialog, #window {{ background: {CHASSIS}; }}
QDialog#form {{ background: {PANEL}; border: 1px solid {ACCENT}; border-radius: 4px; }}
QScrollArea, #scrolled, #viewport {{ background: transparent; border: none; }}
QLabel#subtitle {{ font-size: 17px; font-weight: bold; }}
QLabel#heading {{ color: {DIM}; font-size: 11px; font-weight: bold; }}
QLabel#title {{ font-size: 24px; font-weight: bold; }}
QLabel#finding {{ color: {NOTICE}; font-weight: bold; }}
QLabel#note {{ color: {DIM}; }}
QLabel#mistake {{ color: {ALARM_TEXT["high"]}; }}
QPushButton, QComboBox {{
    background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 6px 14px;
}}
QPushButton:hover, QPushButton:focus, QComboBox:focus {{ border-color: {ACCENT}; }}
QPushButton:default {{ background: #1c5cab; }}
QComboBox QAbstractItemView {{ background: {RAISED}; selection-background-color: #1c5cab; }}
QPushButton:disabled, QComboBox:disabled {{ color: {DIM}; background: {PANEL}; }}
QLineEdit {{ background: {BLACK}; border: 1px solid {LINE}; border-radius: 4px; padding: 6px; }}
QLineEdit:focus {{ border-color: {ACCENT}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {DIM}; background: {BLACK}; }}
QCheckBox:focus {{ color: {ACCENT}; }}
QListView {{ background: {PANEL}; border: none; }}
QFileDialog QToolButton {{ background: #46566b; border-radius: 4px; padding: 3px; }}
QListWidget {{ background: {BLACK}; border: 1px solid {LINE}; border-radius: 4px; }}
QListWidget::item {{ padding: 6px; }}
QListWidget::item:selected {{ background: #1c5cab; }}
QScrollBar {{ background: {PANEL}; border: none; }}
QScrollBar:horizontal {{ height: 14px; }}
QScrollBar:vertical {{ width: 8px; }}
QScrollBar::handle {{ background: #46566b; border-radius: 3px; }}
QScrollBar::handle:horizontal {{ min-width: 36px; margin: 3px 0; }}
QScrollBar::handle:vertical {{ min-height: 24px; margin: 0 1px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
"""


def style_sheet(scale: float) -> str:
    """The style of Qt's own widgets."""
    return re.sub(r"(\d+)px", lambda size: f"{max(round(int(size[1]) * scale), 1)}px", _STYLE)


def scale_of(widget: QWidget) -> float:
    """How much larger than the design the widget's window is, in steps of 5 %."""
    window = widget.window()
    fit = min(window.width() / DESIGN_WIDTH, window.height() / DESIGN_HEIGHT)
    return max(round(fit * 20) / 20, getattr(window, "least_scale", LEAST_SCALE))


def is_small(widget: QWidget) -> bool:
    """Whether the widget's window is too small for the whole design, and must leave parts out."""
    window, scale = widget.window(), scale_of(widget)
    return min(window.width() / DESIGN_WIDTH, window.height() / DESIGN_HEIGHT) < 0.95 * scale


def lit(priority: Priority, now: float) -> bool:
    """Whether a flashing alarm is in its bright phase. One clock keeps all lamps in step."""
    return now * FLASH_HZ[priority] % 1 < 0.58


def number_colour(past_limit: bool) -> str:
    """Green for a number within its limits, and otherwise the colour of a medium alarm."""
    return ALARM_TEXT["medium"] if past_limit else ECG


def tint(colour: str, opacity: float) -> QColor:
    """A translucent colour."""
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


@lru_cache(maxsize=256)
def font(pixels: int, bold: bool = False) -> QFont:
    """The interface's typeface."""
    typeface = QFont(FAMILIES)
    typeface.setStyleHint(QFont.StyleHint.SansSerif)
    typeface.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    typeface.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    typeface.setPixelSize(max(pixels, 1))
    typeface.setBold(bold)
    return typeface


def write(
    painter: QPainter,
    box: QRectF,
    text: str,
    size: float,
    colour: str = TEXT,
    align: Qt.AlignmentFlag = LEFT,
    *,
    bold: bool = False,
) -> float:
    """Draw one line of plain text, and return its width.

    Text that is too long is set slightly smaller if that is enough, and is otherwise cut short.
    """
    pixels = _size_to_fit(text, round(size), bold, box.width())
    text, width = _shortened(text, pixels, bold, box.width())
    painter.setFont(font(pixels, bold))
    painter.setPen(QColor(colour))
    painter.drawText(box, align.value | _UNCLIPPED, text)
    return width


def fitting(text: str, size: float, box: QRectF) -> int:
    """A size of bold type, up to `size`, at which nothing is cut off. Typefaces differ in width."""
    pixels = round(size)
    width = QFontMetricsF(font(pixels, True)).horizontalAdvance(text)
    return min(pixels, int(0.96 * pixels * box.width() / max(width, 1)))


@lru_cache(maxsize=2048)
def _size_to_fit(text: str, size: int, bold: bool, room: float) -> int:
    for pixels in range(size, round(size * MOST_SHRINKING) - 1, -1):
        if QFontMetricsF(font(pixels, bold)).horizontalAdvance(printable(text)) <= room - 1:
            return pixels
    return size


@lru_cache(maxsize=2048)
def _shortened(text: str, size: int, bold: bool, room: float) -> tuple[str, float]:
    metrics = QFontMetricsF(font(size, bold))
    text = metrics.elidedText(printable(text), Qt.TextElideMode.ElideRight, room)
    return text, metrics.horizontalAdvance(text)


def plate(painter: QPainter, box: QRectF, colour: str | QColor, edge: str | None = None) -> None:
    """Fill a box with rounded corners."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor(edge) if edge else QColor(Qt.GlobalColor.transparent))
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5) if edge else box, 4, 4)

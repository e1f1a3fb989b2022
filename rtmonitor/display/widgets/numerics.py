"""The column of numbers: heart rate, rhythm, PVCs, ST and signal quality."""

import time

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QWidget

from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.readings import (
    BLANK,
    GOOD_QUALITY,
    QUALITIES,
    number,
    quality_word,
    st_level,
)
from rtmonitor.display.charts.signal_faults import CLIPPING
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.header import SIDE_WIDTH
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.panel import Panel, column, sized
from rtmonitor.display.widgets.theme import CENTRE, DIM, ECG, RIGHT, write
from rtmonitor.events import Priority

BLINK_S = 0.14
QUALITY_BARS = 5
PVC_WIDTH = 82
StRow = tuple[str, float | None, float | None, bool]  # lead, level, change, past its limit


class Heart(Panel):
    """Blinks at each beat. It is a widget of its own, so that nothing else repaints."""

    _beats, _until = 0, 0.0

    def present(self, beats: int) -> None:
        now = time.monotonic()
        if beats > self._beats:
            self._until = now + BLINK_S
        self._beats = beats
        self.repaint_if_new(now < self._until)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        colour = ECG if time.monotonic() < self._until else "#17502f"
        draw_icon(painter, box, "heart", colour, colour)


class Rate(Panel):
    """The large number, its limits, and the rhythm."""

    _shown: tuple[int | None, str, Priority | None, str, str] = (None, "", None, "", "")

    def __init__(self) -> None:
        super().__init__()
        self._heart = Heart(self)

    def present(self, chart: LiveChart) -> None:
        now, settings = chart.readings, chart.bed.settings
        upper = "off" if "tachy" in settings.disabled else f"{settings.tachy_bpm:g}"
        lower = "off" if "brady" in settings.disabled else f"{settings.brady_bpm:g}"
        self._shown = (now.rate, now.rhythm, now.rate_priority, upper, lower)
        self.repaint_if_new(self._shown)
        zoom = theme.scale_of(self)
        self._heart.setGeometry(*(round(zoom * side) for side in (92, 13, 18, 18)))
        self._heart.present(len(chart.beats.times))

    def draw(self, painter: QPainter, box: QRectF) -> None:
        rate, rhythm, priority, upper, lower = self._shown
        if priority:
            alarm = theme.ALARM[priority]
            theme.plate(painter, box, theme.tint(alarm, 0.16), alarm)
        else:
            theme.plate(painter, box, theme.PANEL)
        colour = theme.ALARM_TEXT[priority] if priority else ECG
        inner = box.adjusted(14, 10, -14, -10)
        write(painter, QRectF(14, 10, 40, 24), "HR", 20, colour, bold=True)
        write(painter, QRectF(52, 13, 40, 22), "bpm", 13, DIM)
        write(painter, QRectF(0, 9, inner.right(), 16), upper, 13, DIM, RIGHT)
        write(painter, QRectF(0, 24, inner.right(), 16), lower, 13, DIM, RIGHT)
        digits = box.adjusted(0, 34, 0, -40)
        size = theme.fitting("000", min(digits.height(), 136), digits)
        write(painter, digits, number(rate), size, colour, CENTRE, bold=True)
        line = QRectF(8, inner.bottom() - 30, box.width() - 16, 28)
        name, comma, finding = rhythm.partition(", ")
        if comma:  # on one line, "Sinus bradycardia, first-degree block" would be too small to read
            write(painter, line.translated(0, 11), finding, 15, align=CENTRE, bold=True)
            line.translate(0, -7)
        size = theme.fitting(name, 17 if comma else 20, line)
        write(painter, line, name + comma.strip(), size, align=CENTRE, bold=True)


class Measures(Panel):
    """PVCs a minute, beside each lead's ST level and its change from the reference."""

    _shown: tuple[int | None, bool, tuple[StRow, ...]] = (None, False, ())

    def present(self, chart: LiveChart) -> None:
        now = chart.readings
        past = now.st_past_limit or (False,) * len(now.st)
        levels = tuple(
            zip(chart.leads, now.st_level or (None,) * len(past), now.st, past, strict=False)
        )
        self._shown = (now.pvcs, now.pvcs_past_limit, levels)
        self.repaint_if_new(self._shown)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        pvcs, too_many, levels = self._shown
        left, right = QRectF(0, 0, PVC_WIDTH, box.height()), box.adjusted(PVC_WIDTH + 4, 0, 0, 0)
        for part, name, unit in ((left, "PVC", "/min"), (right, "ST", "mV")):
            theme.plate(painter, part, theme.PANEL)
            line = QRectF(part.left() + 10, 8, 80, 20)
            width = write(painter, line, name, 14, ECG, bold=True)
            write(painter, line.translated(width + 5, 1), unit, 11, DIM)
        colour = theme.number_colour(too_many)
        write(
            painter,
            left.adjusted(0, 26, 0, -4),
            number(pvcs),
            theme.fitting(number(pvcs).rjust(2, "0"), 50, left.adjusted(4, 0, -4, 0)),
            colour,
            CENTRE,
            bold=True,
        )
        line = QRectF(right.left() + 10, 6, right.width() - 18, 26)
        write(painter, line.adjusted(0, 0, -66, 0), "level", 11, DIM, RIGHT)
        write(painter, line, "change", 11, DIM, RIGHT)
        for lead, level, change, past in levels:
            line.translate(0, 28)
            write(painter, line.adjusted(0, 0, -118, 0), lead, 13, DIM)
            colour = DIM if level is None else ECG
            write(painter, line.adjusted(52, 0, -66, 0), st_level(level), 17, colour, RIGHT)
            colour = DIM if change is None else theme.number_colour(past)
            write(
                painter, line.adjusted(106, 0, 0, 0), st_level(change), 21, colour, RIGHT, bold=True
            )


class Quality(Panel):
    """Each lead's quality with the cause of a poor one, and how many alarms are switched off."""

    clicked = Signal()
    _shown: tuple[tuple[tuple[str, float, str], ...], int, int] = ((), 0, 0)

    def __init__(self) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def present(self, chart: LiveChart) -> None:
        now, rows = chart.readings, []
        faults = () if now.lethal else chart.signal_faults() or ()
        for index, lead in enumerate(chart.leads):
            quality = now.quality[index] if index < len(now.quality) else None
            found = faults[index] if index < len(faults) else []
            # The filters cope with some hum and movement. Clipping falsifies even a clean trace.
            matters = found and ((quality or 0) < GOOD_QUALITY or CLIPPING in found)
            word = BLANK if quality is None else quality_word(quality)
            rows.append((lead, quality or 0.0, found[0].word if matters else word))
        analysed = chart.best_lead if len(rows) > 1 and any(now.quality) else -1
        self._shown = (tuple(rows), analysed, len(chart.bed.settings.disabled))
        self.repaint_if_new(self._shown)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        rows, analysed, switched_off = self._shown
        theme.plate(painter, box, theme.PANEL)
        heading = QRectF(14, 8, box.width() - 28, 20)
        write(painter, heading, "Signal", 14, ECG, bold=True)
        plain = (BLANK, *(word for _, word in QUALITIES))
        if switched_off:
            note = f"{switched_off} alarm{'s' * (switched_off > 1)} switched off"
            write(painter, heading, note, 11, theme.NOTICE, RIGHT, bold=True)
        elif any(word not in (BLANK, "Good", "Fair") for _, _, word in rows):
            write(painter, heading, "click for help", 11, theme.NOTICE, RIGHT)
        for index, (lead, quality, word) in enumerate(rows):
            y, bars = 31 + 20 * index, round(quality * QUALITY_BARS)
            best = index == analysed
            write(painter, QRectF(14, y, 62, 18), lead, 13, theme.TEXT if best else DIM, bold=best)
            lit = theme.NOTICE if quality_word(quality) == "Poor" else ECG
            for bar in range(QUALITY_BARS):
                colour = lit if bar < bars else theme.LINE
                painter.fillRect(QRectF(80 + 20 * bar, y + 5, 17, 8), QColor(colour))
            colour = theme.TEXT if word in plain else theme.NOTICE
            write(painter, QRectF(182, y, heading.right() - 182, 18), word, 13, colour, RIGHT)


class Numerics(QWidget):
    """The rate, PVC and ST, and signal quality panels, one above another."""

    def __init__(self) -> None:
        super().__init__()
        self.quality = sized(Quality(), height=78)
        self._panels = (Rate(), sized(Measures(), height=96), self.quality)
        sized(self, width=SIDE_WIDTH).setLayout(column(*self._panels, grows=0))

    def present(self, chart: LiveChart) -> None:
        for panel in self._panels:
            panel.present(chart)

"""A strip as a PDF at true scale, or as a PNG."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF
from PySide6.QtGui import QImage, QImageWriter, QPageLayout, QPageSize, QPainter, QPdfWriter

from rtmonitor import __version__
from rtmonitor.display.trace.paper import GUTTER_MM, PRINT, Paper
from rtmonitor.display.trace.strip import Strip, draw_strip
from rtmonitor.display.widgets.theme import RIGHT, write
from rtmonitor_drivers import InputError
from rtmonitor_drivers.atomic import replacing

MM = 4.0  # drawing units; the lengths below are in millimetres
PAGE_HEIGHT = 210  # A4, on its side
MARGIN, HEADING, TRACE_WIDTH, LANE_HEIGHT, ROW_GAP = 12, 11, 250, 35, 6
MOST_LANES_HEIGHT = 156  # so that a row of many leads fits on a page
PDF_DPI = 1200
PNG_PIXELS_PER_MM = 8


def file_stem(strip: Strip) -> str:
    """A name to offer, safe on any file system."""
    when = strip.entry.stamp if strip.entry else strip.chart.stamp(strip.start)
    return re.sub(r"\W+", "-", f"{strip.chart.name[:60]} {when}").strip("-")


def save(strip: Strip, path: Path) -> None:
    """Write the open alarm from before to after, or else what is on show."""
    render = {".pdf": _pdf, ".png": _png}.get(path.suffix.lower())
    if render is None:
        raise InputError("end the name in .pdf or .png")
    shown = replace(strip.paper, mm=MM, text=3 * MM, ink=PRINT)
    height = shown.top + min(LANE_HEIGHT * len(shown.lanes), MOST_LANES_HEIGHT) * MM
    paper = replace(shown, width=(GUTTER_MM + TRACE_WIDTH) * MM, height=height)
    start, stop = strip.start, strip.start + strip.seconds
    if strip.entry and strip.entry.span[0] < stop and start < strip.entry.span[1]:
        start, stop = strip.entry.span[0], min(strip.entry.span[1], strip.chart.extent[1])
    row_s = TRACE_WIDTH / paper.speed
    starts = [start + row * row_s for row in range(max(math.ceil((stop - start) / row_s), 1))]
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    render(buffer, strip, paper, starts)
    try:
        with replacing(path) as file:
            file.write(buffer.data().data())
    except OSError as error:
        raise InputError(f"{error.strerror}; choose another folder") from None


def _pdf(buffer: QBuffer, strip: Strip, paper: Paper, starts: Sequence[float]) -> None:
    writer = QPdfWriter(buffer)
    size = QPageSize(QPageSize.PageSizeId.A4)
    writer.setPageLayout(QPageLayout(size, QPageLayout.Orientation.Landscape, QMarginsF()))
    writer.setResolution(PDF_DPI)
    writer.setCreator(f"rtmonitor {__version__}")
    rows = int((PAGE_HEIGHT - 2 * MARGIN - HEADING) * MM // _pitch(paper))
    with QPainter(writer) as painter:
        painter.scale(PDF_DPI / 25.4 / MM, PDF_DPI / 25.4 / MM)
        for first in range(0, len(starts), rows):
            if first:
                writer.newPage()
            _draw_page(painter, strip, paper, starts[first : first + rows])


def _png(buffer: QBuffer, strip: Strip, paper: Paper, starts: Sequence[float]) -> None:
    width = paper.width / MM + 2 * MARGIN
    height = 2 * MARGIN + HEADING + len(starts) * _pitch(paper) / MM
    sides = (round(side * PNG_PIXELS_PER_MM) for side in (width, height))
    image = QImage(next(sides), next(sides), QImage.Format.Format_RGB32)
    image.fill(PRINT.ground)
    with QPainter(image) as painter:
        painter.scale(PNG_PIXELS_PER_MM / MM, PNG_PIXELS_PER_MM / MM)
        _draw_page(painter, strip, paper, starts)
    image.setDotsPerMeterX(1000 * PNG_PIXELS_PER_MM)
    image.setDotsPerMeterY(1000 * PNG_PIXELS_PER_MM)
    QImageWriter(buffer, b"png").write(image)


def _pitch(paper: Paper) -> float:
    return paper.height + ROW_GAP * MM


def _draw_page(painter: QPainter, strip: Strip, paper: Paper, starts: Sequence[float]) -> None:
    chart, entry, size = strip.chart, strip.entry, paper.text
    painter.save()
    painter.translate(MARGIN * MM, MARGIN * MM)
    line = QRectF(0, 0, paper.width, 1.6 * size)
    caveat = "SIMULATED  ·  " * chart.simulated + "rtmonitor is not a medical device"
    line.setRight(line.right() - write(painter, line, caveat, size, PRINT.note, RIGHT) - size)
    write(painter, line, chart.name, 1.4 * size, PRINT.trace, bold=True)
    facts = [f"{paper.speed:g} mm/s"]
    if entry is not None:
        facts[:0] = [
            f"{entry.headline} at {chart.full_stamp(entry.start)}",
            entry.evidence,
        ]
    line = QRectF(0, 1.7 * size, paper.width, 1.6 * size)
    write(painter, line, "  ·  ".join(filter(None, facts)), size, PRINT.trace)
    painter.translate(0, HEADING * MM)
    for start in starts:
        painter.save()
        painter.setClipRect(QRectF(-1, 0, paper.width + 2, paper.height + 1))
        draw_strip(painter, paper, chart, start, entry, strip.calipers)
        painter.restore()
        under = QRectF(paper.left, paper.height, paper.width, 1.4 * size)
        write(painter, under, chart.full_stamp(start), 0.9 * size, PRINT.note)
        painter.translate(0, _pitch(paper))
    painter.restore()

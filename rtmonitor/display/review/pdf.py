"""The Holter report as a PDF on A4, with its strips at true scale.

Each block becomes one or more bands as wide as the page, and a page break falls between bands.
Lengths are tenths of a millimetre.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
    QTextCharFormat,
    QTextLayout,
    QTextOption,
)
from PySide6.QtSvg import QSvgRenderer

from rtmonitor import __version__
from rtmonitor.display.charts.readings import printable
from rtmonitor.display.widgets import theme
from rtmonitor.holter.report.document import (
    Block,
    Columns,
    Document,
    Drawing,
    Figure,
    Gallery,
    Paragraph,
    Section,
    Table,
    Tiles,
)
from rtmonitor.holter.report.page import render_svg

MM, DPI = 10, 1200
LEFT, TOP, WIDTH, HEIGHT = 150, 140, 1800, 2650  # of the printed area
BODY, SMALL, HEADING, TITLE = 31, 27, 38, 58  # type sizes; the body is 9 pt
LEADING = 1.35
GAP, CELL_PADDING, COLUMN_GAP, DOT = 16, 12, 60, 20
INK, SOFT, RULE = "#16202a", "#56626e", "#d5dbe1"
PRIORITIES = {"high": "#c01823", "medium": "#b97a00", "low": "#0c7f94"}
WASHES = {"high": "#fdf0f0", "medium": "#fdf7e8", "": "#f3f5f7"}

Draw = Callable[[QPainter], object]


@dataclass(frozen=True, slots=True)
class Band:
    """Drawn with its top left corner at the origin."""

    height: float
    draws: Sequence[Draw] = ()
    with_next: bool = False
    """No page break may follow it."""
    head: Sequence["Band"] = ()
    """Repeated above it if it begins a page."""

    def draw(self, painter: QPainter) -> None:
        """Draw it."""
        for draw in self.draws:
            draw(painter)


def render_pdf(document: Document) -> bytes:
    """The content of the file. It needs a Qt application, for the fonts."""
    bands = [
        *_text("HOLTER REPORT", SMALL, SOFT, bold=True),
        *_text(document.name, TITLE, bold=True),
        *(band for section in document.sections for band in _section(section)),
    ]
    pages = _paginate(bands)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    size = QPageSize(QPageSize.PageSizeId.A4)
    writer.setPageLayout(QPageLayout(size, QPageLayout.Orientation.Portrait, QMarginsF()))
    writer.setResolution(DPI)
    writer.setTitle(f"Holter report: {printable(document.name)}")
    writer.setCreator(f"rtmonitor {__version__}")
    whose = " · ".join(filter(None, [document.patient, document.name]))
    with QPainter(writer) as painter:
        painter.scale(DPI / 25.4 / MM, DPI / 25.4 / MM)
        painter.translate(LEFT, TOP)
        for number, page in enumerate(pages, 1):
            if number > 1:
                writer.newPage()
            _stacked(page).draw(painter)
            foot = QRectF(0, HEIGHT + 30, WIDTH, 40)
            caveat = f"rtmonitor is not a medical device · page {number} of {len(pages)}"
            taken = theme.write(painter, foot, caveat, SMALL, SOFT, theme.RIGHT)
            theme.write(painter, foot.adjusted(0, 0, -taken - COLUMN_GAP, 0), whose, SMALL, SOFT)
    return bytes(buffer.data().data())


def _paginate(bands: Sequence[Band]) -> list[list[Band]]:
    pages: list[list[Band]] = [[]]
    used, together = 0.0, []
    for index, band in enumerate(bands, 1):
        together.append(band)
        needed = sum(each.height for each in together)
        if band.with_next and index < len(bands) and needed + bands[index].height < HEIGHT * 0.9:
            continue
        if used and used + needed > HEIGHT:
            pages.append(list(together[0].head))
            used = sum(each.height for each in pages[-1])
        pages[-1] += together
        used, together = used + needed, []
    return pages


def _section(section: Section) -> list[Band]:
    bands: list[Band] = []
    for block in section.blocks:
        if bands and isinstance(block, Paragraph) and block.style == "note":
            bands[-2:] = _kept(bands[-2:])
        bands += [*_block(block), Band(GAP)]
    if section.whole:
        bands[:-1] = _kept(bands[:-1])
    if not section.title:
        return bands
    heading = [
        Band(GAP),
        *_text(section.title, HEADING, bold=True),
        _rule(WIDTH, INK, 4),
        Band(GAP),
    ]
    return _kept(heading) + bands


def _block(block: Block) -> list[Band]:
    match block:
        case Paragraph():
            return _paragraph(block)
        case Tiles():
            return [_tiles(block)]
        case Table():
            return _table(block, WIDTH)
        case Columns(tables):
            width = (WIDTH - COLUMN_GAP) / 2
            stacks = [_stacked([*_table(table, width), Band(GAP)]) for table in tables]
            pairs = (stacks[first : first + 2] for first in range(0, len(stacks), 2))
            return [_beside(pair, [0, width + COLUMN_GAP]) for pair in pairs]
        case Gallery(figures):
            pitch = WIDTH / 7
            return [_beside([_captioned(f, pitch) for f in figures], [pitch * n for n in range(7)])]
        case _:
            return [_figure(block)]


def _text(
    text: str,
    size: int = BODY,
    colour: str = INK,
    width: float = WIDTH,
    *,
    bold: bool = False,
    lead: str = "",
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
) -> list[Band]:
    """A band for each line of wrapped text, which begins with `lead` in bold."""
    whole = f"{lead} {text}" if lead else text
    layout = QTextLayout("\u2028".join(map(printable, whole.splitlines())), theme.font(size, bold))
    option = QTextOption(align)
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    layout.setTextOption(option)
    emphasis = QTextLayout.FormatRange()
    weight = QTextCharFormat()
    weight.setFontWeight(QFont.Weight.Bold)
    emphasis.start, emphasis.length, emphasis.format = (
        0,
        len(lead.encode("utf-16-le", "replace")) // 2,
        weight,
    )
    layout.setFormats([emphasis])
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(width)
    layout.endLayout()

    def draw(index: int, painter: QPainter) -> None:
        line = layout.lineAt(index)
        painter.setPen(QColor(colour))
        line.draw(painter, QPointF(0, size - line.ascent()))

    return [Band(LEADING * size, [partial(draw, index)]) for index in range(layout.lineCount())]


def _text_width(text: str, size: int, bold: bool = False) -> float:
    metrics = QFontMetricsF(theme.font(size, bold))
    return max((metrics.horizontalAdvance(line) for line in text.splitlines()), default=0) + 2


def _paragraph(paragraph: Paragraph) -> list[Band]:
    if paragraph.style != "box":
        size, colour = (
            SMALL if paragraph.style == "note" else BODY,
            SOFT if paragraph.style else INK,
        )
        lines = _text(paragraph.text, size, colour, lead=paragraph.lead)
        return [*_kept(lines[:-1][:2]), *lines[len(lines[:-1][:2]) :]]
    lines = _text(paragraph.text, width=WIDTH - 60, lead=paragraph.lead)
    box = _beside([_stacked([Band(CELL_PADDING), *lines, Band(CELL_PADDING)])], [34])
    wash = _fill(QRectF(0, 0, WIDTH, box.height), WASHES[paragraph.priority])
    edge = _fill(QRectF(0, 0, 10, box.height), PRIORITIES.get(paragraph.priority, SOFT))
    return [Band(box.height, [wash, edge, box.draw])]


def _tiles(block: Tiles) -> Band:
    pitch, height = (WIDTH + GAP) / len(block.tiles), 150

    def draw(painter: QPainter) -> None:
        for index, tile in enumerate(block.tiles):
            box = QRectF(index * pitch, 0, pitch - GAP, height)
            painter.setPen(QPen(QColor(RULE), 2.5))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(box, 10, 10)
            line = QRectF(box.left() + GAP, 10, box.width() - 1.5 * GAP, 42)
            theme.write(painter, line, tile.name, SMALL, SOFT)
            theme.write(painter, line.translated(0, 44), tile.value, HEADING, INK, bold=True)
            theme.write(painter, line.translated(0, 88), tile.detail, SMALL, SOFT)

    return Band(height, [draw])


def _table(table: Table, width: float) -> list[Band]:
    size = SMALL if table.groups else BODY
    widths = _column_widths(table, width, size)
    lefts = [sum(widths[:index]) for index in range(len(widths) + 1)]

    def row(cells: Sequence[str], size: int, colour: str, priority: str = "") -> Band:
        stacks, places = [], [left + CELL_PADDING / 2 for left in lefts]
        places[0] += 1.6 * DOT * bool(priority)
        for index, cell in enumerate(cells):
            align = Qt.AlignmentFlag.AlignRight if index else Qt.AlignmentFlag.AlignLeft
            room = lefts[index + 1] - CELL_PADDING / 2 - places[index]
            stacks.append(_stacked(_text(cell, size, colour, room, align=align)))
        line = _beside(stacks, places)
        line = replace(line, draws=[*line.draws, *_dot(priority, CELL_PADDING / 2)])
        return _stacked([Band(3), line, _rule(width, RULE, 2)])

    head = _text(table.title, width=width, bold=True) if table.title else []
    if table.groups:
        firsts = [sum(n for _, n in table.groups[:index]) for index in range(len(table.groups))]
        centre = Qt.AlignmentFlag.AlignHCenter
        names = [
            _stacked(_text(name, SMALL, SOFT, lefts[first + n] - lefts[first] + 40, align=centre))
            for first, (name, n) in zip(firsts, table.groups, strict=True)
        ]
        head.append(_beside(names, [lefts[first] for first in firsts]))
    if table.head:
        head.append(row(table.head, SMALL, SOFT))
    priorities = table.priorities or [""] * len(table.rows)
    rows = (row(cells, size, INK, each) for cells, each in zip(table.rows, priorities, strict=True))
    return _kept(head) + [replace(band, head=head) for band in rows]


def _column_widths(table: Table, width: float, size: int) -> list[float]:
    """What each column needs and a share of the rest; or if there is no room, the widest wraps."""
    needed = [
        max(_text_width(cell, size) for cell in cells) for cells in zip(*table.rows, strict=True)
    ]
    if table.head:
        heads = [_text_width(name, SMALL) for name in table.head]
        needed = list(map(max, needed, heads)) if needed else heads
    needed[0] += 1.6 * DOT * bool(table.priorities)
    needed = [each + CELL_PADDING for each in needed]
    if (spare := width - sum(needed)) >= 0:
        return [each + spare / len(needed) for each in needed]
    widest = needed.index(max(needed))
    needed[widest] = max(
        needed[widest] + spare, needed[widest] / 4 if spare > -width else width / 4
    )
    return [each * width / sum(needed) for each in needed]


def _figure(figure: Figure) -> Band:
    if not figure.title:
        return _drawing(figure.drawing)
    indent, right = 1.6 * DOT * bool(figure.priority), _text_width(figure.when, SMALL)
    title = _text(figure.detail, width=WIDTH - right - indent - GAP, lead=figure.title)
    when = [Band(BODY - SMALL), *_text(figure.when, SMALL, SOFT)]
    caption = _beside([_stacked(title), _stacked(when)], [indent, WIDTH - right])
    caption = replace(caption, draws=[*caption.draws, *_dot(figure.priority, 0)])
    return _stacked([caption, _drawing(figure.drawing)])


def _captioned(figure: Figure, width: float) -> Band:
    title, when = _text(figure.title, SMALL, bold=True), _text(figure.when, SMALL, SOFT, width)
    return _stacked([_drawing(figure.drawing), *title, *when])


def _drawing(drawing: Drawing) -> Band:
    box = QRectF(0, 0, MM * drawing.width, MM * drawing.height)

    def draw(painter: QPainter) -> None:
        painter.save()
        painter.setClipRect(box.adjusted(-1, -1, 1, 1))
        QSvgRenderer(render_svg(drawing)).render(painter, box)
        painter.restore()

    return Band(box.height(), [draw])


def _fill(box: QRectF, colour: str) -> Draw:
    return lambda painter: painter.fillRect(box, QColor(colour))


def _dot(priority: str, left: float) -> Iterator[Draw]:
    if priority:
        yield _fill(QRectF(left, BODY - DOT - 1, DOT, DOT), PRIORITIES.get(priority, SOFT))


def _rule(width: float, colour: str, thickness: float) -> Band:
    return Band(thickness, [_fill(QRectF(0, 0, width, thickness), colour)])


def _kept(bands: Sequence[Band]) -> list[Band]:
    return [replace(band, with_next=True) for band in bands]


def _moved(band: Band, x: float, y: float, painter: QPainter) -> None:
    painter.save()
    painter.translate(x, y)
    band.draw(painter)
    painter.restore()


def _stacked(bands: Sequence[Band]) -> Band:
    draws, top = [], 0.0
    for band in bands:
        draws.append(partial(_moved, band, 0, top))
        top += band.height
    return Band(top, draws)


def _beside(bands: Sequence[Band], lefts: Sequence[float]) -> Band:
    draws = [partial(_moved, band, left, 0) for band, left in zip(bands, lefts, strict=False)]
    return Band(max(band.height for band in bands), draws)

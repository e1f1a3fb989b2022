"""The parts that a report is made of. The HTML and the PDF are two layouts of the same parts.

All text is plain, and may come from the file or the reader.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias


@dataclass(frozen=True, slots=True)
class Paragraph:
    """Text after an optional `lead` in bold. With a `priority`, a box has that colour."""

    text: str
    style: Literal["", "soft", "note", "box"] = ""
    lead: str = ""
    priority: str = ""


class Tile(NamedTuple):
    """A headline figure."""

    name: str
    value: str
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Tiles:
    """Headline figures side by side."""

    tiles: Sequence[Tile]


@dataclass(frozen=True, slots=True)
class Table:
    """Rows whose first cell names them."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    groups: Sequence[tuple[str, int]] = ()
    """Headings above `head`, each with the number of columns that it spans."""
    priorities: Sequence[str] = ()
    """For a coloured dot before each row."""


@dataclass(frozen=True, slots=True)
class Columns:
    """Short tables, two abreast."""

    tables: Sequence[Table]


@dataclass(frozen=True, slots=True)
class Drawing:
    """SVG elements in millimetres, with all text escaped, styled by `drawings.css`."""

    elements: str
    width: float
    height: float
    description: str


@dataclass(frozen=True, slots=True)
class Figure:
    """A drawing across the page, under its caption if it has a `title`."""

    drawing: Drawing
    title: str = ""
    detail: str = ""
    when: str = ""
    priority: str = ""


@dataclass(frozen=True, slots=True)
class Gallery:
    """Small figures side by side, each over its title and time."""

    figures: Sequence[Figure]


Block: TypeAlias = Paragraph | Tiles | Table | Columns | Figure | Gallery


@dataclass(frozen=True, slots=True)
class Section:
    """Blocks under a heading, which may be empty. A `whole` one is kept on one page."""

    title: str
    blocks: Sequence[Block]
    whole: bool = False


@dataclass(frozen=True, slots=True)
class Document:
    """A whole report."""

    name: str
    patient: str
    sections: Sequence[Section]

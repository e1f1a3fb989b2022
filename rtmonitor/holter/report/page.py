"""The report as one HTML page, and its drawings as SVG."""

from functools import cache
from typing import Any

import jinja2

from rtmonitor import __version__
from rtmonitor.holter.report import paper
from rtmonitor.holter.report.document import Document, Drawing


def render(document: Document) -> bytes:
    """The page in UTF-8. It has no script, and refers to no other file."""
    page = _environment().get_template("page.html").render(document=document, version=__version__)
    return page.encode(errors="replace")


def render_svg(drawing: Drawing) -> bytes:
    """A drawing as an SVG file of its own."""
    return (
        _environment().get_template("drawing.svg").render(drawing=drawing).encode(errors="replace")
    )


def svg_elements(macro: str, *arguments: Any) -> str:
    """What a macro of `drawings.svg` draws."""
    return str(getattr(_environment().get_template("drawings.svg").module, macro)(*arguments))


def _printable(text: object) -> object:
    """XML refuses control characters, which a file's names and comments may hold."""
    if type(text) is not str or text.isprintable():
        return text
    return "".join(c if (c >= " " and c not in "\ufffe\uffff") or c == "\n" else " " for c in text)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["type_name"] = lambda block: type(block).__name__
    environment.globals |= {
        "UNITS_PER_MM": paper.UNITS_PER_MM,
        "HEADROOM": paper.HEADROOM,
        "LANE": paper.LANE,
    }
    return environment

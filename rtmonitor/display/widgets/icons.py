"""Line icons on a grid of 24, drawn as vectors so that they are sharp at any size."""

from functools import cache

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtSvg import QSvgRenderer

_BELL = "M4 18h16l-2.5-3.5V10a5.5 5.5 0 0 0-11 0v4.5zM10 21h4"
_SPEAKER = "M3 9.5h4l5-4.5v14l-5-4.5H3z"
PATHS = {
    "acknowledge": "M4 13l5.5 5.5L20 6",
    "add": "M12 4v16M4 12h16",
    "alarm": _BELL,
    "average": "M1 15h2l1.5-2.5L6 15h2.5l2-11 2.5 14 1-3h2l2.5-4 2.5 4h2M8 19v3M21 19v3",
    "back": "M11 6l-7 6 7 6zM20 6l-7 6 7 6z",
    "bed": "M2 5v15M2 16h20v4M22 16v-3a3 3 0 0 0-3-3h-9v6M6 10.5a1.5 1.5 0 1 0 .1 0",
    "central": "M3 4h8v7H3zM14 4h8v7h-8zM3 14h8v7H3zM14 14h8v7h-8z",
    "compare": "M4 9h16M4 15h16M16 4L8 20",
    "forward": "M4 6l7 6-7 6zM13 6l7 6-7 6z",
    "freeze": "M12 2v20M3.3 7l17.4 10M3.3 17L20.7 7M9 4l3 2.5L15 4M9 20l3-2.5 3 2.5",
    "gain": "M2 19h5V5h10v14h5",
    "heart": "M12 21C5 15.5 2 12.5 2 8.5a5.2 5.2 0 0 1 10-2 5.2 5.2 0 0 1 10 2c0 4-3 7-10 12.5z",
    "help": "M8 8.5a4 4 0 1 1 6.2 3.3C12.8 12.8 12 13.5 12 15.5M12 20v.2",
    "history": "M4 6h1M9 6h11M4 12h1M9 12h11M4 18h1M9 18h11",
    "inside": "M10 3a7 7 0 1 0 .1 0zM15 15l6 6M6 10h2l1.5-3 1.5 6 1-3h2",
    "limits": "M3 7h18M3 17h18M8 3.5v7M16 13.5v7",
    "label_F": "M7 19V5h10M7 12h8",
    "label_N": "M6 19V5l12 14V5",
    "label_Q": "M12 5a7 7 0 1 0 .1 0zM14 14l6 6",
    "label_S": "M17 7c-2-3-10-3-10 1.5 0 4 10 3 10 7 0 4.5-8 4.5-10.5 1.5",
    "label_V": "M5 5l7 14 7-14",
    "label_X": "M6 5l12 14M18 5L6 19",
    "delete": "M4 7h16M9 7V4h6v3M6 7l1 14h10l1-14",
    "add_beat": "M2 17h5l2.5-12 3 14 1.5-2h3M19 4v6M16 7h6",
    "episode": "M7 5H3v14h4M17 5h4v14h-4M8 12h8",
    "undo": "M8 4L3 9l5 5M3 9h12a5.5 5.5 0 0 1 0 11h-4",
    "redo": "M16 4l5 5-5 5M21 9H9a5.5 5.5 0 0 0 0 11h4",
    "keep": "M6 3h12v18l-6-5-6 5z",
    "louder": _SPEAKER + "M16 12h6M19 9v6",
    "mark": "M6 22V3M6 4h13l-3 4.5 3 4.5H6",
    "more": "M5 11a1 1 0 1 0 .1 0M12 11a1 1 0 1 0 .1 0M19 11a1 1 0 1 0 .1 0",
    "mute": _SPEAKER + "M16 9l6 6M22 9l-6 6",
    "next": "M6 5l9 7-9 7zM19 5v14",
    "pause": "M8 5v14M16 5v14",
    "play": "M7 4l13 8-13 8z",
    "previous": "M18 5l-9 7 9 7zM5 5v14",
    "record": "M12 3a9 9 0 1 0 .1 0zM12 9a3 3 0 1 0 .1 0zM12 11a1 1 0 1 0 .1 0z",
    "relearn": "M20 12a8 8 0 1 1-2.5-5.8L20 8.5M20 3v5.5h-5.5",
    "save": "M12 3v12M7 10.5l5 5 5-5M4 17v4h16v-4",
    "signal": "M4 20v-3M9.3 20v-7M14.7 20V9M20 20V4",
    "silenced": _BELL + "M3 3l18 18",
    "softer": _SPEAKER + "M16 12h6",
    "speaker": _SPEAKER + "M16 9a4.5 4.5 0 0 1 0 6M19 6a9 9 0 0 1 0 12",
    "sweep": "M2 14h5l2.5-10 4 17 2.5-7h6",
}


def draw_icon(painter: QPainter, box: QRectF, name: str, colour: str, fill: str = "none") -> None:
    """Draw an icon in a square box."""
    _renderer(name, colour, fill).render(painter, box)


@cache
def _renderer(name: str, colour: str, fill: str) -> QSvgRenderer:
    return QSvgRenderer(
        f'<svg viewBox="0 0 24 24"><path d="{PATHS[name]}" fill="{fill}" stroke="{colour}" '
        'stroke-width="1.9" stroke-linecap="round" stroke-linejoin="round"/></svg>'.encode()
    )

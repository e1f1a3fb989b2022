"""The colours of labels and events on the review screen."""

from rtmonitor.display.trace.paper import SCREEN
from rtmonitor.display.widgets import theme
from rtmonitor.holter.event_lists import Kind

CHOSEN = "#17406f"  # behind a selected row or tile
LABEL_COLOURS = {
    "N": theme.ECG,
    "S": SCREEN.ectopic,
    "V": SCREEN.ventricular,
    "F": "#ffd9a8",
    "Q": theme.NOTICE,
    "X": theme.DIM,
    "deleted": theme.DIM,
}


def colour_of(kind: Kind | None) -> str:
    """An event's colour: its priority's, or grey for the signal's faults and for None."""
    if kind is None or kind.technical:
        return theme.DIM
    return theme.NOTICE if kind.source == "mark" else theme.ALARM_TEXT[kind.priority]

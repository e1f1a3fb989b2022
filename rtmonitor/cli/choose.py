"""`rtmonitor` with no command: a window that offers the sources."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rtmonitor.cli.options import add_engine_options, load_settings
from rtmonitor.display.probe import why_no_window
from rtmonitor.display.unseen import UNSEEN_WARNINGS
from rtmonitor.interrupts import interruption

if TYPE_CHECKING:
    from rtmonitor.display.chooser.screen import Chooser


class Choices:
    """Asks for a source, and again if it is refused, in one window that keeps its fields."""

    def __init__(self, leading: Sequence[str]) -> None:
        """`leading` are the options that were given without a command, such as --config."""
        parser = argparse.ArgumentParser()
        add_engine_options(parser)
        self._options = parser.parse_known_args(leading)[0]
        self._window: Chooser | None = None

    def ask(self) -> list[str] | None:
        """The command line that was chosen; empty if none was, and None if no window can open.

        From the second time on, the newest warning is shown as the reason for asking again.
        """
        if self._window is None and why_no_window():
            return None

        from rtmonitor.display.chooser.screen import Chooser
        from rtmonitor.display.widgets.application import application, wait
        from rtmonitor_drivers.lsl.library import keep_quiet

        if (window := self._window) is None:
            keep_quiet()
            application()
            window = self._window = Chooser(load_settings(self._options).physionet_url)
        else:
            window.resume(UNSEEN_WARNINGS.pop() if UNSEEN_WARNINGS else "")
        with interruption() as interrupted:
            wait(window, lambda: interrupted.is_set() or bool(window.arguments))
        if not window.arguments:
            window.close()
        return window.arguments

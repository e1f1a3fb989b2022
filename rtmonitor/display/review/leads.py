"""The page that gives the strip every lead of the file."""

import math
from functools import cached_property

from PySide6.QtGui import QHideEvent, QShowEvent

from rtmonitor.display.review.page import Caption, Page, toolbar
from rtmonitor.display.review.session import Session
from rtmonitor.display.trace.browser import Browser
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import column
from rtmonitor_replay import Recording

LEADS_AT_ONCE = 6  # the limb leads, or the chest leads


class LeadsPage(Page):
    """Only a toolbar: the strip takes its room, and can be corrected as ever."""

    title = "All leads"
    share = 0

    def __init__(self, session: Session, browser: Browser) -> None:
        super().__init__(session)
        self._browser, self._caption, self._group = browser, Caption(), 0
        self._more = command(
            self, "Other leads", ["L"], lambda: self.step(0, 1), "Show the next leads"
        )
        self.setLayout(column(toolbar(self._caption, [self._more])))

    @cached_property
    def _leads(self) -> list[Recording]:
        return self.session.chart.recording.every_lead()

    def step(self, across: int, down: int) -> bool:
        if down:
            self._group += down
            self._show_leads()
        return bool(down)

    def showEvent(self, event: QShowEvent) -> None:
        self._show_leads()

    def hideEvent(self, event: QHideEvent) -> None:
        if self._leads:
            self.session.chart.show_leads([self.session.chart.recording])

    def _show_leads(self) -> None:
        chart, groups = self.session.chart, math.ceil(len(self._leads) / LEADS_AT_ONCE)
        self._more.setEnabled(groups > 1)
        if not groups:
            self._caption.present("The file has no ECG leads besides those that were analysed.")
            return
        size = math.ceil(len(self._leads) / groups)
        first = self._group % groups * size
        chart.show_leads(self._leads[first : first + size])
        shown = f"Leads {first + 1} to {first + len(chart.leads)} of {len(self._leads)}"
        self._caption.present(
            f"{shown}. The labels come from {' and '.join(chart.recording.leads)}."
        )
        self._browser.redraw()

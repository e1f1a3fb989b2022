"""The top of the review screen: the recording's totals, and what is selected or has been done."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from rtmonitor.display.review.session import Session
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.holter.report.wording import UNKNOWN, af_title, format_number, format_percent
from rtmonitor.holter.variability import is_paced, variability

STATE_WIDTH = 190  # at least, for the time or the progress


class Totals(Panel):
    """The report's headline figures, which follow every correction."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.totals: dict[str, str] = {}
        self.moment = 0.0
        """The strip's left edge, in seconds."""
        session.changed.connect(self._count)
        self._count()

    def _count(self) -> None:
        summary = self._session.review.summary
        rate, hrv = summary.mean_rate, variability(summary, spectrum=False)
        paced = is_paced(summary)

        def ectopic(label: str) -> str:
            return f"{summary.counts[label]:,} ({format_percent(summary.burden(label))})"

        self.totals = {
            "BEATS": f"{len(summary.time):,}",
            "MEAN RATE": f"{rate:.0f} bpm" if rate else UNKNOWN,
            "V BEATS": ectopic("V"),
            "S BEATS": ectopic("S"),
            "V RUNS": f"{len(summary.ventricular.runs):,}",
            "PAUSES": f"{len(summary.pauses):,}",
            af_title(summary).upper(): format_percent(summary.af_burden),
            "SDNN": f"{format_number(hrv.sdnn)} ms" if hrv else "paced" if paced else UNKNOWN,
        }
        self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        chart = self._session.chart
        theme.plate(painter, box, theme.PANEL)
        letters = [max(len(total), 0.7 * len(name)) + 1.5 for name, total in self.totals.items()]
        pitch, x = min((box.width() - STATE_WIDTH - 14) / sum(letters), 12), 14.0
        for (name, total), count in zip(self.totals.items(), letters, strict=True):
            theme.write(
                painter, QRectF(x, 9, pitch * count - 6, 16), name, 10, theme.DIM, bold=True
            )
            theme.write(
                painter,
                QRectF(x, 25, pitch * count - 6, 26),
                total,
                min(1.55 * pitch, 17),
                bold=True,
            )
            x += pitch * count
        time, _, elapsed = chart.full_stamp(self.moment).partition(" (")
        state, colour = time, theme.TEXT
        if chart.error:
            state, colour = "Analysis stopped", theme.NOTICE
        elif not chart.done:
            share = chart.analysed[-1] / (chart.recording.duration or 1)
            state = "Grouping the beats" if chart.editable else f"Analysing: {share:.0%}"
            colour = theme.NOTICE
        line = QRectF(x, 8, box.width() - x - 12, 24)
        theme.write(painter, line, state, 15, colour, theme.RIGHT, bold=True)
        below = "  ·  ".join(filter(None, [elapsed.rstrip(")"), "Not a medical device"]))
        theme.write(painter, line.translated(0, 22), below, 10, theme.DIM, theme.RIGHT)


class StatusLine(Panel):
    """What the next key applies to, and what the last one did."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.message = ""
        session.selected.connect(lambda: self._say(""))
        session.said.connect(self._say)

    def _say(self, message: str) -> None:
        self.message = message
        self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        line, words = box.adjusted(8, 0, -4, 0), self._session.selection.words
        taken = theme.write(painter, line, self.message, 12, theme.NOTICE, theme.RIGHT, bold=True)
        if (room := line.adjusted(0, 0, -taken - 14, 0)).width() > 60:
            theme.write(painter, room, words and f"Selected: {words}", 12, theme.ACCENT)

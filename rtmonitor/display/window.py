"""The monitor's window: one header and one loudspeaker, over a bedside or the central station."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent
from PySide6.QtWidgets import QStackedWidget

from rtmonitor.display.bedside.screen import Bedside
from rtmonitor.display.central.screen import Central
from rtmonitor.display.charts import readings
from rtmonitor.display.charts.live_chart import LiveChart
from rtmonitor.display.charts.readings import severity
from rtmonitor.display.sound.speaker import Loudspeaker
from rtmonitor.display.widgets.application import Frame
from rtmonitor.display.widgets.cautions import Cautions
from rtmonitor.display.widgets.form import close_forms
from rtmonitor.display.widgets.header import Header, Notice
from rtmonitor.display.widgets.keys import command, engage
from rtmonitor.display.widgets.panel import GAP, column, rescale
from rtmonitor.live.alarm_manager import RANK
from rtmonitor.live.bed import Bed

BEDSIDE_FRAME_MS, CENTRAL_FRAME_MS = 20, 40
REFERENCE_DELAY_MS = 300  # the first trace comes first


class MonitorWindow(Frame):
    """Shows running beds. Acquisition, analysis, logging and sound never wait for it."""

    least_scale = 0.8  # in a smaller window, parts are left out so that the rest stays legible

    def __init__(self, beds: Sequence[Bed], settings_path: Path | None = None) -> None:
        super().__init__(beds[0].name if len(beds) == 1 else "Central station")
        self.charts = [LiveChart(bed) for bed in beds]
        self.speaker = Loudspeaker(lambda: readings.sounding(beds))
        self.header = Header()
        # A lost device has its alarm, which unlike a warning ends when the device is back.
        self.cautions = Cautions(lambda: [bed.problem for bed in beds])
        self.bedside: Bedside | None = None
        """The bed that is open."""
        self._settings_path = settings_path
        self._bedsides: dict[LiveChart, Bedside] = {}
        self._pages = QStackedWidget()
        self.frames = QTimer(self, timerType=Qt.TimerType.PreciseTimer)
        self.frames.timeout.connect(self.present)
        self._alarm_keys = self._commands()
        self._last_keys = [self.help]
        back = command(self, "Central", ["Esc"], self._back, "Back", "central")
        self.central = None
        layout = column(self.header, self.cautions, self._pages, grows=2)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        self.setLayout(layout)
        if len(beds) > 1:
            open_gravest = command(
                self,
                "Open bed",
                ["Return", "Enter"],
                self._open_gravest,
                "Open the gravest bed",
                "alarm",
            )
            self._last_keys.insert(0, back)
            self.central = Central(
                self.charts,
                self._alarm_keys[:2],
                [open_gravest, *self._alarm_keys[2:]],
                [self.help],
            )
            self.central.opened.connect(self.open_bed)
            self.central.alarm_opened.connect(
                lambda chart, entry: self.open_bed(chart).open_history(entry)
            )
            self.header.banner.clicked.connect(self._open_gravest)
            self._pages.addWidget(self.central)
            self.frames.start(CENTRAL_FRAME_MS)
        else:
            self.open_bed(self.charts[0])

    def open_bed(self, chart: LiveChart) -> Bedside:
        """Show the bedside screen of a bed, and return it."""
        close_forms(self)
        if chart not in self._bedsides:
            page = Bedside(
                chart,
                self._settings_path,
                self._alarm_keys[:2],
                self._alarm_keys[2:],
                self._last_keys,
            )
            self._bedsides[chart] = page
            self._pages.addWidget(page)
            rescale(self)
            if chart.reference:
                QTimer.singleShot(REFERENCE_DELAY_MS, self, chart.reference.load)
        self.bedside = self._bedsides[chart]
        self._pages.setCurrentWidget(self.bedside)
        self.frames.start(BEDSIDE_FRAME_MS)
        return self.bedside

    def present(self) -> None:
        """Draw a frame."""
        for chart in self.charts:
            chart.refresh()
        self._present_header()  # first, so that no fault in the rest can hide an alarm
        if page := self.bedside or self.central:
            page.present()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.frames.stop()
        self.speaker.close()

    def _commands(self) -> list[QAction]:
        acknowledge = command(
            self, "Acknowledge", ["A"], self._acknowledge, "Acknowledge the alarms", "acknowledge"
        )
        self._pause = command(
            self, "Pause audio", ["S"], self._toggle_audio, "Pause or resume the audio", "silenced"
        )
        volume = self.speaker.change_volume
        softer = command(self, "Softer", ["-"], lambda: volume(-1), "Softer alarms", "softer")
        louder = command(self, "Louder", ["+", "="], lambda: volume(1), "Louder alarms", "louder")
        acknowledge.setAutoRepeat(False)  # a held key must not dismiss what has not been seen
        return [acknowledge, self._pause, softer, louder]

    @property
    def _in_view(self) -> list[LiveChart]:
        return [self.bedside.chart] if self.bedside else self.charts

    def _alarming(self) -> list[LiveChart]:
        """The beds with an alarm, gravest first; of equals, one that nobody has answered."""

        def urgency(chart: LiveChart) -> tuple[int, bool, bool, int]:
            alarm = chart.readings.alarms[0]
            return RANK[alarm.priority], alarm.acknowledged, not alarm.active, severity(alarm.name)

        return sorted((chart for chart in self.charts if chart.readings.alarms), key=urgency)

    def _present_header(self) -> None:
        header, opened = self.header, self.bedside.chart if self.bedside else None
        others = [Notice(c.readings.alarms[0], c.name) for c in self._alarming() if c is not opened]
        if opened is None:
            header.nameplate.present("Central station", f"{len(self.charts)} beds")
            header.banner.present(others)
        else:
            bed, info = opened.bed, opened.bed.info
            source = info.description if bed.player is None else "" if bed.simulated else "Replay"
            source = "  ·  ".join(filter(None, (source, f"{info.fs:g} Hz")))
            header.nameplate.present(opened.name, source, simulated=opened.simulated)
            notices = [Notice(alarm) for alarm in opened.readings.alarms]
            notices += [notice for notice in others if notice.alarm.priority != "low"]
            notices.sort(key=lambda notice: RANK[notice.alarm.priority])
            header.banner.present(notices, _status_text(bed))
        pause_s = min(chart.readings.audio_pause_s for chart in self._in_view)
        header.clock.present(self.speaker, pause_s)
        engage(self._pause, pause_s > 0)

    def _acknowledge(self) -> None:
        # At the central station, one bed for each press: the rest may not have been seen yet.
        waiting = [
            c for c in self._alarming() if not all(a.acknowledged for a in c.readings.alarms)
        ]
        for chart in self._in_view if self.bedside else waiting[:1]:
            chart.acknowledge()

    def _toggle_audio(self) -> None:
        paused = all(chart.readings.audio_pause_s for chart in self._in_view)
        for chart in self._in_view:
            chart.pause_audio(not paused)

    def _open_gravest(self) -> None:
        if gravest := self._alarming():
            self.open_bed(gravest[0])

    def _back(self) -> None:
        if close_forms(self):
            return
        if self.bedside and not self.bedside.live:
            self.bedside.go_live()
        elif self.central:
            self.bedside = None
            self._pages.setCurrentWidget(self.central)
            self.frames.start(CENTRAL_FRAME_MS)


def _status_text(bed: Bed) -> str:
    """What the banner says in place of an alarm."""
    if bed.error is not None:
        return f"Stopped: {bed.error}"
    if bed.ended:
        return "End of the recording" if bed.player else "Monitoring has ended"
    return bed.problem or ("Replay paused" if bed.player and bed.player.paused else "No alarms")

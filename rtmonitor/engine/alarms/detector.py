"""The alarm stage: from rows of findings, which it only reads, to alarms and bedside numbers."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.engine.alarms.conditions import END, process_rows
from rtmonitor.engine.alarms.state import LIMIT_NAMES, STATE, VF
from rtmonitor.engine.alarms.wording import describe, rhythm
from rtmonitor.engine.compiled import Records
from rtmonitor.engine.findings import FINDING
from rtmonitor.events import Alarm, Status

_TYPES = [(name, kind.priority) for name, kind in ALARMS.items()]


class AlarmDetector:
    """The alarm conditions of one patient."""

    def __init__(self, leads: int, calibrated: bool) -> None:
        self._leads = leads
        self._calibrated = calibrated
        self._state = np.zeros(1, STATE)
        self._state["rate"] = self._state["st"] = math.nan
        self._state["waveform_seen"] = self._state["vf_seen"] = -math.inf
        self._state["own_template"], self._state["beat_probability"] = -1, 1
        self._state["calibrated"] = calibrated
        self._notices = self._state["notice"][0]
        self._rows_done = self._state["rows_done"]
        self._withheld_rows = self._state["withheld_rows"]

    def configure(self, limits: Mapping[str, float], disabled: Collection[str]) -> None:
        """Set the limits, by their names in `Settings`. They apply from the next row on."""
        for name in LIMIT_NAMES:
            self._state[name] = limits[name]
        self._state["enabled"] = [name not in disabled for name in ALARMS]
        self._state["settings_changed"] = True

    def process(self, findings: Records) -> tuple[list[Alarm], list[int]]:
        """The alarms that new rows cause, and the indices of the rows that are waves of VF."""
        alarms, withheld, done = [], [], 0
        while done < len(findings):
            count = process_rows(self._state, findings[done:] if done else findings)
            for time, emitted, code, on, number, value in self._notices[:count].tolist():
                name, priority = _TYPES[int(code)]
                evidence, kind = describe(name, int(number), value)
                alarm = Alarm(time, emitted, name, "on" if on else "off", priority, evidence, kind)
                alarms.append(alarm)
            if count := self._withheld_rows.item():
                withheld += (done + self._state["withheld_row"][0, :count]).tolist()
            done += self._rows_done.item()
        return alarms, withheld

    def finish(self, time: float) -> list[Alarm]:
        """Name a last run of PVCs, and end every alarm."""
        row = np.zeros(1, FINDING)
        row["kind"] = END
        row["time"] = row["emitted"] = time
        return self.process(row)[0]

    def status(self, time: float) -> Status:
        """The bedside numbers, as of the latest row."""
        s = self._state[0]
        rate = None if math.isnan(s["rate"]) else float(s["rate"])
        on = dict(zip(ALARMS, s["on"].tolist(), strict=True))
        levels = s["st"][: self._leads].tolist()
        return Status(
            time=time,
            rate=rate,
            rhythm=rhythm(on, bool(s["count"][VF]), s["paced"] > 0.5, rate),
            pvcs_per_minute=int(s["pvcs"] - s["old_pvcs"]),
            af_burden=float(s["af_s"] / s["readable_s"]) if s["readable_s"] else 0.0,
            st=tuple(mv if math.isfinite(mv) else None for mv in levels),
            quality=tuple(s["quality"][: self._leads].tolist()),
            calibrated=self._calibrated,
        )

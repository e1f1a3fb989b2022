"""The alarm stage: from rows of findings, which it only reads, to alarms and bedside numbers."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.engine.alarms.conditions import END, process_rows
from rtmonitor.engine.alarms.state import LIMIT_NAMES, STATE
from rtmonitor.engine.alarms.wording import describe, rhythm, why_unmeasured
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
        for name in ("rate", "st", "st_level", "pr", "qrs", "qt", "qtc"):
            self._state[name] = math.nan
        for name in ("waves_seen", "suspect_end", "jolt", "oversized"):
            self._state[name] = -math.inf
        self._state["lethal"], self._state["beat_probability"] = -1, 1
        self._state["calibrated"], self._state["leads"] = calibrated, leads
        self._notices = self._state["notice"][0]
        self._rows_done = self._state["rows_done"]
        self._withheld_rows = self._state["withheld_rows"]

    def configure(self, limits: Mapping[str, Any], disabled: Collection[str]) -> None:
        """Set the limits, by their names in `Settings`. They apply from the next row on."""
        for name in LIMIT_NAMES:
            self._state[name] = limits[name]
        self._state["qtc_exponent"] = 1 / 2 if limits["qtc_formula"] == "bazett" else 1 / 3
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
        on = dict(zip(ALARMS, s["on"].tolist(), strict=True))
        return Status(
            time=time,
            rate=_known(s["rate"]),
            rhythm=rhythm(s, on),
            pvcs_per_minute=int(s["pvcs"] - s["old_pvcs"]),
            af_burden=float(s["af_s"] / s["readable_s"]) if s["readable_s"] else 0.0,
            st=tuple(map(_known, s["st"][: self._leads])),
            quality=tuple(s["quality"][: self._leads].tolist()),
            calibrated=self._calibrated,
            pr=_known(s["pr"]),
            qrs=_known(s["qrs"]),
            qt=_known(s["qt"]),
            qtc=_known(s["qtc"]),
            unmeasured=why_unmeasured(s, on),
            st_level=tuple(map(_known, s["st_level"][: self._leads])),
        )

    def ongoing(self) -> dict[str, tuple[str, str | None]]:
        """The evidence and kind of each alarm that is on, as of the latest row."""
        s = self._state[0]
        return {
            _TYPES[code][0]: describe(
                _TYPES[code][0], int(s["count"][code]), float(s["value"][code])
            )
            for code in np.flatnonzero(s["reported"])
        }

    def relearn(self) -> None:
        """Take a new reference for the QTc."""
        self._state["qtc_measured_s"] = self._state["qtc_reference"] = 0


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

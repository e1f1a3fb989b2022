"""Findings made from a script of beats, so that the conditions are tested without a signal."""

from dataclasses import asdict

import numpy as np

from rtmonitor.engine.alarms.detector import AlarmDetector
from rtmonitor.engine.findings import BEAT, FINDING, LABELS, LIVE, MISSING, RELABEL, STATUS
from rtmonitor.settings import Settings

DELAY_S = 0.35


def detector_for(settings, leads, calibrated):
    detector = AlarmDetector(leads, calibrated)
    detector.configure(asdict(settings), settings.disabled)
    return detector


class Script:
    """Call `beats` and `wait` in turn. Keywords set fields of the rows of that stretch."""

    def __init__(self):
        self.now = 0.2
        self._beats = []
        self._stretches = []
        self._previous = np.nan

    def beats(self, labels, bpm=75, *, final=None, status=None, **fields):
        """Each beat comes one interval after the last. `final` relabels them."""
        start = self.now
        for label, corrected in zip(labels, final or labels, strict=True):
            self.now += 60 / bpm
            self._beats.append((self.now, self.now - self._previous, label, corrected, fields))
            self._previous = self.now
        self._stretches.append((start, self.now, status or {}))
        return self

    def wait(self, seconds, **status):
        self._stretches.append((self.now, self.now + seconds, {"swing": 0.05, **status}))
        self.now += seconds
        if "lead_state" in status:
            self._previous = np.nan
        return self

    def rows(self):
        ticks = np.arange(1, int((self.now + DELAY_S) / 0.4) + 1) * 0.4
        statuses = _rows(STATUS, ticks, ticks)
        statuses["lead_state"], statuses["st"] = (LIVE, MISSING), (0, np.nan)
        statuses["swing"], statuses["sinus_probability"], statuses["p_share"] = 0.1, 1, 1
        statuses["pr"], statuses["qrs_width"], statuses["qt"], statuses["rr"] = (
            0.16,
            0.08,
            0.38,
            0.8,
        )
        for start, end, fields in self._stretches:
            during = (start < ticks) & (ticks <= end + DELAY_S * (end == self.now))
            for name, value in fields.items():
                statuses[name][during] = value
        parts = [statuses]
        pending = None
        for time, rr, label, corrected, fields in self._beats:
            statuses["swing"][(time <= ticks) & (ticks < time + 0.4)] = 1
            if pending is not None:
                pending["emitted"] = time + DELAY_S
                parts.append(pending)
            parts.append(_beat(BEAT, time, rr, label, fields))
            pending = _beat(RELABEL, time, rr, corrected, fields) if corrected != label else None
        rows = np.concatenate(parts, dtype=FINDING)
        return rows[np.argsort(rows["emitted"], kind="stable")]

    def alarms(self, **settings):
        detector = detector_for(Settings(**settings), 1, True)
        return detector.process(self.rows())[0] + detector.finish(self.now + DELAY_S)

    def raised(self, **settings):
        return [alarm.name for alarm in self.alarms(**settings) if alarm.state == "on"]

    def status(self):
        detector = detector_for(Settings(), 1, True)
        detector.process(self.rows())[0]
        return detector.status(self.now)


def sinus(beats=20, bpm=75):
    return Script().beats("N" * beats, bpm)


def _rows(kind, times, emitted):
    rows = np.zeros(len(times), FINDING)
    rows["kind"], rows["time"], rows["emitted"], rows["quality"] = kind, times, emitted, (1, 0)
    return rows


def _beat(kind, time, rr, label, fields):
    row = _rows(kind, [time], time + DELAY_S)
    wide = label == "V"
    usual = {
        "label": LABELS.index(label),
        "rr": rr,
        "confidence": 1,
        "beat_probability": 1,
        "v_probability": wide,
        "template": wide,
        "repeats": True,
        "correlation": 0.2 if wide else 0.99,
        "qrs_width": 0.15 if wide else 0.08,
    }
    for name, value in (usual | fields).items():
        row[name] = value
    return row

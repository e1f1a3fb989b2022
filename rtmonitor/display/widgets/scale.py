"""Paper speed and gain, chosen by the user or fitted to the signal."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtmonitor.display.charts.chart import Trace
from rtmonitor.engine.findings import ENGINE_HZ

SPEEDS = (12.5, 25.0, 50.0)  # mm/s
GAINS = (None, 2.5, 5.0, 10.0, 20.0, 40.0)  # mm/mV; None is automatic
STANDARD_GAIN = 10.0
# Any more, and the noise of a standstill would be blown up to look like fibrillation.
AUTOMATIC_GAINS = (1.25, 20.0)
MAX_BASELINE = 0.75  # of the lane's height, from its far edge to the baseline
MIN_FILL = 0.22  # of the lane's height; doubled, such a signal still has room to spare


class Lane(NamedTuple):
    """How one lead is drawn."""

    gain: float = STANDARD_GAIN
    """Millimetres for each mV, or for each unit of an uncalibrated signal."""
    baseline: float = 0.5
    """From the top of the lane (0) to its bottom (1)."""


@dataclass(slots=True)
class Scale:
    """Paper speed in mm/s and gain in mm/mV, shared by the views of one patient."""

    speed: float = 25.0
    gain: float | None = None

    @property
    def speed_name(self) -> str:
        return f"{self.speed:g} mm/s"

    @property
    def gain_name(self) -> str:
        return f"{self.gain:g} mm/mV" if self.gain else "Auto gain"

    def next_speed(self) -> None:
        """Step to the next paper speed, wrapping round."""
        self.speed = SPEEDS[(SPEEDS.index(self.speed) + 1) % len(SPEEDS)]

    def next_gain(self) -> None:
        """Step to the next gain, wrapping round to automatic."""
        self.gain = GAINS[(GAINS.index(self.gain) + 1) % len(GAINS)]


@dataclass(slots=True)
class Fit:
    """Automatic gain and baseline: keeps each lead in its lane, and changes them seldom."""

    scale: Scale
    _lanes: dict[int, Lane] = field(default_factory=dict)

    def lanes(
        self, trace: Trace, lane_mm: float, *, calibrated: bool, may_grow: bool = True
    ) -> tuple[Lane, ...]:
        """A lane for each lead of some seconds of signal."""
        fixed = self.scale.gain if calibrated else None
        leads = range(trace.shape[1])
        for lead in leads:
            lane = self._lanes.get(lead, Lane(STANDARD_GAIN if calibrated else math.nan))
            lane = lane._replace(gain=fixed or lane.gain)
            above, below = _amplitudes(trace[:, lead])
            if height := max(above + below, above / MAX_BASELINE, below / MAX_BASELINE) / lane_mm:
                if fixed is None:
                    lane = lane._replace(gain=_gain(lane.gain, height, calibrated, may_grow))
                above, below = above * lane.gain / lane_mm, below * lane.gain / lane_mm
                if lead not in self._lanes or not above <= lane.baseline <= 1 - below:
                    centred = min(max(0.5 + (above - below) / 2, 1 - MAX_BASELINE), MAX_BASELINE)
                    lane = lane._replace(baseline=round(centred * 20) / 20)
            if height or lead in self._lanes:
                self._lanes[lead] = lane
        return tuple(self._lanes.get(lead, Lane(fixed or STANDARD_GAIN)) for lead in leads)


def _amplitudes(lead: Trace) -> tuple[float, float]:
    """The largest excursions above and below zero, leaving out the most extreme second."""
    seconds = np.nan_to_num(lead[len(lead) % ENGINE_HZ :]).reshape(-1, ENGINE_HZ)
    if np.count_nonzero(seconds.any(axis=1)) < 2:
        return 0.0, 0.0
    above, below = np.sort(seconds.max(axis=1))[-2], -np.sort(seconds.min(axis=1))[1]
    return max(float(above), 0.0), max(float(below), 0.0)


def _gain(present: float, height: float, calibrated: bool, may_grow: bool) -> float:
    """`height` is the signal's, as a share of the lane, at a gain of 1."""
    largest = STANDARD_GAIN * 2.0 ** math.floor(math.log2(0.9 / height / STANDARD_GAIN))
    if not calibrated:
        keep = present * height <= 1 and not (may_grow and present * height < MIN_FILL)
        return present if keep else largest
    if present * height > 1:
        present = largest
    elif (may_grow and present * height < MIN_FILL) or present < min(largest, STANDARD_GAIN):
        # Back to the standard gain even without beats, or VF after tall VT would look flat.
        present = min(2 * present, largest)
    return min(max(present, AUTOMATIC_GAINS[0]), AUTOMATIC_GAINS[1])

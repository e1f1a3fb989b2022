"""PR, QRS, QT and QTc over time, for the live trends."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.display.charts.beats import room_for
from rtmonitor.display.charts.readings import Readings
from rtmonitor.live.wording import INTERVAL_NAMES

STEP_S = 2.0  # between points; the average beat changes more slowly
HELD_S = 30.0  # a point stands for no longer than this, which a replay at 64 times stays within
_ROW = np.dtype([("time", "f8"), ("ms", "f2", len(INTERVAL_NAMES))])  # exact up to 2,048 ms


class IntervalLog:
    """The readings that the screen has shown. Times are seconds of the input."""

    def __init__(self) -> None:
        self._rows = np.empty(256, _ROW)
        self._count = 0

    def add(self, time: float, readings: Readings) -> None:
        """Note the readings, unless a point was taken within `STEP_S`."""
        if self._count and time < self._rows["time"][self._count - 1] + STEP_S:
            return
        if self._count == len(self._rows):
            self._rows = np.resize(self._rows, room_for(self._count))
        self._rows[self._count] = time, np.array(readings.intervals, float)
        self._count += 1

    def keep(self, start: float, stop: float) -> None:
        """Forget the points outside `start` to `stop`."""
        rows = self._rows[: self._count]
        kept = rows[(rows["time"] >= start) & (rows["time"] < stop)]
        self._count = len(kept)
        self._rows[: len(kept)] = kept

    def at(self, moments: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Each interval in ms at these moments; NaN where it was blank or is not known."""
        rows = self._rows[: self._count]
        values = np.full((len(moments), len(INTERVAL_NAMES)), np.nan)
        if self._count:
            latest = rows["time"].searchsorted(moments, "right") - 1
            known = (latest >= 0) & (moments - rows["time"][latest] <= HELD_S)
            values[known] = rows["ms"][latest[known]]
        return dict(zip(INTERVAL_NAMES, values.T, strict=True))

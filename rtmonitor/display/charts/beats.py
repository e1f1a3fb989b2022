"""The beats that a screen remembers, and the trends drawn from them."""

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.findings import LABELS, V
from rtmonitor.events import Beat, Relabel

Array = NDArray[np.float64]

RATE_WINDOW_S = 6.0  # smooths over ectopy, yet follows the onset of a tachycardia
STALE_S = 3.0  # without a beat for so long, the trend breaks off
PVC_WINDOW_S = 60.0


def room_for(count: int) -> int:
    """The next size of a full log. A ward's logs fill together, so doubling would be a leap."""
    return count + count // 8


class BeatLog:
    """Times, labels and intervals, in order of time."""

    def __init__(self) -> None:
        self._count = 0
        self._times = np.empty(1024)
        self._intervals = np.empty(1024)
        self._labels = np.empty(1024, np.int8)

    @property
    def times(self) -> Array:
        """Seconds of the input, ascending."""
        return self._times[: self._count]

    @property
    def labels(self) -> NDArray[np.int8]:
        """Indices of `findings.LABELS`."""
        return self._labels[: self._count]

    def add(self, beat: Beat) -> None:
        """Append a beat, which must be later than all the others."""
        n = self._count
        if n == len(self._times):
            self._times, self._intervals = (np.resize(a, room_for(n)) for a in self._columns[:2])
            self._labels = np.resize(self._labels, room_for(n))
        self._times[n], self._labels[n] = beat.time, LABELS.index(beat.label)
        self._intervals[n] = beat.rr or np.nan
        self._count += 1

    def relabel(self, correction: Relabel) -> None:
        """Change the label of the beat at the correction's time, if it is still kept."""
        index = self.times.searchsorted(correction.time)
        if index < self._count and self._times[index] == correction.time:
            self._labels[index] = LABELS.index(correction.label)

    def between(self, start: float, stop: float) -> slice:
        """The beats from `start` up to `stop`, as an index of `times` and `labels`."""
        return slice(int(self.times.searchsorted(start)), int(self.times.searchsorted(stop)))

    def keep(self, start: float, stop: float) -> None:
        """Forget the beats outside `start` to `stop` seconds."""
        kept = self.between(start, stop)
        self._count = kept.stop - kept.start
        for column in self._columns:
            column[: self._count] = column[kept]

    def mean_rate(self) -> float | None:
        """Beats a minute, over all known intervals."""
        intervals = self._intervals[: self._count]
        intervals = intervals[np.isfinite(intervals)]
        return 60 / float(intervals.mean()) if len(intervals) else None

    def trends(self, moments: Array) -> tuple[Array, Array]:
        """Heart rate and PVCs a minute leading up to evenly spaced moments; NaN without beats."""
        step = moments[1] - moments[0]
        rate_s, pvc_s = max(step, RATE_WINDOW_S), max(step, PVC_WINDOW_S)
        span = self.between(moments[0] - pvc_s, moments[-1])
        times, intervals = self._times[span], self._intervals[span]

        def total(values: NDArray[np.float64 | np.bool], window: float) -> Array:
            sums = np.concatenate(([0.0], np.cumsum(values)))
            return sums[times.searchsorted(moments)] - sums[times.searchsorted(moments - window)]

        counted = total(np.isfinite(intervals), rate_s)
        recent = total(np.isfinite(intervals), max(step, STALE_S))
        counted[recent == 0] = np.nan
        rate = 60 * counted / total(np.nan_to_num(intervals), rate_s)
        pvcs = total(self._labels[span] == V, pvc_s) * 60 / pvc_s
        return rate, np.where(np.isnan(rate), np.nan, pvcs)

    @property
    def _columns(self) -> tuple[Array, Array, NDArray[np.int8]]:
        return self._times, self._intervals, self._labels

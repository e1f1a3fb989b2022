"""A union of time intervals."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmonitor.storage.results import Episode


class Spans:
    """The time that some episodes cover, each moment counted once."""

    def __init__(self, episodes: Iterable[Episode]) -> None:
        merged: list[list[float]] = []
        for start, end in sorted((max(e.start, 0.0), e.end) for e in episodes):
            if merged and start <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], end)
            elif end > start:
                merged.append([start, end])
        self.edges = np.array(merged).reshape(-1, 2)
        lengths = np.diff(self.edges)[:, 0]
        self.total = float(lengths.sum())
        self._covered = np.repeat(np.concatenate([[0], lengths.cumsum()]), 2)[1:-1]

    def seconds_between(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.float64]:
        """The seconds covered within each interval from `start` to `end`."""
        bounds = np.array([start, end], float)
        if not self.total:
            return np.zeros(bounds.shape[1:])
        before, through = np.interp(bounds, self.edges.ravel(), self._covered)
        return np.asarray(through - before)

    def contains(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each time in seconds, whether it lies strictly inside an interval."""
        edges = self.edges.ravel()
        after_left, after_right = edges.searchsorted(times), edges.searchsorted(times, "right")
        return np.asarray((after_left % 2 == 1) & (after_left == after_right))

"""A union of time intervals."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmonitor.storage.results import Episode


class Spans:
    """The time that some episodes, or rows of start and end, cover. A moment counts once."""

    def __init__(self, episodes: Iterable[Episode] | NDArray[np.float64]) -> None:
        given = (
            episodes if isinstance(episodes, np.ndarray) else [(e.start, e.end) for e in episodes]
        )
        pairs = np.array(given, float).reshape(-1, 2).clip(0)
        pairs = pairs[pairs[:, 1] > pairs[:, 0]]
        starts, ends = pairs[pairs[:, 0].argsort()].T
        ends = np.maximum.accumulate(ends)
        first = starts > np.concatenate([[-np.inf], ends])[:-1]
        self.edges = np.column_stack([starts[first], ends[np.roll(first, -1)]])
        """Rows of start and end in seconds, in order and apart."""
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

    def without(self, other: "Spans") -> "Spans":
        """The time that this covers and `other` does not."""
        edges = np.union1d(self.edges, other.edges)
        pieces = np.column_stack([edges[:-1], edges[1:]])
        middles = pieces.mean(axis=1)
        return Spans(pieces[self.contains(middles) & ~other.contains(middles)])

    def contains(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each time in seconds, whether it lies strictly inside an interval."""
        edges = self.edges.ravel()
        after_left, after_right = edges.searchsorted(times), edges.searchsorted(times, "right")
        return np.asarray((after_left % 2 == 1) & (after_left == after_right))

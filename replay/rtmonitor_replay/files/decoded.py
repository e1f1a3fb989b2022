"""The base of readers whose library decodes whole channels at once."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtmonitor_replay.files.base import Channel, SignalFile, Values
from rtmonitor_replay.files.spool import Spool
from rtmonitor_replay.files.timeline import Timeline


class DecodedFile(SignalFile):
    """Keeps the channels that a subclass adds, on disk if they are long."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: list[Channel] = []
        self._samples = Spool(1)  # all channels, end to end
        self._stored: list[tuple[int, Timeline]] = []

    def add(
        self, channel: Channel, blocks: Iterable[ArrayLike], timeline: Timeline | None = None
    ) -> None:
        """Add a channel, whose length follows from its `blocks` of samples and its `timeline`."""
        first = self._samples.rows
        for block in blocks:
            self._samples.append(block)
        timeline = timeline or Timeline(self._samples.rows - first)
        self._stored.append((first, timeline))
        self.channels.append(replace(channel, length=timeline.length))

    def read(self, channels: Sequence[int], start: int, stop: int) -> Sequence[Values]:
        return [self._read_one(index, start, stop) for index in channels]

    def spans(self, channel: int) -> list[tuple[int, int]]:
        return self._stored[channel][1].spans

    def _read_one(self, index: int, start: int, stop: int) -> Values:
        first, timeline = self._stored[index]

        def fetch(begin: int, end: int) -> list[Values]:
            return [np.ravel(self._samples.read(first + begin, first + end))]

        return timeline.read(start, stop, 1, fetch)[0]

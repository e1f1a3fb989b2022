"""Results made from a script of beats, with no engine."""

import numpy as np

from rtmonitor.events import Alarm, Beat
from rtmonitor.holter.summary import Summary
from rtmonitor.storage.results import Collector


def summary_of(intervals, labels="", episodes=(), unmeasured=(), duration=None):
    """Beats at the sums of `intervals`, labelled N past the end of `labels`."""
    times = np.cumsum(intervals)
    collector = Collector()
    collector.add(
        Beat(time, time, label, rr=None if at == 0 or at in unmeasured else intervals[at])
        for at, (time, label) in enumerate(zip(times, labels.ljust(len(times), "N"), strict=True))
    )
    for name, start, end in episodes:
        collector.add(
            [Alarm(start, start, name, "on", "medium"), Alarm(end, end, name, "off", "medium")]
        )
    return Summary(collector.results(duration or float(sum(intervals)) + 1), pause_seconds=2.0)

"""The engine as a `BeatFinder`, for the packages below it that choose channels."""

from rtmonitor.events import Beat
from rtmonitor_drivers.heartbeats import Signal


def find_beats(samples: Signal, fs: float) -> list[float]:
    """The times in seconds of the beats that a new `Monitor` finds in one channel at `fs` Hz."""
    # Most files need no choice, and the first trace should not wait for numba's import.
    from rtmonitor.monitor import Monitor

    monitor = Monitor(fs, calibrated=False)
    events = monitor.push(samples) + monitor.finish()
    return [event.time for event in events if isinstance(event, Beat)]

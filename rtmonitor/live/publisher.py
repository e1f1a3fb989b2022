"""Hands a bed's events to its history, its alarm manager and its outputs."""

import threading
import time
from collections.abc import Sequence

from rtmonitor.events import Alarm, Event, Priority
from rtmonitor.live.alarm_manager import AlarmManager
from rtmonitor.live.history import History
from rtmonitor.live.outputs import Output
from rtmonitor.settings import Settings

# The alarms that a bed raises itself. With its analysis down, nothing else can alarm.
PRIORITIES: dict[str, Priority] = {"monitor_fault": "high", "recording_failed": "medium"}


class Publisher:
    """Has a lock of its own, so that an alarm gets out even while analysis hangs."""

    def __init__(self, settings: Settings, outputs: Sequence[Output]) -> None:
        self.history = History()
        self.manager = AlarmManager(settings)
        self.outputs = tuple(outputs)
        self.lock = threading.RLock()
        self._active: dict[str, Alarm] = {}

    def publish(self, events: Sequence[Event]) -> None:
        """Pass events on, in order."""
        with self.lock:
            for event in events:
                self.history.add_event(event)
                if type(event) is Alarm:
                    self.manager.handle(event, time.monotonic())
                    if event.state == "on":
                        self._active[event.name] = event
                    else:
                        self._active.pop(event.name, None)
                for output in self.outputs:
                    output.event(event)

    @property
    def output_fault(self) -> str:
        """What is wrong with the first failing output; empty if all is well."""
        return next((fault for output in self.outputs if (fault := output.fault)), "")

    def is_on(self, name: str) -> bool:
        """Whether the alarm `name` is on."""
        return name in self._active

    def set_fault(self, name: str, evidence: str, now: float) -> None:
        """Switch one of the bed's own alarms on, or off if there is no `evidence`."""
        with self.lock:
            if bool(evidence) != self.is_on(name):
                priority = PRIORITIES[name]
                self.publish(
                    [Alarm(now, now, name, "on" if evidence else "off", priority, evidence)]
                )

    def end_alarms(self, now: float, keep: str = "") -> None:
        """Give every alarm that is still on its `off`."""
        with self.lock:
            active = [on for on in self._active.values() if on.name != keep]
            self.publish([Alarm(now, now, on.name, "off", on.priority) for on in active])

"""Count a recording's beats by class, and list its alarms.

python examples/count_beats.py mitdb/208
"""

import sys
from collections import Counter

from rtmonitor import Alarm, Beat, Monitor, Relabel
from rtmonitor_replay import open_recording

recording = open_recording(sys.argv[1])
monitor = Monitor(recording.fs, len(recording.leads), calibrated=recording.calibrated)
events = [event for piece in recording.pieces() for event in monitor.push(piece)]
events += monitor.finish()

# A Relabel has the time of the beat that it corrects, so the last label at each time is final.
labels = {event.time: event.label for event in events if isinstance(event, Beat | Relabel)}
for label, count in Counter(labels.values()).most_common():
    print(f"{count} {label} beats")

for event in events:
    if isinstance(event, Alarm) and event.state == "on" and event.priority != "low":
        print(f"{event.time:7.1f} s  {event.name}: {event.evidence}")

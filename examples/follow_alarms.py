"""React to a running monitor from another program, through its event log.

rtmonitor demo --headless --events - | python examples/follow_alarms.py
"""

import json
import sys

for line in sys.stdin:
    event = json.loads(line)
    # Later releases may add types of event, so pick out the wanted ones and pass over the rest.
    if event["type"] == "alarm" and event["priority"] == "high":
        verb = "began" if event["state"] == "on" else "ended"
        print(f"{event['name']} {verb} at {event['time']:.1f} s", flush=True)

"""The rule for a model file of an earlier release, and what it needs to know of the events."""

import numpy as np

from rtmonitor import Monitor

LEAST_AGREEMENT = 0.95  # of the beats that the release found
SAME_BEAT_S = 0.15  # EC57's matching window
LETHAL = ("asystole", "vf", "vt")


def outcome(events):
    """The beats' times and final labels, and the lethal alarms, of events in their JSON form."""
    final = {e["time"]: e["label"] for e in events if e["type"] in ("beat", "relabel")}
    onsets = [e["name"] for e in events if e["type"] == "alarm" and e["state"] == "on"]
    return {
        "times": list(final),
        "labels": "".join(final.values()),
        "lethal": [name for name in onsets if name in LETHAL],
    }


def monitored(samples, model):
    """The outcome of a model on samples at 360 Hz, shaped (n, leads)."""
    monitor = Monitor(360, samples.shape[1], model=model)
    return outcome([event.as_dict() for event in monitor.push(samples) + monitor.finish()])


def agreement(then, now):
    """The share of the beats of `then` that `now` also has, with the same final label."""
    apart = np.abs(np.subtract.outer(then["times"], now["times"]))
    same_label = np.equal.outer(list(map(ord, then["labels"])), list(map(ord, now["labels"])))
    return ((apart <= SAME_BEAT_S) & same_label).any(axis=1).mean()


def assert_holds(then, now):
    assert agreement(then, now) >= LEAST_AGREEMENT, f"{then['labels']} became {now['labels']}"
    assert now["lethal"] == then["lethal"]

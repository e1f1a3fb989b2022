"""Plain synthetic ECG, and shorthand for running a monitor over it."""

import numpy as np

from rtmonitor import Alarm, Beat, Monitor, Relabel

# Each wave: seconds from the R wave, standard deviation in seconds, mV.
SINUS = [
    (-0.17, 0.022, 0.12),
    (-0.028, 0.008, -0.1),
    (0, 0.011, 1),
    (0.03, 0.009, -0.2),
    (0.27, 0.05, 0.25),
]
PVC = [(0, 0.028, -1.4), (0.06, 0.02, -0.3), (0.26, 0.06, 0.55)]
LETHAL = {"asystole", "vf", "vt"}


def beat_times(seconds=60, bpm=72):
    return np.arange(0.5, seconds - 0.3, 60 / bpm)


def draw(beats, seconds=60, fs=360, noise=0.005):
    """`beats` are (time, waves) pairs."""
    t = np.arange(round(seconds * fs)) / fs
    ecg = np.random.default_rng(0).normal(0, noise, len(t))
    for time, waves in beats:
        near = slice(max(0, int((time - 0.5) * fs)), int((time + 0.7) * fs))
        for offset, width, height in waves:
            ecg[near] += height * np.exp(-0.5 * ((t[near] - time - offset) / width) ** 2)
    return ecg


def clean(seconds=60, fs=360, bpm=72, waves=SINUS):
    return draw([(time, waves) for time in beat_times(seconds, bpm)], seconds, fs)


def run(samples, fs=360, **options):
    monitor = Monitor(fs, 1 if np.ndim(samples) == 1 else np.shape(samples)[1], **options)
    return monitor.push(samples) + monitor.finish()


def beats(events):
    return [event for event in events if isinstance(event, Beat)]


def times(events):
    return np.array([beat.time for beat in beats(events)])


def labels(events):
    """The final labels, as a string."""
    return "".join({e.time: e.label for e in events if isinstance(e, Beat | Relabel)}.values())


def alarms(events):
    return {event.name for event in events if isinstance(event, Alarm)}


def assert_beats_at(events, expected, since=0, until=np.inf, within=0.01):
    found, expected = times(events), np.asarray(expected)
    found, expected = (t[(since < t) & (t < until)] for t in (found, expected))
    assert len(found) == len(expected) > 0
    np.testing.assert_allclose(found, expected, atol=within)

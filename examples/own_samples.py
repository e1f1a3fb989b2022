"""Monitor samples that your own code acquires, with your own alarm limits.

python examples/own_samples.py
"""

import numpy as np

from rtmonitor import Alarm, Monitor, Settings

FS = 250  # samples a second


def read_device():
    """Stands in for a device: blocks of 0.1 s in ADC counts, at 75 bpm and later at 50."""
    seconds = np.arange(60 * FS) / FS
    interval = np.where(seconds < 24, 0.8, 1.2)
    since_beat = seconds % interval - 0.4
    qrs = 300 * np.exp(-((since_beat / 0.015) ** 2))
    t_wave = 60 * np.exp(-(((since_beat - 0.25) / 0.05) ** 2))
    noise = np.random.default_rng(0).normal(0, 2, len(seconds))
    yield from np.split(np.round(512 + qrs + t_wave + noise), 600)


# The samples are not millivolts, so they are declared uncalibrated.
monitor = Monitor(FS, calibrated=False, settings=Settings(brady_bpm=55))
for number, block in enumerate(read_device(), 1):
    for event in monitor.push(block):
        if isinstance(event, Alarm):
            print(f"{event.emitted:4.0f} s  {event.name} {event.state}")
    status = monitor.status
    if number % 100 == 0 and status.rate is not None:
        print(f"{status.time:4.0f} s  {status.rate:.0f} bpm")

"""Weeks of signal through one Monitor: are cost, memory and labels the same at the end?

python -m tests.benchmarks.bench_endurance [DAYS [HZ]]

The input is one hour, repeated: SleepECG's five minutes of real ECG, with a gap and with noise.
The default is 30 days at 360 Hz. Five days at 10000 Hz pass 2³² input samples. It exits with 1 if
a check fails.
"""

import sys
import time

import numpy as np
import psutil
import sleepecg

from rtmonitor import Beat, Monitor, Relabel

SAME_LABELS = 0.995  # templates carry on from hour to hour, so a doubtful beat may flip
NEAR = 18  # samples at 360 Hz: a template may come to centre on another part of the QRS
SLOWER = 1.25
GROWTH_MB = 5


def an_hour(fs):
    ecg = np.tile(sleepecg.get_toy_ecg()[0], 12)
    ecg[360 * 600 : 360 * 660] += np.random.default_rng(0).normal(0, 1, 360 * 60)
    hour = np.interp(np.arange(3600 * fs) / fs, np.arange(len(ecg)) / 360, ecg)
    hour[1800 * fs : 1810 * fs] = np.nan
    return hour


def main():
    days, fs = (
        int(sys.argv[n]) if len(sys.argv) > n else usual for n, usual in ((1, 30), (2, 360))
    )
    monitor, hour, costs, memory, labels = Monitor(fs), an_hour(fs), [], [], {}
    for number in range(24 * days):
        start = time.process_time()
        events = monitor.push(hour)
        costs.append(time.process_time() - start)
        memory.append(psutil.Process().memory_info().rss / 1e6)
        # The first hour begins with learning, so the second is the one to compare with.
        if number in (1, 24 * days - 1):
            labels[number] = {
                round((event.time - 3600 * number) * 360): event.label
                for event in events
                if isinstance(event, Beat | Relabel)
            }
    early, late = labels.values()
    pairs = [(at, at + by) for at in early for by in range(-NEAR, NEAR + 1) if at + by in late]
    same = sum(early[a] == late[b] for a, b in pairs) / (len(early) + len(late) - len(pairs))
    shift = np.median([abs(b - a) for a, b in pairs]) / 0.36
    first, last = np.median(costs[:12]), np.median(costs[-12:])
    print(f"{days} days at {fs} Hz: {24 * days * len(hour):,} samples")
    print(f"cost of an hour: {first * 1e3:.0f} ms at the start, {last * 1e3:.0f} ms at the end")
    print(f"memory: {memory[3]:.1f} MB at the start, {memory[-1]:.1f} MB at the end")
    print(f"beats with the same label: {same:.2%} of {len(early)}")
    print(f"median shift of their R marks: {shift:.1f} ms")
    return same < SAME_LABELS or last > SLOWER * first or memory[-1] > memory[3] + GROWTH_MB


if __name__ == "__main__":
    sys.exit(int(main()))

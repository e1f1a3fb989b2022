"""How many live two-lead beds one core carries, in 40 ms blocks through ring and alarms.

python -m tests.benchmarks.bench_beds
"""

import argparse
import time

import numpy as np
from sleepecg import get_toy_ecg

from rtmonitor import Monitor
from rtmonitor.live.bed import Bed
from rtmonitor_drivers import SignalInfo

FS, BLOCK_S = 360, 0.04
WARM_UP_BLOCKS = 100  # the engine learns for its first seconds


class Ready:
    """A source whose next block is always there, or comes on time if `paced`."""

    def __init__(self, blocks, first, paced=False):
        self._blocks, self._next, self._due = blocks, first, 0.0
        if paced:
            self.read = self._read_on_time

    def open(self):
        return SignalInfo("benchmark", FS, ("II", "V1"))

    def read(self, timeout):
        self._next += 1
        return self._blocks[self._next % len(self._blocks)]

    def _read_on_time(self, timeout):
        now = time.monotonic()
        self._due = (self._due or now + self._next % 40 / 1000) + BLOCK_S
        time.sleep(max(self._due - now, 0))
        return Ready.read(self, timeout)

    def close(self):
        pass


def cut():
    """MIT-BIH 208, a third of whose beats are ventricular, and a second lead made from it."""
    ecg = np.float32(get_toy_ecg()[0])
    leads = np.column_stack([ecg, -0.5 * np.roll(ecg, 2)])
    edges = np.arange(BLOCK_S * FS, len(ecg), BLOCK_S * FS).round().astype(int)
    return np.split(leads, edges)


def in_turn(steps, rounds):
    """CPU seconds a block. Taking the beds in turn makes each find the caches cold."""
    for timed in (WARM_UP_BLOCKS, rounds):
        began = time.process_time()
        for _ in range(timed):
            for step in steps:
                step()
    return (time.process_time() - began) / rounds / len(steps)


def engine_only(sources, rounds):
    def stepper(source):
        push, read = Monitor(FS, 2).push, source.read
        return lambda: push(read(0))

    return in_turn([stepper(source) for source in sources], rounds)


def whole_beds(sources, rounds):
    def stepper(source):
        bed = Bed(source, "bed")
        bed.open()
        return lambda: (bed.acquisition.timeline.add(source.read(0)), bed.analysis.step())

    return in_turn([stepper(source) for source in sources], rounds)


def threaded(sources, seconds):
    beds = [Bed(source, "bed").start() for source in sources]
    time.sleep(WARM_UP_BLOCKS * BLOCK_S)
    began, signal = time.process_time(), -sum(bed.time for bed in beds)
    time.sleep(seconds)
    cpu, signal = time.process_time() - began, signal + sum(bed.time for bed in beds)
    for bed in beds:
        bed.stop()
    return cpu / signal * BLOCK_S


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=500)
    parser.add_argument(
        "--threaded-beds", type=int, default=50, help="more than a core carries will swamp it"
    )
    parser.add_argument("--seconds", type=float, default=12, help="of signal a bed")
    options = parser.parse_args()
    blocks, rounds = cut(), round(options.seconds / BLOCK_S)

    def sources(count, paced=False):
        return [Ready(blocks, bed * 137, paced) for bed in range(count)]

    for title, count, cost in (
        ("Monitor.push alone", options.beds, engine_only(sources(options.beds), rounds)),
        ("Whole beds, taken in turn", options.beds, whole_beds(sources(options.beds), rounds)),
        (
            "Whole beds, two threads each",
            options.threaded_beds,
            threaded(sources(options.threaded_beds, paced=True), options.seconds),
        ),
    ):
        print(f"{title:<30}{cost * 1e6:6.1f} µs a block {BLOCK_S / cost:6.0f} beds a core", end="")
        print(f"  (measured on {count})")


if __name__ == "__main__":
    main()

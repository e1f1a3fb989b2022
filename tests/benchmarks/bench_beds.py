"""How many live two-lead beds one core carries, as `rtmonitor watch --headless` runs them.

python -m tests.benchmarks.bench_beds [--beds 300] [--record] [--sources replay lsl]

Each LSL stream comes from another process, in blocks of 40 ms. The cost is all the CPU time of the
`watch` process, liblsl's threads and the event log included, over the signal that it analysed.
"""

import argparse
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import wfdb
from sleepecg import get_toy_ecg

from rtmonitor import Monitor
from rtmonitor_drivers.lsl import library

FS, BLOCK_S = 360, 0.04
WARM_UP_BLOCKS = 100  # the engine learns for its first seconds
START_S = 180


def two_leads():
    """MIT-BIH 208, a third of whose beats are ventricular, and a second lead made from it."""
    ecg = np.float32(get_toy_ecg()[0])
    return np.column_stack([ecg, -0.5 * np.roll(ecg, 2)])


def blocks():
    ecg = two_leads()
    return np.split(ecg, np.arange(BLOCK_S * FS, len(ecg), BLOCK_S * FS).round().astype(int))


def engine_only(beds, seconds):
    """CPU seconds for a second of signal. Taking the beds in turn keeps the caches cold."""
    monitors, cut, done = [Monitor(FS, 2) for _ in range(beds)], blocks(), 0
    for rounds in (WARM_UP_BLOCKS, round(seconds / BLOCK_S)):
        began = time.process_time()
        for number in range(done, done + rounds):
            for bed, monitor in enumerate(monitors):
                monitor.push(cut[(bed * 137 + number) % len(cut)])
        done += rounds
    return (time.process_time() - began) / (rounds * BLOCK_S * beds)


def send(names):
    library.keep_quiet()
    lsl, cut, outlets = library.load(), blocks(), []
    for name in names:
        info = lsl.StreamInfo(name, "ECG", 2, FS, "float32", name)
        info.set_channel_labels(["II", "V1"])
        outlets.append(lsl.StreamOutlet(info))
    began, number = time.monotonic(), 0
    while True:
        number += 1
        time.sleep(max(began + number * BLOCK_S - time.monotonic(), 0))
        for bed, outlet in enumerate(outlets):
            outlet.push_chunk(cut[(bed * 135 + number) % len(cut)])


def lsl_beds(folder, beds, stack):
    # liblsl has ports for 32 streams unless it is given more.
    loopback = (Path(__file__).parents[1] / "lsl_api.cfg").read_text()
    ports = f"[ports]\nMulticastPort = 18571\nBasePort = 18572\nPortRange = {beds + 8}"
    (folder / "lsl_api.cfg").write_text(loopback.replace("[ports]", ports))
    os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
    names = [f"{folder.name}-{bed}" for bed in range(beds)]
    sender = multiprocessing.get_context("spawn").Process(target=send, args=[names])
    sender.start()
    stack.callback(sender.join)
    stack.callback(sender.kill)
    return [f"source = 'lsl:{name},units=mV'" for name in names]


def replayed_beds(folder, beds, stack):
    ecg, units = np.tile(two_leads(), (4, 1)), ["mV"] * 2
    wfdb.wrsamp("208", FS, units, ["II", "V1"], ecg, fmt=["16"] * 2, write_dir=str(folder))
    return ["record = '208'"] * beds


class Progress:
    """How far each bed has come, by its beats in the event log."""

    def __init__(self, log):
        self._log, self._unread = log, ""
        self.analysed, self.faults = {}, 0

    def update(self):
        *lines, self._unread = (self._unread + self._log.read()).split("\n")
        for event in map(json.loads, lines):
            if event["type"] == "beat":
                self.analysed[event["bed"]] = event["emitted"]
            technical = event.get("name") in ("no_signal", "monitor_fault", "recording_failed")
            self.faults += technical and event["state"] == "on"
        return sum(self.analysed.values())


def watched(make_beds, options):
    """CPU seconds for a second of signal, the share of real time that was kept, faults, and MB."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        beds = make_beds(folder, options.beds, stack)
        (folder / "ward.toml").write_text("".join(f"[[bed]]\n{bed}\n" for bed in beds))
        progress = Progress(stack.enter_context((folder / "log").open("w+")))
        command = [sys.executable, "-m", "rtmonitor", "watch", "--headless"]
        command += ["--beds", folder / "ward.toml", "--events", folder / "log"]
        command += ["--record", folder / "records"] * options.record
        watch = stack.enter_context(psutil.Popen(command, stdout=subprocess.DEVNULL))
        stack.callback(watch.kill)
        deadline = time.monotonic() + START_S
        while len(progress.analysed) < options.beds:
            if watch.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"only {len(progress.analysed)} beds started")
            time.sleep(1)
            progress.update()
        time.sleep(5)

        def reading():
            signal = progress.update()
            return np.array([sum(watch.cpu_times()[:2]), signal, time.monotonic(), progress.faults])

        before = reading()
        time.sleep(options.seconds)
        cpu, signal, seconds, faults = reading() - before
        return cpu / signal, signal / seconds / options.beds, faults, watch.memory_info().rss / 1e6


def main():
    sources = {"replay": replayed_beds, "lsl": lsl_beds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=30, help="to measure for")
    parser.add_argument("--record", action="store_true", help="record every bed as well")
    parser.add_argument("--sources", nargs="+", choices=sources, default=list(sources))
    options = parser.parse_args()
    files = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 65536)
    resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))  # for the senders

    def line(title, cost):
        return f"{title:<20}{cost * BLOCK_S * 1e6:6.1f} µs for 40 ms {1 / cost:6.0f} beds a core"

    print(line("Monitor.push alone", engine_only(options.beds, 4)), flush=True)
    for name in options.sources:
        cost, kept, faults, memory = watched(sources[name], options)
        notes = (
            f"{options.beds} beds, {kept:.0%} of real time, {faults:.0f} faults, {memory:.0f} MB"
        )
        print(f"{line(f'watch, {name}', cost)}  ({notes})", flush=True)


if __name__ == "__main__":
    main()

"""Endurance: 16 LSL beds and a serial one in the window, recording, while senders fail.

python -m tests.benchmarks.bench_ward [--minutes 20]

Senders are killed and restarted, or stalled and resumed. Afterwards the log and the recordings are
checked: every fault alarmed, every bed back, every sample recorded in order or in a reported gap,
and every record as long as the time that passed. In a run of 15 minutes or more, memory must have
levelled off once the ten minutes of history that a bed keeps are full.
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import wfdb

from rtmonitor import Monitor
from rtmonitor.storage.eventlog import read_events
from rtmonitor_replay import open_recording
from rtmonitor_replay.emulator.front_end import FrontEnd
from rtmonitor_replay.simulator import Scene, SimulatedPatient

RTMONITOR = [sys.executable, "-m", "rtmonitor"]
FS = 250  # an Olimex board's, so that no bed's samples are resampled
FAULT_EVERY_S = 5
OUTAGES_S = (4, 12)  # on both sides of the silence after which a driver reconnects
ALARM_S = 3
BACK_S = 30
CLOCK_S = 1.5  # by which a bed's time may have left the clock's, after all its gaps
FILLING_S, JUDGED_S = 11 * 60, 4 * 60
GROWTH_MB_A_MINUTE = 0.3
MATCHED = 100  # samples that tell where in the looped record a stretch begins


@dataclass
class Fault:
    kind: str
    began: float
    until: float
    mended: float | None = None
    alarmed: float | None = None
    back: float | None = None


class Sender:
    def __init__(self, name, record, device):
        self.name, self.faults, self.beats = name, [], 0
        self.delays = []  # for each beat, the clock less the time at which it was decided
        self._command = [*RTMONITOR, "emulate", record, "--loop", "--as", *device]
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            self._command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )

    @property
    def fault(self):
        return self.faults[-1] if self.faults and not self.faults[-1].back else None

    def fail(self, kind, now, outage):
        self.faults.append(Fault(kind, now, now + outage))
        self.process.send_signal(signal.SIGKILL if kind == "killed" else signal.SIGSTOP)
        if kind == "killed" and "--link" in self._command:
            # As an unplugged port does. Another program may be given its pseudo-terminal.
            Path(self._command[-1]).unlink()

    def mend_if_due(self, now):
        if (fault := self.fault) and not fault.mended and now > fault.until:
            fault.mended = now
            if fault.kind == "killed":
                self.process.communicate()
                self.start()
            else:
                self.process.send_signal(signal.SIGCONT)

    def hear(self, event, now):
        if event["type"] == "beat":
            self.beats += 1
            self.delays.append(now - event["emitted"])
        if fault := self.fault:
            if (event.get("name"), event.get("state")) == ("no_signal", "on"):
                fault.alarmed = fault.alarmed or now
            elif event["type"] == "beat" and fault.mended:
                fault.back = now


def torment(senders, watch, log, seconds):
    """Returns the time from the last bed's first beat on, and rows of seconds and MB in use."""
    by_name, chance = {sender.name: sender for sender in senders}, random.Random(0)
    launched, began, next_fault, memory, unread = time.monotonic(), None, 0.0, [], ""
    while watch.poll() is None:
        time.sleep(0.02)
        now = time.monotonic()
        *lines, unread = (unread + log.read()).split("\n")
        for event in map(json.loads, lines):
            by_name[event["bed"]].hear(event, now)
        for sender in senders:
            sender.mend_if_due(now)
        well = [sender for sender in senders if sender.beats and not sender.fault]
        if began is not None and now - began >= len(memory):
            memory.append((now - began, psutil.Process(watch.pid).memory_info().rss / 1e6))
        if began is None:
            if len(well) == len(senders):
                began = now
            elif now - launched > 2 * BACK_S:
                sys.exit(f"only {len(well)} beds started")
        elif now - began < seconds:
            if now > next_fault and well:
                # The serial bed is the last; it gets every fifth fault.
                count = sum(len(sender.faults) for sender in senders)
                victim = well[-1] if count % 5 == 0 else chance.choice(well)
                victim.fail(("killed", "stalled")[count % 2], now, chance.uniform(*OUTAGES_S))
                next_fault = now + FAULT_EVERY_S
        elif len(well) == len(senders) or now - began > seconds + OUTAGES_S[1] + BACK_S:
            return now - began, np.array(memory)
    sys.exit("the monitor ended by itself")


def audit(sender, folder, sent, seconds):
    """What is wrong with one bed's recording."""
    headers = list(folder.glob(f"{sender.name}_*.hea"))
    if len(headers) != 1:
        yield f"{len(headers)} records"
        return
    samples = wfdb.rdrecord(headers[0].with_suffix("")).p_signal
    events = list(read_events(headers[0].with_suffix(".events.jsonl")))
    silences = [event["time"] for event in events if event.get("name") == "no_signal"]
    reported = list(zip(silences[::2], silences[1::2], strict=True))
    if len(samples) / FS < seconds:
        yield f"{len(samples) / FS:.1f} s recorded of {seconds:.1f}"
    if len(reported) != len(sender.faults):
        yield f"{len(reported)} no_signal alarms for {len(sender.faults)} faults: {reported}"
    if abs(drift := min(sender.delays[-10:]) - min(sender.delays[:10])) > CLOCK_S:
        yield f"its time ends {drift:.1f} s behind the clock"
    for event in events:
        if event.get("priority") == "high" or event.get("name") == "recording_failed":
            yield f"{event['name']} {event['state']} at {event['time']} s"
    edges = [0, *np.flatnonzero(np.diff(np.isnan(samples[:, 0]))) + 1, len(samples)]
    for start, stop in pairwise(edges):
        where = f"{start / FS:.2f} to {stop / FS:.2f} s"
        if not np.isnan(samples[start, 0]):
            if not is_unbroken(samples[start:stop], sent):
                yield f"{where} is not what was sent"
        elif not any(on - 0.5 <= start / FS and stop / FS <= off + 0.5 for on, off in reported):
            yield f"the gap from {where} was not reported"


def is_unbroken(samples, sent):
    starts = np.arange(len(sent))
    for offset, sample in enumerate(samples[:MATCHED]):
        starts = starts[np.abs(sent[(starts + offset) % len(sent)] - sample).max(axis=1) < 1e-4]
    indices = np.arange(len(samples))
    return any(np.allclose(samples, sent[(s + indices) % len(sent)], atol=1e-4) for s in starts)


def report(senders, folder, record, seconds, memory):
    recording = open_recording(record)
    counts = np.rint(FrontEnd(recording, FS).read() * np.float32(200)) + 512
    problems = [
        f"{sender.name}: {problem}"
        for sender in senders
        for problem in audit(
            sender, folder, counts / 200 if sender is senders[-1] else recording.read(), seconds
        )
    ]
    faults = [fault for sender in senders for fault in sender.faults]
    alarmed = [fault.alarmed - fault.began for fault in faults if fault.alarmed]
    back = [fault.back - fault.mended for fault in faults if fault.back]
    print(f"{len(senders)} beds, {seconds / 60:.1f} min, {len(faults)} faults")
    print(f"alarmed: {len(alarmed)}, at the latest after {max(alarmed, default=0):.2f} s")
    print(f"back: {len(back)}, the first beat at the latest after {max(back, default=0):.1f} s")
    print(f"memory, MB each minute: {' '.join(f'{mb:.0f}' for mb in memory[::60, 1])}")
    if seconds >= FILLING_S + JUDGED_S:
        growth = 60 * np.polyfit(*memory[memory[:, 0] > FILLING_S].T, 1)[0]
        print(f"memory grows by {growth:.2f} MB a minute after minute {FILLING_S // 60}")
        if growth > GROWTH_MB_A_MINUTE:
            problems.append("memory has not levelled off")
    if len(alarmed) < len(faults) or max(alarmed) > ALARM_S:
        problems.append(f"a fault was not alarmed within {ALARM_S} s")
    problems += [
        f"{sender.name} did not come back after its fault {len(sender.faults)}: {sender.fault.kind}"
        for sender in senders
        if sender.fault
    ]
    print("\n".join(problems) or "every sample is recorded in order or lies in a reported gap")
    return bool(problems)


def run(folder, options):
    record = str(folder / "patient")
    # Whole beats, so that the loop's seam is no arrhythmia; and noise, so that no two are alike.
    patient = SimulatedPatient([Scene("sinus", 130, rate=72, noise=0.02)], fs=FS)
    beats = patient.annotations().time
    ecg = patient.read(*(round((beats[index] + 0.5) * FS) for index in (1, -5)))
    wfdb.wrsamp("patient", FS, ["mV"] * 2, ["II", "V1"], ecg, fmt=["16"] * 2, write_dir=str(folder))
    senders = [
        Sender(f"L{number:02}", record, ["lsl", "--name", f"{folder.name}-{number}"])
        for number in range(1, options.lsl_beds + 1)
    ]
    senders.append(Sender("Serial", record, ["olimex", "--link", str(folder / "port")]))
    watch = None
    try:
        (folder / "ward.toml").write_text(
            "".join(
                f"[[bed]]\nname = '{s.name}'\nsource = '{s.process.stdout.readline().strip()}'\n"
                for s in senders
            )
        )
        with (folder / "log").open("w+") as log:
            outputs = ["--events", log.name, "--record", folder / "records"]
            watch = subprocess.Popen(
                [*RTMONITOR, "watch", "--beds", folder / "ward.toml", *outputs]
            )
            seconds, memory = torment(senders, watch, log, options.minutes * 60)
        watch.terminate()
        if watch.wait(60):
            sys.exit(f"the monitor ended with status {watch.returncode}")
    finally:
        for process in filter(None, [watch, *(sender.process for sender in senders)]):
            process.kill()
            process.communicate()
    return report(senders, folder / "records", record, seconds, memory)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="during which faults begin")
    parser.add_argument("--lsl-beds", type=int, default=16)
    options = parser.parse_args()
    os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "lsl_api.cfg")
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    Monitor(FS)  # compiles if need be
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(run(Path(folder), options))


if __name__ == "__main__":
    main()

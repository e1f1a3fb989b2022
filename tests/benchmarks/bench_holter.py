"""A day of two leads at 360 Hz, and ten days, from file to annotations.

Run with `python -m tests.benchmarks.bench_holter`. It times the whole `rtmonitor analyze` command,
start-up and event log included, on five minutes of a real ECG repeated. The ten days need 1.3 GB
of temporary disk. The exit status says whether the limits hold.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sleepecg import get_toy_ecg

FS = 360
MAX_DAY_SECONDS, MAX_DAY_MB = 10, 300
MAX_TENFOLD_RATIO, MAX_TENFOLD_MB = 11, 700


def write_record(folder, hours):
    """In format 212, like the MIT-BIH records. The second lead is a blurred, inverted first."""
    first = np.rint(200 * np.asarray(get_toy_ecg()[0])).astype(int)
    second = -np.convolve(first, np.ones(5), "same").astype(int) // 8
    packed = np.stack([first, (first >> 8 & 15) | (second >> 8 << 4), second], axis=1)
    content = (packed & 255).astype(np.uint8).tobytes()
    repeats = round(hours * 3600 * FS / len(first))
    with (folder / "holter.dat").open("wb") as file:
        for _ in range(repeats):
            file.write(content)
    signals = "".join(f"holter.dat 212 200 12 0 0 0 0 {lead}\n" for lead in ("MLII", "V1"))
    (folder / "holter.hea").write_text(f"holter 2 {FS} {repeats * len(first)}\n{signals}")
    return folder / "holter"


def measure(hours, *options):
    """Wall seconds, processor seconds and peak megabytes of one run."""
    with tempfile.TemporaryDirectory() as folder:
        record = write_record(Path(folder), hours)
        command = [sys.executable, "-m", "rtmonitor", "analyze", record, "--out", folder, *options]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        wall = time.perf_counter() - start
    if process.returncode:
        sys.exit("rtmonitor analyze failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return wall, usage.ru_utime + usage.ru_stime, megabytes


def shown(title, figures):
    print(f"{title:<24}{figures[0]:8.2f} s{figures[1]:8.2f} s CPU{figures[2]:7.0f} MB", flush=True)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--day-only", action="store_true", help="leave out the ten days")
    options = parser.parse_args()
    measure(1 / 12)  # compiles, if need be
    day = shown("24 hours, median of 3", np.median([measure(24) for _ in range(3)], axis=0))
    shown("24 hours with --report", measure(24, "--report"))
    held = day[0] < MAX_DAY_SECONDS and day[2] < MAX_DAY_MB
    if not options.day_only:
        tenfold = shown("240 hours", measure(240))
        print(f"Ten times the length takes {tenfold[0] / day[0]:.1f} times as long")
        held &= tenfold[0] <= MAX_TENFOLD_RATIO * day[0] and tenfold[2] < MAX_TENFOLD_MB
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())

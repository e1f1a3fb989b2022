"""The whole engine beside other programs' QRS detectors, on one lead and one core.

python -m tests.benchmarks.bench_engine [DATA]

With the databases, it uses the first lead of MIT-BIH's 44 unpaced records; without, the five
minutes that SleepECG ships. Each program gets each record in one call, in turn, three times, and
its best time counts.
"""

import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np
import sleepecg

from rtmonitor import Monitor
from rtmonitor.engine.dsp import atrous
from rtmonitor.engine.dsp.signal import FRAME, HISTORY, SIGNAL
from rtmonitor.scoring import databases

FS = 360
REPEATS = 3
SLOW_RECORDS = 4  # XQRS takes seconds for each


def whole_engine(ecg):
    monitor = Monitor(FS)
    return monitor.push(ecg) + monitor.finish()


@numba.njit
def _banks(state, ecg):
    lead = state[0].lead[0]
    for start in range(0, len(ecg) - FRAME, FRAME):
        frame = ecg[start : start + FRAME]
        for i in range(FRAME):
            lead.ecg[HISTORY + i] = frame[i]
        atrous.symlet_bank(lead, HISTORY, HISTORY + FRAME)
        atrous.spline_bank(lead, HISTORY, HISTORY + FRAME)


def neurokit(ecg):
    import neurokit2

    return neurokit2.ecg_peaks(neurokit2.ecg_clean(ecg, FS), FS)


def xqrs(ecg):
    from wfdb import processing

    return processing.xqrs_detect(ecg, FS, verbose=False)


def recordings():
    data = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("RTMONITOR_DATA")
    if not data:
        return [np.array(sleepecg.get_toy_ecg()[0], dtype=float)]
    return [
        databases.load_signal(Path(data), "mitdb", record).samples[:, 0].astype(float)
        for record in sorted(databases.DS1 + databases.DS2)
    ]


def main():
    programs = {
        "rtmonitor, whole engine": whole_engine,
        "rtmonitor, filter banks alone": lambda ecg: _banks(np.zeros(1, SIGNAL), ecg),
        "SleepECG": lambda ecg: sleepecg.detect_heartbeats(ecg, FS),
        "NeuroKit2": neurokit,
        "wfdb XQRS": xqrs,
    }
    if not find_spec("neurokit2"):
        print('NeuroKit2 is left out; pip install ".[bench]" adds it.')
        del programs["NeuroKit2"]
    signals = recordings()
    seconds, samples = dict.fromkeys(programs, 0.0), dict.fromkeys(programs, 0)
    for program in programs.values():
        program(signals[0][: 30 * FS])
    for number, ecg in enumerate(signals):
        for name, program in programs.items():
            if program is xqrs and number >= SLOW_RECORDS:
                continue
            took = []
            for _ in range(1 if program is xqrs else REPEATS):
                start = time.perf_counter()
                program(ecg)
                took.append(time.perf_counter() - start)
            seconds[name] += min(took)
            samples[name] += len(ecg)
    cost = {name: seconds[name] / samples[name] * 1e9 for name in programs}
    for name, nanoseconds in cost.items():
        print(f"{name:32}{nanoseconds:8.1f} ns a sample")
    print(f"SleepECG's time over ours: {cost['SleepECG'] / cost['rtmonitor, whole engine']:.2f}")


if __name__ == "__main__":
    main()

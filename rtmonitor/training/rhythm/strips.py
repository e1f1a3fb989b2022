"""Annotated ECG as the waveform detector sees it, with what each moment may be called."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.dsp.condition import BASELINE_POLE, MAINS_TAPS
from rtmonitor.engine.findings import ENGINE_HZ, F, V
from rtmonitor.engine.rhythm.waves import INPUT_HZ
from rtmonitor.scoring import databases
from rtmonitor.scoring.annotations import Annotations, Span
from rtmonitor.scoring.runs import stretches

DATABASES = ("mitdb", "svdb", "cudb", "vfdb", "icu-alarms", "qtdb", "cpsc2021")
NOISE_TEST_SOURCES = ("118", "119")  # nstdb is these plus noise, so they get none here

# A reference often rules classes out without naming one, so a label is a set of bits.
ORGANISED, TACHYCARDIA, FIBRILLATION, ARTEFACT = 1, 2, 4, 8
UNKNOWN = 0
HARMLESS = ORGANISED | ARTEFACT

VT_RR_S = 0.6
VT_BEATS = 4
ICU_LAST_S = 14  # the bedside monitor alarms within 10 s of an onset
SHOCK_S = 8.0  # after VF, the amplifier recovers and the rhythm is anyone's guess


@dataclass(frozen=True)
class Strip:
    """One record at INPUT_HZ."""

    database: str
    record: str
    ecg: Floats
    """Shape (leads, n)."""
    allowed: NDArray[np.uint8]
    """Per sample."""
    beats: NDArray[np.intp]
    labels: NDArray[np.int8]
    alarm: str = ""
    """What a bedside monitor rightly raised at the end."""


def condition(samples: Floats, fs: float) -> Floats:
    """The engine's 0.5 to 32 Hz filters without their delay, from (n, leads) to (leads, m)."""
    from scipy import signal

    steps = np.nan_to_num(np.diff(samples, axis=0, prepend=samples[:1]))  # level through gaps
    ratio = Fraction(ENGINE_HZ / fs).limit_denominator(1000)
    raw = signal.resample_poly(steps.cumsum(axis=0).T, *ratio.as_integer_ratio(), 1, padtype="edge")
    taps = np.r_[MAINS_TAPS[:0:-1], MAINS_TAPS]
    wide = np.array([np.convolve(lead, taps, "same") for lead in raw])
    ecg = signal.lfilter([1, -1], [1, -BASELINE_POLE], wide)
    return np.ascontiguousarray(ecg[:, :: ENGINE_HZ // INPUT_HZ], np.float32)


def load(data: databases.Folder, database: str, record: str) -> Strip:
    signal = databases.load_signal(data, database, record)
    ecg = condition(signal.samples, signal.fs)
    if database != "icu-alarms":
        reference = databases.load_reference(data, database, record)
        beats = np.round(reference.times * INPUT_HZ).astype(np.intp)
        allowed = _allowed(database, reference, ecg.shape[1])
        return Strip(database, record, ecg, allowed, beats, reference.labels)
    alarm, true = databases.icu_verdict(data, record)
    allowed = np.zeros(ecg.shape[1], np.uint8)
    last = allowed[-ICU_LAST_S * INPUT_HZ :]
    if true and alarm == "extreme_tachy":
        last[:] = ORGANISED | TACHYCARDIA
    elif not true and alarm == "vf":  # some of these are VT
        last[:] = HARMLESS | TACHYCARDIA
    elif not (true and alarm in ("vt", "vf", "asystole")):
        last[:] = HARMLESS
    nothing = np.zeros(0, np.intp)
    return Strip(database, record, ecg, allowed, nothing, np.zeros(0, np.int8), alarm * true)


def _allowed(database: str, reference: Annotations, length: int) -> NDArray[np.uint8]:
    allowed = np.full(length, ORGANISED, np.uint8)

    def mark(spans: list[Span], classes: int) -> None:
        for start, end in spans:
            allowed[max(round(start * INPUT_HZ), 0) : round(end * INPUT_HZ)] = classes

    times = reference.times
    if database == "cudb":  # every beat is marked normal, even in VT
        allowed[:] = HARMLESS
        fast = np.diff(times) < VT_RR_S
        mark([(times[a], times[b]) for a, b in stretches(fast)], HARMLESS | TACHYCARDIA)
        lost = np.diff(np.r_[times, reference.duration]) > 3
        mark([(times[a], np.r_[times, reference.duration][b]) for a, b in stretches(lost)], UNKNOWN)
    elif database == "vfdb":
        allowed[:] = HARMLESS
        mark(reference.spans("SVTA", "AFIB", "PM", "BI", "B", "NOD"), ORGANISED)
        mark(reference.spans("HGEA", "VER"), ORGANISED | TACHYCARDIA)
        mark(reference.spans("NOISE"), UNKNOWN)
        mark(reference.spans("VT"), TACHYCARDIA | FIBRILLATION)  # much of it is polymorphic
    else:
        ventricular = np.isin(reference.labels, (V, F))
        for first, stop in stretches(
            ventricular[1:] & ventricular[:-1] & (np.diff(times) < VT_RR_S)
        ):
            if stop - first + 1 >= VT_BEATS:
                mark([(times[first] - 0.2, times[stop] + 0.3)], TACHYCARDIA)
    mark(reference.unreadable, UNKNOWN)
    if database == "cudb":
        mark([(end, end + SHOCK_S) for _, end in reference.vf], UNKNOWN)
    mark(reference.vf, FIBRILLATION)
    return allowed

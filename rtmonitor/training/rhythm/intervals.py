"""Collects what the AF network would see in each record, with the right answers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.compiled import Floats, Records, array, entry
from rtmonitor.engine.findings import ENGINE_HZ, N, S
from rtmonitor.engine.inference import mlp
from rtmonitor.engine.rhythm import af
from rtmonitor.models import file
from rtmonitor.models.weights import weights_of
from rtmonitor.scoring import databases
from rtmonitor.scoring.annotations import Annotations, Span
from rtmonitor.training.rhythm.strips import NOISE_TEST_SOURCES

LOOK_S = 3.0  # between examples
USUAL_RR_S = 0.7
NOISE_RATIO = (0.02, 0.12)  # of the QRS height
# Flutter is not AF, but calling it so harms nobody. The rest hide the atria.
LEFT_OUT = ("AFL", "NOISE", "VT", "VFL", "VF", "VFIB", "ASYS")

# svdb has no rhythm labels, and some of it is AF. Stretches like this are left out.
UNEXPLAINED_BEATS = 40
UNEVEN = 0.06  # natural log of the ratio of two intervals between normal beats
UNEVEN_SHARE = 0.4
ECTOPIC_SHARE = 0.1

_Times = NDArray[np.float64]


class TrainingRows(NamedTuple):
    """One record's examples."""

    features: Floats
    """The P-wave signs are NaN where the record has no signal."""
    fibrillating: NDArray[np.bool_]
    settled: _Times
    """Beats since AF last began or ended, roughly."""


def joined(parts: list[TrainingRows]) -> TrainingRows:
    return TrainingRows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@entry(array(af.AF), array("f8"), array("f4", 2), sources=("rhythm/af.py", "dsp"))
def _describe(state: Records, intervals: _Times, features: Floats) -> None:
    for beat in range(len(intervals)):
        af.note_interval(state[0], intervals[beat])
        for i in range(af.COUNT):
            features[beat, i] = state[0].features[i] if i % af.SIGNS < af.INTERVAL_SIGNS else np.nan


def from_beat_times(data: databases.Folder, record: str) -> TrainingRows:
    """A record of `afdb`."""
    times = databases.load_reference(data, "afdb", record, "qrs").times
    usable = np.diff(times) < af.LONGEST_RR_S
    features = np.empty((usable.sum(), af.COUNT), np.float32)
    _describe(np.zeros(1, af.AF), np.diff(times)[usable], features)
    reference = databases.load_reference(data, "afdb", record)
    return _labelled(features, times[1:][usable], reference, "afdb")


def from_signal(
    data: databases.Folder, database: str, record: str, noise: Floats, rng: np.random.Generator
) -> TrainingRows:
    """The record as it is, and each lead alone, one of them with noise."""
    reference = databases.load_reference(data, database, record)
    signal = databases.load_signal(data, database, record)
    lead = rng.integers(signal.samples.shape[1])
    noisy = signal.samples[:, [lead]]
    if record not in NOISE_TEST_SOURCES:
        places = rng.integers(len(noise)) + np.arange(len(noisy)) * ENGINE_HZ / signal.fs
        height = np.ptp(np.nanpercentile(np.diff(noisy[:: round(signal.fs / 25), 0]), [1, 99]))
        size = height * np.exp(rng.uniform(*np.log(NOISE_RATIO)))
        noisy = noisy + size * noise[places.astype(np.intp) % len(noise), None]
    views = signal.samples, signal.samples[:, [lead - 1]], noisy
    return joined([_labelled(*_watch(view, signal.fs), reference, database) for view in views])


def _watch(samples: Floats, fs: float) -> tuple[Floats, _Times]:
    """The network's inputs every LOOK_S, and their times. They do not depend on its answers."""
    untaught = {"af.network": mlp.pack([(np.zeros((af.COUNT, 2)), np.zeros(2))])}
    analyser = Analyser(
        fs, samples.shape[1], weights_of(file.load(None) | untaught), calibrated=False
    )
    rhythm, block = analyser.state["rhythm"], np.array(samples, np.float64, order="C")
    state, features, times, step = rhythm["af"], [], [], round(LOOK_S * fs)
    for start in range(0, len(block), step):
        beats = state["beats"]
        list(analyser.feed(block[start : start + step]))
        if state["beats"] > max(beats, af.FIRST_BEATS):
            features.append(state["features"].copy())
            times.append(rhythm["time"])
    return np.array(features, np.float32).reshape(-1, af.COUNT), np.array(times)


def _labelled(
    features: Floats, times: _Times, reference: Annotations, database: str
) -> TrainingRows:
    times = times - af.LAG_BEATS * USUAL_RR_S
    kept = ~_within(times, reference.spans(*LEFT_OUT))
    if database == "svdb":
        kept &= ~_unexplained(reference, times)
    changes = np.array([-np.inf, *(t for span in reference.af for t in span if t > LOOK_S)])
    since = times - changes[np.searchsorted(changes, times) - 1]
    settled = since / USUAL_RR_S + af.LAG_BEATS
    return TrainingRows(features[kept], _within(times, reference.af)[kept], settled[kept])


def _within(times: _Times, spans: list[Span]) -> NDArray[np.bool_]:
    return np.asarray(np.searchsorted(np.ravel(spans), times) % 2 == 1)


def _unexplained(reference: Annotations, times: _Times) -> NDArray[np.bool_]:
    """Where the intervals are irregular and the beat labels show little atrial ectopy."""

    def share(flags: NDArray[np.bool_]) -> _Times:
        return np.convolve(flags, np.ones(UNEXPLAINED_BEATS) / UNEXPLAINED_BEATS, "same")

    normal, intervals = reference.labels == N, np.diff(reference.times)
    paired = normal[2:] & normal[1:-1] & normal[:-2]
    uneven = paired & (np.abs(np.log(intervals[1:] / intervals[:-1])) > UNEVEN)
    suspect = share(uneven) > UNEVEN_SHARE * share(paired)
    suspect &= share(reference.labels[2:] == S) < ECTOPIC_SHARE
    return np.asarray(np.interp(times, reference.times[2:], suspect) > 0)

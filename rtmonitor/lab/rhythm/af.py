"""Fits the network that tells AF from other rhythms, on the engine's own beats.

`afdb` has the most patients in AF but no signals. Its intervals borrow their P-wave signs from
other patients in the same rhythm.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.analyser import Analyser
from rtmonitor.compiled import Floats, Records, entry
from rtmonitor.findings import N, S
from rtmonitor.lab import databases
from rtmonitor.lab.annotations import Annotations, Span
from rtmonitor.lab.student import Student
from rtmonitor.models import file, network
from rtmonitor.rhythm import af

DATABASES = ("mitdb", "svdb", "qtdb", "cpsc2021", "vfdb")
HIDDEN = (24,)
WEIGHT_DECAY = 0.1
PASSES = 16
LOOK_S = 3.0  # between examples
DRAWS = 70  # a pass, times the square root of a record's examples in a rhythm
AF_WEIGHT = 1.3  # makes up for there being fewer patients in AF
INTERVALS_ONLY_WEIGHT = 0.25  # afdb's records are twenty times as long
BLIND = 0.08  # of the examples without AF get its P-wave signs: P waves can be too small to see
UNEVEN = 0.06  # natural log of the ratio of two intervals
UNEXPLAINED_BEATS = 40
NOISE_RATIO = (0.02, 0.12)  # of the QRS height
NOISE_TEST_SOURCES = ("118", "119")  # nstdb is these plus noise, so they get none here

_ATRIAL = np.flatnonzero(np.arange(af.COUNT) % af.SIGNS >= af.INTERVAL_SIGNS)


class Lessons(NamedTuple):
    """One record's examples."""

    features: Floats
    fibrillating: NDArray[np.bool_]
    has_signal: bool


def untaught() -> file.Arrays:
    """A network to run the engine with. What it says does not change its inputs."""
    return {"af.network": network.pack([(np.zeros((af.COUNT, 2)), np.array([1.0, 0.0]))])}


@entry("lab/rhythm/af.py", "rhythm/af.py", "dsp")
def _describe(state: Records, intervals: NDArray[np.float64], features: Floats) -> None:
    for beat in range(len(intervals)):
        af.note_interval(state[0], intervals[beat])
        for i in range(af.COUNT):
            features[beat, i] = state[0].features[i]


def _within(times: NDArray[np.float64], spans: list[Span]) -> NDArray[np.bool_]:
    return np.asarray(np.searchsorted(np.ravel(spans), times) % 2 == 1)


def _unexplained(reference: Annotations, times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where the intervals are irregular and the beat labels show little atrial ectopy."""
    from scipy.ndimage import uniform_filter1d

    def local(values: NDArray[np.generic]) -> NDArray[np.float64]:
        return np.asarray(uniform_filter1d(values.astype(np.float64), UNEXPLAINED_BEATS))

    normal, intervals = reference.labels == N, np.diff(reference.times)
    paired = normal[2:] & normal[1:-1] & normal[:-2]
    uneven = paired & (np.abs(np.log(intervals[1:] / intervals[:-1])) > UNEVEN)
    suspect = (local(uneven) > 0.4 * local(paired)) & (local(reference.labels[2:] == S) < 0.1)
    return np.asarray(np.interp(times, reference.times[2:], suspect) > 0)


def _labelled(
    features: Floats, times: NDArray[np.float64], reference: Annotations, database: str
) -> Lessons:
    """Flutter is left out: it is not AF, but calling it AF harms nobody."""
    times = times - af.LAG_BEATS * 0.7
    kept = ~_within(times, reference.spans("AFL", "NOISE", "VT", "VFL", "VF", "VFIB", "ASYS"))
    if database == "svdb":  # it has no rhythm labels, and some of it is AF
        kept &= ~_unexplained(reference, times)
    return Lessons(features[kept], _within(times, reference.af)[kept], database != "afdb")


def _from_intervals(data: databases.Folder, record: str) -> Lessons:
    times = databases.load_reference(data, "afdb", record, "qrs").times
    usable = np.diff(times) < af.LONGEST_RR_S
    features = np.empty((usable.sum(), af.COUNT), np.float32)
    _describe(np.zeros(1, af.AF), np.diff(times)[usable], features)
    return _labelled(
        features, times[1:][usable], databases.load_reference(data, "afdb", record), "afdb"
    )


def _watch(samples: Floats, fs: float, model: file.Arrays) -> tuple[Floats, NDArray[np.float64]]:
    """The network's inputs every LOOK_S, and their times."""
    analyser = Analyser(fs, samples.shape[1], model, calibrated=False)
    state, block = analyser.state["rhythm"]["af"], np.array(samples, np.float64, order="C")
    features, times, step = [], [], round(LOOK_S * fs)
    for start in range(0, len(block), step):
        beats = state["beats"]
        for _ in analyser.feed(block[start : start + step]):
            pass
        if state["beats"] > max(beats, af.FIRST_BEATS):
            features.append(state["features"].copy())
            times.append(analyser.state["rhythm"]["time"])
    return np.array(features, np.float32).reshape(-1, af.COUNT), np.array(times)


def _from_signal(
    data: databases.Folder, database: str, record: str, noise: Floats, rng: np.random.Generator
) -> Iterator[Lessons]:
    """The record as it is, and each lead alone, one of them with noise."""
    reference = databases.load_reference(data, database, record)
    if database == "vfdb" and not reference.af:  # its other labels say little about the atria
        return
    signal, model = databases.load_signal(data, database, record), file.load(None) | untaught()
    noisy = signal.samples[:, [lead := rng.integers(2)]]
    if record not in NOISE_TEST_SOURCES:
        places = rng.integers(len(noise)) + np.arange(len(noisy)) * 360 / signal.fs
        height = np.ptp(np.nanpercentile(np.diff(noisy[:: round(signal.fs / 25), 0]), [1, 99]))
        size = height * np.exp(rng.uniform(*np.log(NOISE_RATIO)))
        noisy = noisy + size * noise[places.astype(np.intp) % len(noise), None]
    views = [
        _labelled(*_watch(samples, signal.fs, model), reference, database)
        for samples in (signal.samples, signal.samples[:, [1 - lead]], noisy)
    ]
    features, fibrillating, _ = zip(*views, strict=True)
    yield Lessons(np.concatenate(features), np.concatenate(fibrillating), True)


def collect(
    data: databases.Folder, held_out: int | None, progress: Callable[[float], None], seed: int
) -> dict[tuple[str, str], Lessons]:
    chosen = [
        (database, record)
        for database in (*DATABASES, "afdb")
        for record in databases.records(data, database, "fit")
        if databases.fold_of(database, record) != held_out
    ]
    noise = sum(databases.load_signal(data, "nstdb", name).samples[:, 0] for name in ("em", "ma"))
    noise, rng, corpus = noise / np.std(noise), np.random.default_rng(seed), {}
    for done, (database, record) in enumerate(chosen):
        if database == "afdb":
            corpus[database, record] = _from_intervals(data, record)
        else:
            for lessons in _from_signal(data, database, record, noise, rng):
                corpus[database, record] = lessons
        progress(done / len(chosen))
    return corpus


def _draw(corpus: list[Lessons], rng: np.random.Generator) -> tuple[Floats, NDArray[np.int8]]:
    parts = []
    for lessons in corpus:
        for answer in (False, True):
            among = np.flatnonzero(lessons.fibrillating == answer)
            weight = (AF_WEIGHT if answer else 1) * (lessons.has_signal or INTERVALS_ONLY_WEIGHT)
            count = round(DRAWS * weight * np.sqrt(len(among)) / 4)
            chosen = lessons.features[rng.choice(among, count)]
            parts.append((chosen, np.full(count, answer), np.full(count, lessons.has_signal)))
    features, answers, has_signal = (np.concatenate(column) for column in zip(*parts, strict=True))
    looks_like_af = answers | (rng.random(len(answers)) < BLIND)
    borrowing = ~has_signal | (looks_like_af != answers)
    atrial = features[:, _ATRIAL]
    for answer in (False, True):
        takers = np.flatnonzero(borrowing & (looks_like_af == answer))
        lenders = rng.choice(np.flatnonzero(has_signal & (answers == answer)), len(takers))
        features[takers[:, None], _ATRIAL] = atrial[lenders]
    return features, answers.astype(np.int8)


def teach(corpus: list[Lessons], seed: int) -> file.Arrays:
    rng = np.random.default_rng(seed)
    student = Student(HIDDEN, _draw(corpus, rng)[0], 2, seed, WEIGHT_DECAY)
    for _ in range(PASSES):
        student.study(*_draw(corpus, rng), rng)
    return {"af.network": student.packed()}


def fit(
    data: databases.Folder,
    held_out: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
    seed: int = 0,
) -> file.Arrays:
    """The model's `af` part, from the fit records outside the fold `held_out`."""
    arrays = teach(list(collect(data, held_out, progress, seed).values()), seed)
    progress(1.0)
    return arrays

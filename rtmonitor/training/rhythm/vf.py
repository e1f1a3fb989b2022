"""Fits the network that names one lead's waveform: organised, VT, VF or artefact.

Where a reference only rules classes out, the network of the round before chooses among the
rest. Those windows are model-labelled.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats, Records, array, entry
from rtmonitor.engine.rhythm import waves
from rtmonitor.engine.rhythm.waveform import CLASSES
from rtmonitor.models.file import Arrays
from rtmonitor.scoring import databases
from rtmonitor.training.rhythm import artefacts, oscillations, strips, windows
from rtmonitor.training.rhythm.strips import ARTEFACT, FIBRILLATION, ORGANISED, TACHYCARDIA, Strip
from rtmonitor.training.rhythm.windows import Windows
from rtmonitor.training.trainer import Trainer

ROUNDS = 10
HIDDEN = (96, 32)
WEIGHT_DECAY = 0.05
PASSES = 2

# Windows a round. A record gives the square root of its seconds in a rhythm times this, so that
# no long episode drowns the other patients.
DRAWS = {"mitdb": 9, "svdb": 3, "qtdb": 3, "cpsc2021": 4, "cudb": 12, "vfdb": 8, "icu-alarms": 9}
VENTRICULAR_DRAWS = 32
TRAINS = {"mitdb": 70, "svdb": 35, "qtdb": 20, "cpsc2021": 20}  # of each kind, from each record
ICU_RUN_DRAWS = 30
ARTEFACTS = 11000
FLUTTERS = 1500
# Added to a class's probability when choosing among those allowed: in doubt, believe the label.
LOGIT_BIAS = np.array([0.15, 0.3, 0.1, 0.0], np.float32)
BURIED = 0.15  # reference VF that looks less ventricular than this lies under resuscitation


class TrainingRows(NamedTuple):
    features: Floats
    allowed: NDArray[np.uint8]


@entry(array(waves.WAVES), array("f4"), array("f4", 2), sources=("rhythm/waves.py", "dsp"))
def _describe(state: Records, ecg: Floats, features: Floats) -> None:
    for number in range(len(features)):
        waves.describe(state[0], ecg, number * waves.INPUTS, 1)
        for i in range(waves.COUNT):
            features[number, i] = state[0].features[i]


def describe(ecg: Floats) -> Floats:
    """The engine's features of windows shaped (n, INPUTS)."""
    features = np.empty((len(ecg), waves.COUNT), np.float32)
    _describe(np.zeros(1, waves.WAVES), np.array(ecg, np.float32).ravel(), features)
    return features


def fit(
    data: databases.Folder,
    held_out: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
    rounds: int = ROUNDS,
    seed: int = 0,
) -> Arrays:
    """The model's `vf` part, from the fit records outside the fold `held_out`."""
    corpus = [
        strips.load(data, database, record)
        for database in strips.DATABASES
        for record in databases.records(data, database, "fit")
        if databases.fold_of(database, record) != held_out
    ]
    recordings = [databases.load_signal(data, "nstdb", name) for name in ("em", "em", "ma", "bw")]
    noises = [strips.condition(noise.samples, noise.fs) for noise in recordings]
    return teach(corpus, noises, progress, rounds, seed)


def teach(
    corpus: list[Strip],
    noises: list[Floats],
    progress: Callable[[float], None],
    rounds: int,
    seed: int,
) -> Arrays:
    rng = np.random.default_rng(seed)
    ends = [windows.ends_by_label(strip) for strip in corpus]
    training_rows = _draw(corpus, ends, noises, None, rng)
    student = Trainer(HIDDEN, training_rows.features, CLASSES, seed, WEIGHT_DECAY)
    sure = np.bitwise_count(training_rows.allowed) == 1
    for _ in range(2 * PASSES):
        student.fit_epoch(
            training_rows.features[sure], np.bitwise_count(training_rows.allowed[sure] - 1), rng
        )
    for done in range(1, rounds + 1):
        earlier, training_rows = training_rows, _draw(corpus, ends, noises, student, rng)
        features = np.concatenate([earlier.features, training_rows.features])
        allowed = np.concatenate([earlier.allowed, training_rows.allowed])
        probability = student.probabilities(features)
        possible = allowed[:, None] >> np.arange(CLASSES) & 1
        answers = ((probability + LOGIT_BIAS + 1) * possible).argmax(axis=1)
        kept = (allowed != FIBRILLATION) | (probability[:, 1:3].sum(axis=1) > BURIED)
        for _ in range(PASSES):
            student.fit_epoch(features[kept], answers[kept], rng)
        progress(done / rounds)
    return {"vf.network": student.packed()}


def _draw(
    corpus: list[Strip],
    ends: list[dict[int, NDArray[np.intp]]],
    noises: list[Floats],
    student: Trainer | None,
    rng: np.random.Generator,
) -> TrainingRows:
    quiet, others = [artefacts.alone(noises, ARTEFACTS, rng)], [oscillations.flutter(FLUTTERS, rng)]
    for strip, places in zip(corpus, ends, strict=True):
        spared = strip.database == "mitdb" and strip.record in strips.NOISE_TEST_SOURCES
        (quiet if spared else others).extend(_windows(strip, places, student, rng))
    varied = windows.joined(others)
    windows.add_changes(varied, rng)
    oscillations.add_tremor(varied, rng)
    artefacts.spoil(varied, noises, rng)
    drawn = windows.joined([varied, *quiet])
    windows.change_bandwidth(drawn, rng)
    return TrainingRows(describe(drawn.ecg), drawn.allowed)


def _windows(
    strip: Strip,
    places: dict[int, NDArray[np.intp]],
    student: Trainer | None,
    rng: np.random.Generator,
) -> Iterator[Windows]:
    for allowed, ends in places.items():
        draws = DRAWS[strip.database] if allowed & (ORGANISED | ARTEFACT) else VENTRICULAR_DRAWS
        count = round(draws * np.sqrt(len(ends) * windows.FRAME / 2 / waves.INPUT_HZ))
        ecg = windows.cut(strip.ecg, rng.choice(ends, count), rng)
        yield Windows(ecg, np.full(count, allowed, np.uint8))
    if strip.database in TRAINS:
        for ventricular in (False, True):
            yield windows.trains(strip, ventricular, TRAINS[strip.database], rng)
    if student and strip.alarm in ("vt", "vf"):
        # The run lies somewhere before the alarm: take the moment that looks most like it.
        ends = strip.ecg.shape[1] - np.arange(0, strips.ICU_LAST_S * waves.INPUT_HZ, windows.FRAME)
        ecg = strip.ecg[:, ends[:, None] - np.arange(waves.INPUTS, 0, -1)]
        probability = student.probabilities(describe(ecg.reshape(-1, waves.INPUTS)))
        ventricular = probability[:, 1:3].sum(axis=1).reshape(len(ecg), -1).sum(axis=0)
        ecg = windows.cut(strip.ecg, np.full(ICU_RUN_DRAWS, ends[ventricular.argmax()]), rng)
        yield Windows(ecg, np.full(ICU_RUN_DRAWS, TACHYCARDIA | FIBRILLATION, np.uint8))

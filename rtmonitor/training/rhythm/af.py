"""Fits the network that tells AF from other rhythms, on the engine's own beats.

`afdb` has the most patients in AF but no signals. Its intervals borrow their P-wave signs from
other patients in the same rhythm.
"""

from collections.abc import Callable

import numpy as np

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.rhythm import af
from rtmonitor.models.file import Arrays
from rtmonitor.scoring import databases
from rtmonitor.training.rhythm import intervals
from rtmonitor.training.rhythm.intervals import TrainingRows
from rtmonitor.training.trainer import Trainer

DATABASES = ("mitdb", "svdb", "qtdb", "cpsc2021", "vfdb", "afdb")
HIDDEN = (32,)
WEIGHT_DECAY = 0.1
PASSES = 20
# Examples a pass: this times the square root of a record's examples in a rhythm.
DRAWS = 17.0
AF_WEIGHT = 1.3  # fewer patients are in AF
NO_SIGNAL_WEIGHT = 0.25  # afdb's records are twenty times as long
CHANGE_WEIGHT = 2.0  # the beats after a change are drawn apart: they decide how well it is dated
CHANGE_BEATS = 30
BLIND = 0.08  # of the examples without AF get its P-wave signs: P waves can be too small to see

_ATRIAL = np.flatnonzero(np.arange(af.COUNT) % af.SIGNS >= af.INTERVAL_SIGNS)
_MEMORIES = np.where(_ATRIAL < af.SIGNS, af.SHORT_BEATS, af.LONG_BEATS)


def fit(
    data: databases.Folder,
    held_out: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
    seed: int = 0,
) -> Arrays:
    """The model's `af` part, from the fit records outside the fold `held_out`."""
    arrays = teach(list(collect(data, held_out, progress, seed).values()), seed)
    progress(1.0)
    return arrays


def collect(
    data: databases.Folder, held_out: int | None, progress: Callable[[float], None], seed: int
) -> dict[tuple[str, str], TrainingRows]:
    chosen = [
        (database, record)
        for database in DATABASES
        for record in databases.records(data, database, "fit")
        if databases.fold_of(database, record) != held_out
        # The other labels of vfdb say little about the atria.
        and (database != "vfdb" or databases.load_reference(data, database, record).af)
    ]
    motion, muscle = (databases.load_signal(data, "nstdb", n).samples[:, 0] for n in ("em", "ma"))
    noise, corpus = (motion + muscle) / np.std(motion + muscle), {}
    for done, (database, record) in enumerate(chosen):
        if database == "afdb":
            corpus[database, record] = intervals.from_beat_times(data, record)
        else:
            rng = np.random.default_rng([seed, *record.encode()])  # the same in every fold
            corpus[database, record] = intervals.from_signal(data, database, record, noise, rng)
        progress(done / len(chosen))
    return corpus


def teach(corpus: list[TrainingRows], seed: int) -> Arrays:
    rng = np.random.default_rng(seed)
    student = Trainer(HIDDEN, _draw(corpus, rng).features, 2, seed, WEIGHT_DECAY)
    for _ in range(PASSES):
        drawn = _draw(corpus, rng)
        student.fit_epoch(drawn.features, drawn.fibrillating.astype(np.int8), rng)
    return {"af.network": student.packed()}


def _draw(corpus: list[TrainingRows], rng: np.random.Generator) -> TrainingRows:
    parts = []
    for training_rows in corpus:
        draws = DRAWS * (NO_SIGNAL_WEIGHT if np.isnan(training_rows.features[:1]).any() else 1)
        changing = training_rows.settled < CHANGE_BEATS
        for group, weight in (
            (~training_rows.fibrillating & ~changing, 1),
            (training_rows.fibrillating & ~changing, AF_WEIGHT),
            (changing, CHANGE_WEIGHT),
        ):
            chosen = rng.choice(np.flatnonzero(group), round(draws * weight * group.sum() ** 0.5))
            parts.append(TrainingRows(*(column[chosen] for column in training_rows)))
    drawn = intervals.joined(parts)
    _lend_p_waves(drawn, rng)
    return drawn


def _lend_p_waves(drawn: TrainingRows, rng: np.random.Generator) -> None:
    features, fibrillating, settled = drawn
    atrial = features[:, _ATRIAL]
    missing = np.isnan(atrial[:, 0])

    def lent(rhythm: bool, count: int) -> Floats:
        lenders = np.flatnonzero(~missing & (fibrillating == rhythm) & (settled >= CHANGE_BEATS))
        return np.asarray(atrial[rng.choice(lenders, count)])

    for rhythm in (False, True):
        takers = np.flatnonzero(missing & (fibrillating == rhythm))
        remembered = np.exp(-settled[takers, None] / _MEMORIES)  # of the rhythm before
        now, before = lent(rhythm, len(takers)), lent(not rhythm, len(takers))
        features[takers[:, None], _ATRIAL] = now + remembered * (before - now)
    blind = np.flatnonzero(~fibrillating & (rng.random(len(features)) < BLIND))
    features[blind[:, None], _ATRIAL] = lent(True, len(blind))

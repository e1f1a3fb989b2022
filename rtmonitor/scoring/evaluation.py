"""Runs the live engine over annotated records and scores it, or scores annotation files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtmonitor.events import Alarm, Beat, Event
from rtmonitor.scoring.alarms import icu_agrees, raised
from rtmonitor.scoring.annotations import from_events, read_annotations
from rtmonitor.scoring.classes import CLASS_SCORED, class_tallies
from rtmonitor.scoring.databases import (
    FOLDS,
    Folder,
    fold_of,
    icu_verdict,
    load_reference,
    load_signal,
)
from rtmonitor.scoring.record import Basis, Score
from rtmonitor.settings import Settings
from rtmonitor_drivers.errors import InputError


@dataclass(frozen=True, slots=True)
class Evaluation:
    """The engine under test, and the data to test it on."""

    data: Folder
    settings: Settings | None = None
    model: Path | None = None
    folds: Path | None = None
    """A folder of model files `*-K.npz`, each fitted without the patients of fold K."""

    def __post_init__(self) -> None:
        for fold in range(FOLDS):
            if self.folds is not None and not self._fold_files(fold):
                raise InputError(
                    f"{self.folds} has no model file *-{fold}.npz; `train --folds` writes them"
                )

    def models(self, database: str, record: str) -> tuple[list[Path], Basis]:
        """The model files that a record is scored with, and what that makes of its figures."""
        chosen = [] if self.model is None else [self.model]
        fold = fold_of(database, record)
        if fold is None:
            return chosen, "test"
        if self.folds is None:
            return chosen, "in-sample"
        return chosen + self._fold_files(fold), "cross-validated"

    def score(self, database: str, record: str, first_lead: bool = False) -> Score:
        """Monitor one record and score the events."""
        from rtmonitor.monitor import Monitor

        signal = load_signal(self.data, database, record)
        samples = signal.samples[:, :1] if first_lead else signal.samples
        models, basis = self.models(database, record)
        monitor = Monitor(signal.fs, samples.shape[1], settings=self.settings, model=models or None)
        events = monitor.push(samples) + monitor.finish()
        score = Score(database, record, basis, first_lead, signal.duration)
        score_events(score, self.data, events)
        if database in CLASS_SCORED:
            reference = load_reference(self.data, database, record)
            score.tallies |= class_tallies(samples, signal.fs, events, reference)
        return score

    def _fold_files(self, fold: int) -> list[Path]:
        return sorted(self.folds.glob(f"*-{fold}.npz")) if self.folds else []


def score_events(score: Score, data: Folder, events: Sequence[Event]) -> None:
    """Fill a score in from a monitor's events."""
    alarms = score.alarms = raised(event for event in events if isinstance(event, Alarm))
    if score.database == "icu-alarms":
        name, true = icu_verdict(data, score.record)
        score.icu = name, true, icu_agrees(name, score.duration, alarms)
        return
    reference = load_reference(data, score.database, score.record)
    score.compare(reference, from_events(events, reference.fs, reference.duration))
    score.compare_alarms(reference, alarms)
    score.label_delays = [e.emitted - e.time for e in events if isinstance(e, Beat)]


def score_file(data: Folder, database: str, record: str, path: Path) -> Score:
    """Score a WFDB annotation file."""
    reference = load_reference(data, database, record)
    score = Score(database, record, "another program")
    score.compare(reference, read_annotations(path, reference.fs, reference.duration))
    return score

"""Stretches of annotated ECG to train on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.findings import BEAT, N, Q
from rtmonitor.models.file import Arrays
from rtmonitor.models.weights import weights_of
from rtmonitor.scoring import databases
from rtmonitor.scoring.annotations import Span

UNKNOWN = -1  # nothing can be learned from it
ANY_CLASS = -2  # surely a beat, but the reference gives no class
DATABASES = ("mitdb", "svdb", "qtdb", "cpsc2021", "vfdb", "cudb")

CALM_S = 70  # of an ICU clip: before whatever raised its alarm
SURE = 0.9  # probability
STEADY = 0.25  # of the median interval: a missed or extra beat would stray further


@dataclass(frozen=True)
class Clip:
    samples: Floats
    """Shape (n, leads)."""
    fs: float
    beats: NDArray[np.int64]
    """Sample numbers."""
    labels: NDArray[np.int8]
    unlabelled: NDArray[np.bool_]
    """Per sample: the reference has no beats here, or the signal no longer shows them."""
    vt: NDArray[np.bool_]
    """Per sample: unlabelled, but within a rhythm that the reference calls VT."""

    def cut(self, start: int, stop: int) -> "Clip":
        inside = (start <= self.beats) & (self.beats < stop)
        return replace(
            self,
            samples=self.samples[start:stop].copy(),
            beats=self.beats[inside] - start,
            labels=self.labels[inside],
            unlabelled=self.unlabelled[start:stop].copy(),
            vt=self.vt[start:stop],
        )


def load(data: databases.Folder, database: str, record: str) -> Clip:
    signal = databases.load_signal(data, database, record)
    reference = databases.load_reference(data, database, record)

    def mask(spans: list[Span]) -> NDArray[np.bool_]:
        inside = np.zeros(len(signal.samples), bool)
        for start, end in spans:
            inside[round(start * signal.fs) : round(end * signal.fs)] = True
        return inside

    # Class Q is taught by paced beats alone; the others in it were too noisy to label.
    unknown = (reference.labels == Q) & ~np.isin(reference.symbols, ["/", "f"])
    labels = np.where(unknown, UNKNOWN, reference.labels)
    if database == "cudb":  # it marks every beat N, also in VT
        labels[:] = ANY_CLASS
    rhythms_only = database == "vfdb"
    return Clip(
        samples=np.nan_to_num(signal.samples - np.nanmedian(signal.samples[::16], axis=0)),
        fs=signal.fs,
        beats=np.round(reference.times * signal.fs).astype(np.int64),
        labels=labels.astype(np.int8),
        unlabelled=mask(reference.vf + reference.unreadable) | rhythms_only,
        vt=mask(reference.spans("VT") if rhythms_only else []),
    )


def model_labelled(data: databases.Folder, record: str, model: Arrays) -> Clip | None:
    """The start of an ICU clip, if the model finds a steady normal rhythm there.

    These have no reference beats, but bring hundreds more patients and a bedside monitor's leads.
    """
    signal = databases.load_signal(data, "icu-alarms", record)
    samples = signal.samples[: round(CALM_S * signal.fs)].copy()
    rows = Analyser(signal.fs, samples.shape[1], weights_of(model)).analyse(samples)
    beats = rows[rows["kind"] == BEAT]
    intervals = np.diff(np.r_[0, beats["time"], CALM_S])
    usual = np.median(intervals)
    steady = intervals.max() < usual * (1 + STEADY) and intervals[1:-1].min(
        initial=usual
    ) > usual * (1 - STEADY)
    normal = (beats["label"] == N) & (beats["confidence"] * beats["beat_probability"] > SURE)
    if not len(beats) or not steady or normal.mean() < SURE or np.isnan(samples).any():
        return None
    nowhere = np.zeros(len(samples), bool)
    marks = np.round(beats["time"] * signal.fs).astype(np.int64)
    labels = np.where(normal, N, UNKNOWN).astype(np.int8)
    samples -= np.median(samples, axis=0)
    return Clip(samples, signal.fs, marks, labels, nowhere, nowhere)

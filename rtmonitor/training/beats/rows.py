"""Runs the engine over a clip, and pairs what its classifiers saw with the right answers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.beats import features, review
from rtmonitor.engine.beats.state import CLASSIFIER, REVIEW
from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.dsp.signal import DELAY
from rtmonitor.engine.findings import BEAT, ENGINE_HZ, NO_BEAT, N, S, V
from rtmonitor.models.file import Arrays
from rtmonitor.models.weights import weights_of
from rtmonitor.scoring.beats import MATCH_S
from rtmonitor.training.beats.clips import ANY_CLASS, UNKNOWN, Clip

NARROW_MATCH_S = 0.1  # further from a narrow beat, a candidate is its P wave or noise


class TrainingRows(NamedTuple):
    features: Floats
    answers: NDArray[np.int8]


def collect(clip: Clip, arrays: Arrays) -> tuple[TrainingRows, TrainingRows]:
    """The training_rows for the first look and for the review."""
    leads, weights = clip.samples.shape[1], weights_of(arrays)
    analyser = Analyser(clip.fs, leads, weights, calibrated=False, keeps_inputs=True)
    rows = analyser.analyse(clip.samples)
    seen = analyser.take_inputs()
    answers = _answers(clip, (seen["sample"] - DELAY) / ENGINE_HZ)
    if (clip.labels == ANY_CLASS).any():  # such a reference also leaves beats out
        answers[answers == NO_BEAT] = UNKNOWN
    # Where only the rhythm is known, the engine's own beats in VT are model-labelled V.
    places = ((seen["sample"] - DELAY) * clip.fs / ENGINE_HZ).astype(np.intp)
    places = places.clip(0, len(clip.samples) - 1)
    answers[clip.unlabelled[places]] = UNKNOWN
    answers[clip.vt[places] & np.isin(seen["sample"], rows["sample"][rows["kind"] == BEAT])] = V

    def of_look(look: int, count: int) -> TrainingRows:
        kept = (seen["network"] == look) & (answers != UNKNOWN)
        return TrainingRows(seen["values"][kept, :count], answers[kept])

    return of_look(CLASSIFIER, features.COUNT), of_look(REVIEW, review.COUNT)


def _answers(clip: Clip, times: NDArray[np.float64]) -> NDArray[np.int8]:
    order = np.argsort(clip.beats, kind="stable")
    beats = np.r_[-np.inf, clip.beats[order] / clip.fs, np.inf]
    labels = np.r_[UNKNOWN, clip.labels[order], UNKNOWN]
    after = np.searchsorted(beats, times)
    nearest = after - (times - beats[after - 1] < beats[after] - times)
    reach = np.where(np.isin(labels[nearest], (N, S)), NARROW_MATCH_S, MATCH_S)
    return np.where(np.abs(beats[nearest] - times) <= reach, labels[nearest], NO_BEAT).astype(
        np.int8
    )

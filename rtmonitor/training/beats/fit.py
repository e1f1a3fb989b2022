"""Fits the two beat networks on the engine's own candidates.

What the engine sees depends on what it has decided before. So fitting goes in rounds: each runs
the engine with the networks so far over freshly varied clips, and learns from its mistakes.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rtmonitor.engine.beats import features, review
from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.findings import CLASSES, NO_BEAT, F, N, S, V
from rtmonitor.engine.inference import mlp
from rtmonitor.models import file
from rtmonitor.models.weights import NETWORKS
from rtmonitor.scoring import databases
from rtmonitor.training.beats import augment, clips, compose, parts, rows
from rtmonitor.training.beats.clips import Clip
from rtmonitor.training.beats.rows import TrainingRows
from rtmonitor.training.trainer import Trainer

ROUNDS = 22
ICU_ROUND = 5  # from here on, the model is good enough to label the calm ICU clips
CLIP_S = (90, 120, 150, 180, 720)
SCRIPTED = 1.0  # scripted rhythms in a clip, on average
# Clips a round from each half hour. MIT-BIH has the surest labels and the most varied ectopy.
CLIPS = {"mitdb": 7, "svdb": 3, "qtdb": 4, "cpsc2021": 3, "vfdb": 2, "cudb": 4, "icu-alarms": 16}
NOISE_TEST_SOURCES = ("118", "119")  # nstdb is these plus noise, so they get none here
HIDDEN = {"beats.network": (128, 64), "beats.review": (64,)}
WEIGHT_DECAY = 0.1
# Added to the finished networks' log odds, class by class; chosen on the fit records. On new
# patients the networks otherwise miss more beats than they invent, take V beats for S,
# and lengthen runs with doubtful fusion beats.
LOGIT_BIAS = {
    "beats.network": {NO_BEAT: -0.3},
    "beats.review": {V: 1.0, S: -0.7, F: -3.0, NO_BEAT: 1.0},
}


def untaught() -> file.Arrays:
    """Networks for the first round: a strong candidate is a beat, and an odd one is V."""
    weights = np.zeros((features.COUNT, CLASSES))
    biases = np.full(CLASSES, -20.0)
    weights[features.NAMES.index("strength"), NO_BEAT], biases[NO_BEAT] = -20, -8
    weights[features.NAMES.index("correlation"), V], biases[V] = -10, 7
    biases[N] = 0
    agreeing = 4 * np.eye(review.COUNT, CLASSES)
    return {
        "beats.network_inputs": np.array(features.NAMES),
        "beats.review_inputs": np.array(review.NAMES),
        "beats.network": mlp.pack([(weights, biases)]),
        "beats.review": mlp.pack([(agreeing, np.zeros(CLASSES))]),
    }


def _without_rhythms() -> file.Arrays:
    """Rhythm networks that always give their first answer, none, so that they sway no lesson."""
    return {
        name: mlp.pack([(np.zeros((inputs, outputs)), 20 * np.eye(outputs)[0])])
        for name, (inputs, outputs) in NETWORKS.items()
    }


def fit(
    data: databases.Folder,
    held_out: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
    rounds: int = ROUNDS,
    seed: int = 0,
) -> file.Arrays:
    """The model's `beats` part, from the fit records outside the fold `held_out`."""
    corpus = {
        (database, record): clips.load(data, database, record)
        for database in clips.DATABASES
        for record in databases.records(data, database, "fit")
        if databases.fold_of(database, record) != held_out
    }
    noises = [_noise(data, name) for name in ("em", "em", "ma", "bw")]
    rng = np.random.default_rng(seed)
    cuts = {key: parts.cut(clip, rng) for key, clip in corpus.items()}
    arrays = untaught()
    students: dict[str, Trainer] = {}
    earlier: dict[str, TrainingRows] = {}
    for done in range(1, rounds + 1):
        model = _without_rhythms() | arrays
        if done == ICU_ROUND:
            for record in databases.records(data, "icu-alarms"):
                allowed = databases.fold_of("icu-alarms", record) != held_out
                if allowed and (calm := clips.model_labelled(data, record, model)):
                    corpus["icu-alarms", record] = calm
                    cuts["icu-alarms", record] = parts.cut(calm, rng)
        found = [rows.collect(clip, model) for clip in _varied(corpus, cuts, noises, rng)]
        for name, sets in zip(HIDDEN, zip(*found, strict=True), strict=True):
            taught = TrainingRows(*(np.concatenate(column) for column in zip(*sets, strict=True)))
            if name not in students:
                students[name] = Trainer(HIDDEN[name], taught.features, CLASSES, seed, WEIGHT_DECAY)
            taught = _model_labelled(taught, students[name] if done > 2 else None)
            students[name].fit_epoch(*earlier.get(name, taught), rng)
            students[name].fit_epoch(*taught, rng)
            arrays[name], earlier[name] = students[name].packed(), taught
        progress(done / rounds)
    return _leaned(arrays)


def _leaned(arrays: file.Arrays) -> file.Arrays:
    for name, leaning in LOGIT_BIAS.items():
        weights = arrays[name]
        last_biases = len(weights) - (HIDDEN[name][-1] + 1) * CLASSES
        for label, change in leaning.items():
            weights[last_biases + label] += change
    return arrays


def _model_labelled(taught: TrainingRows, student: Trainer | None) -> TrainingRows:
    """Give beats without a class the one that the student so far finds likeliest."""
    open_ended = taught.answers == clips.ANY_CLASS
    if student is None:
        return TrainingRows(taught.features[~open_ended], taught.answers[~open_ended])
    probability = student.probabilities(taught.features[open_ended])
    taught.answers[open_ended] = probability[:, :NO_BEAT].argmax(axis=1)
    return taught


def _noise(data: databases.Folder, name: str) -> Floats:
    """Scaled so that its power within a second is 1, as the Noise Stress Test measures it."""
    signal = databases.load_signal(data, "nstdb", name)
    second = round(signal.fs)
    seconds = signal.samples[: len(signal.samples) // second * second].reshape(-1, second, 2)
    return np.asarray(
        (signal.samples - seconds.mean(axis=(0, 1))) / seconds.std(axis=1).mean(axis=0)
    )


def _varied(
    corpus: dict[tuple[str, str], Clip],
    cuts: dict[tuple[str, str], parts.Parts | None],
    noises: list[Floats],
    rng: np.random.Generator,
) -> Iterator[Clip]:
    foci = [cut.ventricular for cut in cuts.values() if cut and len(cut.ventricular) > 2]
    for (database, record), whole in corpus.items():
        share = CLIPS[database] * min(len(whole.samples) / whole.fs / 1800, 1)
        vt = np.flatnonzero(whole.vt[:: round(whole.fs)]) * round(whole.fs)
        for _ in range(int(share + rng.random())):
            length = min(round(rng.choice(CLIP_S) * whole.fs), len(whole.samples))
            start = int(rng.integers(len(whole.samples) - length + 1))
            if database == "vfdb":
                if not len(vt):
                    break
                length = round(CLIP_S[0] * whole.fs)
                start = max(0, int(rng.choice(vt)) - length * 3 // 4)
            clip = whole.cut(start, start + length)
            if (cut := cuts[database, record]) and foci:
                for _ in range(rng.poisson(SCRIPTED)):
                    clip = compose.add_rhythm(clip, cut, foci, rng)
            quiet = database == "mitdb" and record in NOISE_TEST_SOURCES
            yield augment.vary(clip, [] if quiet else noises, rng)

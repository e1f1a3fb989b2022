import numba
import numpy as np
import pytest

from rtmonitor.engine.dsp.signal import DELAY
from rtmonitor.engine.findings import N, V
from rtmonitor.engine.inference import mlp
from rtmonitor.engine.rhythm import af, waveform, waves
from rtmonitor.scoring import databases
from rtmonitor.training.rhythm import af as af_training
from rtmonitor.training.rhythm import intervals, strips, vf, windows
from rtmonitor.training.trainer import Trainer
from rtmonitor_replay.simulator import Scene
from tests.engine.rhythm.watching import FS, analyser_for, simulate


@numba.njit
def predict(weights, features, scratch, probability):
    mlp.predict(weights, features, scratch, probability)


def answer(weights, features, classes):
    probability, scratch = np.zeros(classes), np.zeros(mlp.SCRATCH, np.float32)
    predict(weights, features, scratch, probability)
    return probability


def test_training_sees_what_the_engine_sees():
    samples = simulate(Scene("sinus", 6), Scene("vf", 7))[:, :1].copy()
    analyser = analyser_for(samples)
    list(analyser.feed(samples[: 12 * FS]))
    live = analyser.state["rhythm"]["waveform"]["waves"]["features"]
    first = 12 * FS - 1 - DELAY - (waves.INPUTS - 1) * waveform.STRIDE
    ecg = strips.condition(samples[first % waveform.STRIDE :], FS)[:, first // waveform.STRIDE :]
    assert vf.describe(ecg[:, : waves.INPUTS])[0] == pytest.approx(live, abs=0.025)


def test_features_ignore_gain_and_polarity(real_ecg):
    ecg = strips.condition(real_ecg[:, None], FS)[:, : 50 * waves.INPUTS].reshape(50, -1)
    assert vf.describe(-1024 * ecg) == pytest.approx(vf.describe(ecg), abs=1e-3)


@pytest.mark.parametrize("classes", [2, 4])
def test_a_packed_student_answers_as_it_does(classes):
    rng = np.random.default_rng(0)
    answers = rng.integers(classes, size=20_000)
    features = (50 + 3 * np.eye(5)[answers] + rng.normal(0, 0.3, (20_000, 5))).astype(np.float32)
    student = Trainer((16,), features, classes, seed=0)
    for _ in range(8):
        student.fit_epoch(features, answers, rng)
    expected = student.probabilities(features)
    assert (expected.argmax(axis=1) == answers).mean() > 0.95
    assert answer(student.packed(), features[0], classes) == pytest.approx(expected[0], abs=1e-3)


def test_a_window_is_named_after_its_last_two_seconds():
    allowed = np.repeat(np.uint8([strips.ORGANISED, strips.FIBRILLATION]), 10 * waves.INPUT_HZ)
    strip = strips.Strip("", "", np.zeros((1, len(allowed))), allowed, np.zeros(0), np.zeros(0))
    ends = windows.ends_by_label(strip)
    assert ends[strips.ORGANISED].max() / waves.INPUT_HZ == pytest.approx(10, abs=0.3)
    assert ends[strips.FIBRILLATION].min() / waves.INPUT_HZ == pytest.approx(12, abs=0.3)


def test_waveform_training_is_seeded_and_learns():
    samples = simulate(Scene("bigeminy", 60, rate=60), Scene("vf", 30))
    ecg, rng = strips.condition(samples, FS), np.random.default_rng(0)
    allowed = np.full(ecg.shape[1], strips.ORGANISED, np.uint8)
    allowed[60 * waves.INPUT_HZ :] = strips.FIBRILLATION
    beats = np.arange(2, 58) * waves.INPUT_HZ
    strip = strips.Strip("mitdb", "", ecg, allowed, beats, np.resize(np.int8([N, V]), len(beats)))
    noises = [strips.condition(rng.standard_normal((60 * FS, 2)), FS)]
    first, again = (vf.teach([strip] * 8, noises, lambda _: None, 1, 0) for _ in range(2))
    np.testing.assert_array_equal(first["vf.network"], again["vf.network"])
    ends = np.array([[30], [80]]) * waves.INPUT_HZ
    features = vf.describe(ecg[0, ends + np.arange(waves.INPUTS)])
    verdicts = [answer(first["vf.network"], row, waveform.CLASSES).argmax() for row in features]
    assert verdicts == [waveform.ORGANISED, waveform.FIBRILLATION]


def test_af_training_learns_from_signals_and_from_beat_times(data):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal(FS).astype(np.float32)
    seen = [
        intervals.from_signal(data, "cpsc2021", r, noise, rng) for r in ("data_8_2", "data_21_7")
    ]
    timed = intervals.from_beat_times(data, "04908")
    assert np.isnan(timed.features[0]).sum() == 2 * af.ATRIAL_SIGNS
    weights = af_training.teach([*seen, timed] * 4, 0)["af.network"]
    assert [answer(weights, training_rows.features[20], 2).argmax() for training_rows in seen] == [
        1,
        0,
    ]


@pytest.mark.parametrize("held_out", [None, 0, 1, 2])
def test_no_test_record_or_held_out_patient_is_fitted_on(data, monkeypatch, held_out):
    used = []
    monkeypatch.setattr(strips, "load", lambda _, database, record: used.append((database, record)))
    monkeypatch.setattr(strips, "condition", lambda *_: None)
    monkeypatch.setattr(vf, "teach", lambda *_: {})
    monkeypatch.setattr(intervals, "from_signal", lambda _, *rest: used.append(rest[:2]))
    monkeypatch.setattr(intervals, "from_beat_times", lambda _, r: used.append(("afdb", r)))
    monkeypatch.setattr(af_training, "teach", lambda *_: {})
    vf.fit(data, held_out)
    af_training.fit(data, held_out)
    assert {databases.fold_of(*pair) for pair in used} == {0, 1, 2} - {held_out}

"""`rtmonitor train`, on a few records and rounds."""

from functools import partial

import numpy as np
import pytest

from rtmonitor.cli.main import main
from rtmonitor.engine.findings import NO_BEAT, N, V
from rtmonitor.engine.inference import mlp
from rtmonitor.models import file
from rtmonitor.scoring import databases
from rtmonitor.training.beats import augment, clips, compose, fit, parts, rows
from rtmonitor.training.trainer import Trainer
from tests.signals import PVC, SINUS, draw

RECORDS = {
    "mitdb": "106 119 223 100",
    "svdb": "",
    "qtdb": "",
    "cpsc2021": "",
    "vfdb": "",
    "cudb": "",
    "nstdb": "",
}


@pytest.fixture
def few(data, tmp_path, monkeypatch):
    for database, records in RECORDS.items():
        folder = tmp_path / database
        folder.mkdir()
        for name in [*records.split(), *(databases.NOISES if database == "nstdb" else ())]:
            for path in (data / database).glob(f"{name}.*"):
                (folder / path.name).symlink_to(path.absolute())
        (folder / "RECORDS").write_text(records)
    (tmp_path / "mitdb" / "100.dat").unlink()  # a test record, which training must never open
    monkeypatch.setattr(fit, "fit", partial(fit.fit, rounds=4))
    return tmp_path


def test_training_is_reproducible_and_cross_validated(few, capsys):
    command = ["train", "--data", str(few), "--part", "beats", "--out"]
    assert main([*command, str(few / "a.npz"), "--folds", str(few / "folds")]) == 0
    assert "cross-validated" in capsys.readouterr().out
    assert main([*command, str(few / "b.npz"), "--no-cross-validation"]) == 0
    assert (few / "a.npz").read_bytes() == (few / "b.npz").read_bytes()
    models = [few / "a.npz", *sorted((few / "folds").iterdir())]
    assert len({file.read(path)["beats.network"].tobytes() for path in models}) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--data nowhere --out m.npz", "no folder nowhere"),
        ("--data . --out nowhere/m.npz", "cannot write"),
        ("--data . --out .", "is a folder"),
        ("--data . --out m.npz", "RECORDS is missing"),
        ("--data . --out m.npz --part vf --classifier svm", "--part belongs"),
    ],
)
def test_mistakes_are_named(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main(["train", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("hidden", [(128, 64), (80, 7), (3,)])
def test_compiled_inference_is_the_fitted_network(hidden):
    from numba import njit

    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(600, 30)).astype(np.float32)
    inputs[::2, 20:] = 0
    student = Trainer(hidden, inputs, 6, seed=0)
    student.fit_epoch(inputs, rng.integers(6, size=600), rng)
    predict = njit(lambda *arguments: mlp.predict(*arguments))
    found, scratch = np.zeros((20, 6)), np.zeros(mlp.SCRATCH, np.float32)
    for row, probability in zip(inputs, found, strict=False):
        predict(student.packed(), row, scratch, probability)
    np.testing.assert_allclose(found, student.probabilities(inputs[:20]), atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_composed_and_varied_clips_keep_their_beats_where_they_say(seed, monkeypatch):
    times = np.arange(1.0, 119, 0.8)
    labels = np.where(np.arange(len(times)) % 9 == 8, V, N).astype(np.int8)
    ecg = draw(
        [(t, PVC if label == V else SINUS) for t, label in zip(times, labels, strict=True)], 120
    )
    blank = np.zeros(len(ecg), bool)
    samples = np.column_stack([ecg, np.gradient(ecg) * 5]).astype(np.float32)
    clip = clips.Clip(samples, 360, np.round(times * 360).astype(np.int64), labels, blank, blank)
    rng = np.random.default_rng(seed)
    cut = parts.cut(clip, rng)
    monkeypatch.setattr(augment, "FAULTY", 0)
    varied = augment.vary(compose.add_rhythm(clip, cut, [cut.ventricular], rng), [], rng)
    _, reviewed = rows.collect(varied, file.load(None))
    assert len(reviewed.answers) > 10
    assert np.mean(reviewed.answers == NO_BEAT) < 0.1

import pickle

import numpy as np
import pytest

from rtmonitor import InputError, Monitor
from rtmonitor.engine.inference import mlp
from rtmonitor.models import file
from rtmonitor.training.beats.fit import untaught
from tests.signals import clean, labels, run


def test_a_file_gives_back_its_arrays_and_the_same_bytes(tmp_path):
    arrays = untaught()
    for name in ("a", "b"):
        file.save(tmp_path / name, arrays)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    np.testing.assert_equal(file.read(tmp_path / "a"), arrays)


def test_a_files_parts_replace_the_shipped_ones(tmp_path):
    arrays = untaught()
    arrays["beats.network"][mlp.HEADER + 1] = 50  # the bias of class S
    file.save(tmp_path / "model", arrays)
    assert set(labels(run(clean(10), model=tmp_path / "model"))) == {"S"}


def _damaged(path):
    file.save(path, file.load(None))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.write_bytes(content)


def _with_network(change):
    return lambda path: file.save(
        path, untaught() | {"beats.network": change(untaught()["beats.network"])}
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "cannot read"),
        (lambda path: path.write_bytes(b""), "not a model"),
        (lambda path: path.write_bytes(pickle.dumps({})), "not a model"),
        (lambda path: np.savez(path, x=[1]), "not an rtmonitor model"),
        (lambda path: np.savez(path, rtmonitor_model=1, x=np.array([{}])), "damaged"),
        (lambda path: np.savez(path, rtmonitor_model=2, x=[1]), "upgrade rtmonitor"),
        (lambda path: file.save(path, {"beets.network": np.ones(3)}), "no part that"),
        (lambda path: file.save(path, {"beats.review": untaught()["beats.review"]}), "missing"),
        (_damaged, "damaged"),
        (_with_network(lambda weights: weights[:-1]), "damaged"),
        (_with_network(lambda weights: weights * np.nan), "damaged"),
        (_with_network(lambda weights: weights.astype(float)), "damaged"),
    ],
)
def test_a_wrong_file_gets_a_clear_error(tmp_path, make, message):
    make(tmp_path / "model.npz")
    with pytest.raises(InputError, match=message):
        Monitor(360, model=tmp_path / "model.npz")


def test_the_inputs_of_format_1_have_not_changed():
    """Users' models depend on them. A change needs a new format, and a way to run the old one."""
    inputs = {name: int(weights[1]) for name, weights in file.load(None).items()}
    assert file.FORMAT_VERSION == 1
    assert (inputs["beats.network"], inputs["beats.review"]) == (276, 79)

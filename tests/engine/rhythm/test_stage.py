import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.findings import STATUS
from rtmonitor.models import file
from rtmonitor.models.weights import weights_of
from rtmonitor_drivers import InputError
from rtmonitor_replay.simulator import Scene
from tests.engine.rhythm.watching import FS, analyser_for, simulate, statuses

FIELDS = (
    *("vf", "flutter", "wide_fast", "vf_onset", "wave_rate", "vf_probability", "vt_probability"),
    *("artefact_probability", "af", "af_change", "st", "st_shape", "st_level", "pr", "qt"),
    *("silent_probability", "sinus_probability", "p_share", "dropped_share", "quality"),
)


@pytest.fixture(scope="module")
def eventful():
    samples = simulate(
        Scene("sinus", 35, noise=0.1),
        Scene("af", 40, st=0.2),
        Scene("gap", 1),
        Scene("vt", 8),
        Scene("vf", 12),
        Scene("pvc", 12),
    )
    return samples, statuses(samples)


@settings(max_examples=12)
@given(st.lists(st.integers(1, 700), min_size=1, max_size=5).filter(lambda sizes: sum(sizes) > 9))
def test_block_cuts_change_nothing(eventful, sizes):
    samples, whole = eventful
    assert all(whole[flag].any() for flag in ("vf", "wide_fast", "af", "st_shape"))
    cuts = np.resize(sizes, len(samples)).cumsum()
    analyser = analyser_for(samples)
    blocks = np.split(samples, cuts[cuts < len(samples)])
    rows = np.concatenate([r[r["kind"] == STATUS] for b in blocks for r in analyser.feed(b)])
    for field in FIELDS:
        np.testing.assert_array_equal(rows[field], whole[field], err_msg=field)


@pytest.mark.parametrize("gain", [0, 1e-30, 1e-9, 1, 1e11])
def test_probabilities_stay_probabilities(eventful, gain):
    rows = statuses(gain * eventful[0], calibrated=False)
    shares = np.array([rows[f"{name}_probability"] for name in ("vf", "vt", "silent")])
    assert (shares >= 0).all()
    assert (shares.sum(axis=0) <= 1 + 1e-5).all()
    assert np.isfinite(rows["wave_rate"]).all()


@pytest.mark.parametrize("name", ["waveform.stem.weights", "waveform.slow3.biases"])
def test_a_damaged_network_is_named(name):
    arrays = dict(file.load(None))
    arrays[name] = arrays[name][:-1]
    with pytest.raises(InputError, match=name):
        Analyser(FS, 1, weights_of(arrays))

import numpy as np
import pytest

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.dsp import curve_length
from rtmonitor.engine.findings import BEAT
from rtmonitor.models.weights import shipped_weights
from tests.signals import SINUS, clean, draw


def direct(analyser, r_wave):
    """Ghaffari's equation 17 over P, QRS and ST-T of each series."""
    gain, lengths = float(analyser.state["signal"]["lead"]["gain"][0]), []
    for name, delay in (("ecg", 0), ("spline2", 4), ("spline3", 6), ("spline4", 14)):
        for start, stop in ((-68, -32), (-32, 32), (32, 68)):
            y = gain * analyser.series(name, 0, r_wave + delay + start, r_wave + delay + stop + 1)
            lengths.append(np.sqrt(1 + (np.diff(y.astype(float)) * 360) ** 2).sum() / 360)
    return lengths


@pytest.mark.parametrize("start", [0, 2**32 - 10**5, 2**32 - 1])
def test_running_sums_give_the_direct_formula_wherever_they_stand(real_ecg, start):
    analyser = Analyser(360, 1, shipped_weights())
    lead = analyser.state["signal"]["lead"]
    lead["lengths"] = start
    level = analyser.state["beats"]["levels"]["lead"]
    level["envelope"], level["gain"], lead["gain"] = 0.3, 0.7, 0.7
    list(analyser.feed(real_ecg[:400, None].copy()))
    lead["gain"] = 0.7
    sums = lead["lengths"][0].copy()
    for r_wave in (80, 124, 140):
        found = np.zeros(12, np.float32)
        with np.errstate(over="ignore"):
            centre = r_wave - int(analyser.state["signal"]["base"])
            curve_length.read(type("Lead", (), {"lengths": sums}), centre, found, 0)
        np.testing.assert_allclose(found, direct(analyser, r_wave), rtol=2e-4)


def test_reported_lengths_do_not_drift():
    analyser = Analyser(360, 1, shipped_weights())
    minute = draw([(t, SINUS) for t in np.arange(0.4, 60, 0.8)], noise=0)[:, None]
    for _ in range(600):  # ten hours: each sum wraps several times
        rows = [batch.copy() for batch in analyser.feed(minute)][-1]
    last = rows[rows["kind"] == BEAT][-1]
    np.testing.assert_allclose(last["curve_lengths"], direct(analyser, last["sample"]), rtol=2e-4)


def test_lengths_do_not_depend_on_the_unit():
    lengths = [
        Analyser(360, 1, shipped_weights(), calibrated=False).analyse(clean(10) * gain)
        for gain in (1, 1000)
    ]
    first, second = (rows["curve_lengths"][rows["kind"] == BEAT] for rows in lengths)
    np.testing.assert_allclose(first, second, rtol=1e-3)

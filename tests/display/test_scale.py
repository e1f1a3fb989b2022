import numpy as np
import pytest

from rtmonitor.display.widgets.scale import Fit, Scale
from rtmonitor_replay.simulator import Scene, SimulatedPatient

ECG = SimulatedPatient([Scene("sinus", 8)]).read()[:, :1]


def settled(fit, trace, **options):
    return [fit.lanes(trace, 36, calibrated=True, **options) for _ in range(5)][-1][0]


@pytest.mark.parametrize(
    ("size", "gain"), [(0.01, 20), (0.4, 20), (1, 10), (3, 5), (-3, 5), (6, 2.5)]
)
def test_automatic_gain_prefers_the_standard_and_keeps_the_trace_in_its_lane(size, gain):
    lane = settled(Fit(Scale()), size * ECG)
    assert lane.gain == gain
    positions = lane.baseline - size * ECG * lane.gain / 36
    assert positions.min() > -0.05
    assert positions.max() < 1.05


def test_one_artefact_does_not_change_the_gain_and_it_returns_after_many():
    fit, spoilt = Fit(Scale()), ECG.copy()
    spoilt[400:420] = 20
    assert settled(fit, spoilt).gain == 10
    assert settled(fit, 10 * ECG).gain < 5
    assert settled(fit, ECG).gain == 10


def test_a_standstill_is_not_magnified():
    fit = Fit(Scale())
    settled(fit, ECG)
    assert settled(fit, 0.02 * ECG, may_grow=False).gain == 10
    assert settled(fit, np.full_like(ECG, np.nan)).gain == 10


def test_a_fixed_gain_is_kept_whatever_the_signal():
    assert settled(Fit(Scale(gain=40)), 5 * ECG).gain == 40

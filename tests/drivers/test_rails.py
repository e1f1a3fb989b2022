"""An open input is held constant, and no clipped rhythm ever is."""

import numpy as np
import pytest

from rtmonitor_drivers import Address, InputError
from rtmonitor_drivers.rails import RailHold
from tests.live.helpers import sinus

RATES = [125, 250, 1000]


def converted(signal, fs, block=7):
    """A signal from -1 to 1, through a 10-bit converter: before and after `RailHold`."""
    counts = np.float32(np.rint(signal * 512 + 512).clip(0, 1023))[:, None]
    held, hold = counts.copy(), RailHold((0, 1023), fs, 1)
    for start in range(0, len(held), block):
        hold.feed(held[start : start + block])
    return counts[:, 0], held[:, 0]


def sine(hz, fs):
    return np.sin(2 * np.pi * hz * np.arange(5 * fs) / fs + 0.3)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("rail", [-1, 1])
def test_noise_at_a_rail_becomes_constant(fs, rail):
    noise = np.random.default_rng(0).normal(0, 0.005, 5 * fs)
    assert set(converted(rail + noise, fs)[1][fs // 5 :]) == {1023 * (rail > 0)}


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("hz", [50, 60])
def test_hum_from_rail_to_rail_becomes_constant_until_the_ecg_returns(fs, hz):
    ecg = sinus(5, fs)[:, 0] / 2
    counts, held = converted(np.concatenate([20 * sine(hz, fs), ecg]), fs)
    assert np.ptp(held[fs // 2 : 5 * fs]) == 0
    np.testing.assert_array_equal(held[round(5.2 * fs) :], counts[round(5.2 * fs) :])


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("kind", ["ecg", "flutter", "vf", "fast vf", "ecg under hum"])
def test_clipped_rhythms_keep_their_shape(fs, kind):
    ecg = sinus(5, fs)[:, 0]
    signals = {
        "ecg": 6 * ecg,
        "flutter": 10 * sine(2.5, fs),
        "vf": 10 * sine(5, fs),
        "fast vf": 10 * sine(10, fs),
        "ecg under hum": ecg / 2 + sine(50, fs),
    }
    counts, held = converted(signals[kind], fs)
    assert np.abs(held - counts).max() <= 21  # the margin at the rails


def test_a_range_that_is_too_small_silences_nothing():
    counts = sinus(5, 250)[:, :1] * 200 + 2048
    RailHold((0, 675), 250, 1).feed(held := counts.copy())
    np.testing.assert_array_equal(held, counts)


def test_blocks_change_nothing_and_gaps_stay():
    signal = np.concatenate([np.full(300, 0.99), 20 * sine(50, 250), sinus(5, 250)[:, 0] * 3])
    signal[[100, 900]] = np.nan
    whole = converted(signal, 250, block=10**6)[1]
    np.testing.assert_array_equal(converted(signal, 250, block=1)[1], whole)
    assert np.flatnonzero(np.isnan(whole)).tolist() == [100, 900]


@pytest.mark.parametrize("text", ["", "1023", "5:1", "0:inf", "a:b", "0:1:2"])
def test_a_wrong_range(text):
    with pytest.raises(InputError, match="LOW:HIGH"):
        Address("serial", options={"range": text}).limits()

"""The compiled filters against PyWavelets, SciPy and plain convolution."""

import numpy as np
import pytest
import pywt
from scipy.signal import lfilter

from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.dsp import atrous, condition
from rtmonitor.engine.dsp.signal import DELAY, FRAME, REACH, TICK
from rtmonitor.live.inside import symlet_scales
from rtmonitor.models.weights import shipped_weights

LENGTH = 1024 + 128  # whole frames, and whole periods of the coarsest scale


def analysed(samples, fs=360):
    analyser = Analyser(fs, 1, shipped_weights())
    list(analyser.feed(np.array(samples, dtype=float)[:, None]))
    return analyser


@pytest.fixture(scope="module")
def engine(real_ecg):
    return analysed(real_ecg[:LENGTH])


def whole(analyser, name):
    return analyser.series(name, 0, 0, LENGTH).astype(float)


def holed(taps, level):
    spread = np.zeros((len(taps) - 1) * 2**level + 1)
    spread[:: 2**level] = taps
    return spread


def test_conditioning_is_the_mains_filter_and_a_one_pole_high_pass(engine, real_ecg):
    taps = np.r_[condition.MAINS_TAPS[:0:-1], condition.MAINS_TAPS]
    wide = lfilter(taps, 1, real_ecg[:LENGTH] - real_ecg[0])
    np.testing.assert_allclose(whole(engine, "wide"), wide, atol=1e-5)
    ecg = lfilter([1, -1], [1, -np.exp(-np.pi / 360)], wide)
    np.testing.assert_allclose(whole(engine, "ecg"), ecg, atol=1e-5)


@pytest.mark.parametrize(("hz", "gain"), [(1, 1), (10, 1), (20, 1), (50, 0), (60, 0), (100, 0)])
def test_the_mains_filter_keeps_the_qrs_band_and_stops_hum(hz, gain):
    wide = whole(analysed(np.sin(2 * np.pi * hz * np.arange(LENGTH) / 360)), "wide")
    assert np.abs(wide[100:]).max() == pytest.approx(gain, abs=0.05 if gain else 0.001)


def test_the_spline_bank_is_the_papers_convolution(engine):
    smooth, expected = whole(engine, "ecg"), {}
    for level in range(4):
        expected[f"detail{level + 1}"] = lfilter(holed([2, -2], level), 1, smooth)
        smooth = expected[f"smooth{level + 1}"] = lfilter(
            holed(np.array([1, 3, 3, 1]) / 8, level), 1, smooth
        )
    for ours, theirs in (("spline2", "smooth2"), ("spline3", "detail3"), ("spline4", "detail4")):
        np.testing.assert_allclose(whole(engine, ours), expected[theirs], atol=1e-5)


def same_but_for_delay(ours, theirs):
    """PyWavelets centres its filters and wraps around; ours are causal."""
    errors = [np.abs(ours - np.roll(theirs, lag))[200:-200].max() for lag in range(100)]
    return min(errors) < 1e-5


def test_the_spline_bank_agrees_with_pywavelets(engine):
    low, high = np.array([1, 3, 3, 1]) / 8, [0, 2, -2, 0]
    bank = pywt.swt(whole(engine, "ecg"), pywt.Wavelet("spline", [low, high, low, high]), 4)
    assert same_but_for_delay(whole(engine, "spline4"), bank[0][1])
    assert same_but_for_delay(whole(engine, "spline3"), bank[1][1])
    assert same_but_for_delay(whole(engine, "spline2"), bank[2][0])


def test_the_symlet_bank_agrees_with_pywavelets_and_plain_convolution(engine):
    ecg = whole(engine, "ecg")
    # Our filters are sym2's in reverse, so PyWavelets gets the signal in reverse.
    bank = pywt.swt(ecg[::-1], "sym2", 5, norm=True)
    scratch = engine.state["signal"]["lead"]["scratch"][0]
    rows = (atrous.DETAIL3, atrous.DETAIL4, atrous.DETAIL5)
    for row, plain, (_, theirs) in zip(rows, symlet_scales(ecg), bank[2::-1], strict=True):
        assert same_but_for_delay(plain, theirs[::-1])
        np.testing.assert_allclose(scratch[row, REACH:], plain[-FRAME:], atol=1e-5)


def test_the_envelope_is_each_ticks_largest_modulus(engine):
    fine, middle, coarse = (
        np.r_[np.zeros(atrous.ENVELOPE_DELAY - delay), detail][:LENGTH]
        for detail, delay in zip(
            symlet_scales(whole(engine, "ecg")), atrous.SYMLET_DELAYS, strict=True
        )
    )
    expected = np.sqrt(fine**2 + middle**2 + coarse**2 / 2).reshape(-1, TICK).max(axis=1)
    signal = engine.state["signal"]
    envelope = signal["lead"]["envelope"][0, -signal["base"] // TICK :][: len(expected)]
    np.testing.assert_allclose(envelope, expected, atol=1e-5)


@pytest.mark.parametrize("fs", [100, 128, 250, 360, 512.508, 10_000])
def test_resampling_keeps_time_and_amplitude_and_holds_little_back(fs):
    analyser = analysed(np.sin(2 * np.pi * 11 * np.arange(int(3.6 * fs)) / fs), fs)
    expected = np.sin(2 * np.pi * 11 * np.arange(LENGTH) / 360)
    np.testing.assert_allclose(
        whole(analyser, "raw")[2 * DELAY :], expected[2 * DELAY :], atol=0.005
    )
    assert 3.6 - analyser.state["signal"]["resampled"] / 360 <= 0.04


def test_resampling_stops_what_would_alias_into_the_qrs_band():
    analyser = analysed(np.sin(2 * np.pi * 350 * np.arange(8000) / 2000), 2000)
    assert np.abs(whole(analyser, "raw")[20:]).max() < 0.005

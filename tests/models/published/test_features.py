import numpy as np
import pytest

from rtmonitor.models.published import beat_features, rhythm_features
from rtmonitor.models.published.beat_features import AFTER, BEFORE, FEATURE_SETS, Beats
from rtmonitor.models.published.wavelets import filtered, transform

OFFSETS = np.arange(-BEFORE, AFTER)


def beat(window, rr=0.8):
    return Beats(np.array([window], float), np.array([rr]))


def spike(offsets=OFFSETS):
    """Q of -0.2, R of 1.5 and S of -0.5 mV, 50 ms apart."""
    return np.interp(offsets, [-36, -18, 0, 18, 36], [0, -0.2, 1.5, -0.5, 0])


def test_the_transform_follows_the_papers_filters_without_delay():
    signal = np.random.default_rng(0).normal(size=(1, 200))
    smooth, detail = transform(signal, 3)
    low = np.convolve(np.array([1, 3, 3, 1]) / 8, np.array([1, 0, 3, 0, 3, 0, 1]) / 8)
    high = np.convolve(low, [2, 0, 0, 0, -2])
    assert smooth[2][0, 20:-20] == pytest.approx(np.convolve(signal[0], low)[25:185])
    assert detail[3][0, 20:-20] == pytest.approx(np.convolve(signal[0], high)[27:187])


def test_a_flat_line_is_as_long_as_it_lasts():
    lengths = np.exp(beat_features.curve_length(beat(np.full(len(OFFSETS), 3.0))))
    assert lengths[0] == pytest.approx([0.1, 64 / 360, 0.1] * 4)


def test_a_triangle_has_the_length_of_its_sides():
    triangle = np.interp(OFFSETS, [-16, 0, 16], [0, 2, 0])  # less its mean, R is scaled to 1
    height = 2 / (2 - triangle[BEFORE - beat_features.MEAN_BEFORE :].mean())
    qrs = np.exp(beat_features.curve_length(beat(triangle))[0, 1])
    assert qrs == pytest.approx(2 * np.hypot(16 / 360, height) + 32 / 360)


def test_moments_are_those_of_the_segment():
    from scipy import stats

    features = dict(
        zip(FEATURE_SETS["moments"].names, beat_features.moments(beat(spike()))[0], strict=True)
    )
    qrs = spike(np.arange(-32, 33))
    assert features["ecg.QRS.skewness"] == pytest.approx(stats.skew(qrs))
    assert np.expm1(features["ecg.QRS.kurtosis"]) == pytest.approx(
        stats.kurtosis(qrs, fisher=False)
    )


@pytest.mark.parametrize("sample", [8, 15, 22])
def test_the_pseudospectrum_peaks_at_a_sine(sample):
    noise = np.random.default_rng(0).normal(0, 0.02, len(OFFSETS))
    spectrum = beat_features.music(beat(np.sin(np.pi * sample / 128 * OFFSETS) + noise))[0, :28]
    assert 3 + spectrum[3:].argmax() == sample


def test_the_low_pass_removes_60_hz():
    hum = np.sin(2 * np.pi * 60 / 360 * OFFSETS)[None]
    assert np.abs(filtered(hum, beat_features.LOW_PASS)[0, 10:-10]).max() < 1e-12


@pytest.mark.parametrize("sign", [1, -1])
def test_qrs_shape_finds_the_points_and_slopes(sign):
    shape = beat_features.qrs_shape(beat(7 + sign * spike()))[0]
    assert sign * shape[:3] == pytest.approx([-0.2, 1.5, -0.5], abs=0.17)  # smoothing blunts them
    assert sign * shape[3:] == pytest.approx([34, -40], rel=0.3)


@pytest.mark.parametrize("name", FEATURE_SETS)
def test_features_ignore_the_offset_and_most_ignore_the_unit(name, real_ecg):
    features = FEATURE_SETS[name]
    window = real_ecg[5000 : 5000 + len(OFFSETS)]
    gain = 1 if features.needs_millivolts else 1000
    own = features.describe(beat(window))
    assert own.shape == (1, len(features.names))
    assert features.describe(beat(gain * window - 50)) == pytest.approx(own, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("name", FEATURE_SETS)
@pytest.mark.parametrize("rr", [np.nan, 0.01, 60.0])
@pytest.mark.parametrize("window", [np.zeros(len(OFFSETS)), 1e11 * (OFFSETS > 0), OFFSETS])
def test_features_are_always_finite(name, rr, window):
    assert np.isfinite(FEATURE_SETS[name].describe(beat(window, rr))).all()


def test_rhythm_features_tell_rate_and_irregularity():
    samples = np.arange(rhythm_features.WINDOW)
    even, uneven = range(100, 1600, 270), (100, 290, 650, 860, 1250, 1450)
    windows = [sum(spike(samples - r) for r in places) for places in (even, uneven)]
    flutter = np.sin(2 * np.pi * 4 / 360 * samples)
    rows = rhythm_features.describe(np.array([*windows, flutter, 0 * flutter]))
    features = dict(zip(rhythm_features.NAMES, rows.T, strict=True))
    assert np.isfinite(rows).all()
    assert np.exp(features["rate"][:2]) == pytest.approx([80, 80], abs=1)
    assert np.exp(features["irregularity"][:2]) == pytest.approx([0.01, 0.66], abs=0.03)
    assert features["energy"][0] < 0.1 < 0.6 < features["energy"][2]

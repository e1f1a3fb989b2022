import numpy as np
import pytest

from rtmonitor.display.charts import signal_faults as faults
from rtmonitor.display.charts.signal_faults import find_faults
from rtmonitor_replay import ArrayRecording
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.ward import Device, area_of, pixels, tap, type_in

FS = 360
T = np.arange(6 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=len(T))


@pytest.fixture
def ecg(real_ecg):
    """Six clean seconds, with PVCs."""
    return real_ecg[: len(T)]


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda x: x + 0.5 * np.sin(2 * np.pi * 50.2 * T), faults.MAINS_HUM),
        (lambda x: x + 3 * np.sin(2 * np.pi * 59.9 * T), faults.MAINS_HUM),
        (lambda x: x + 1.5 * np.sin(2 * np.pi * 0.4 * T), faults.MOVING),
        (lambda x: x + 0.2 * NOISE, faults.TENSE),
        (lambda x: x.clip(None, 0.5), faults.CLIPPING),
        (lambda x: np.where(T > 4, 1.65, x), faults.LEAD_OFF),
        (lambda x: np.sin(2 * np.pi * 50 * T) + 0.01 * NOISE, faults.LEAD_OFF),
        (lambda x: np.where(T % 1 < 0.05, np.nan, x), faults.DROPOUTS),
        (lambda x: np.where(T > 4, np.nan, x), faults.NO_SAMPLES),
        (lambda x: 0.01 * NOISE, faults.NO_BEATS),
    ],
)
@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-4e4, 8e6)])
def test_each_fault_is_named_first_at_any_scale(spoil, fault, gain, offset, ecg):
    assert find_faults(spoil(ecg) * gain + offset, FS, calibrated=False)[0] == fault


@pytest.mark.parametrize("fs", [100, 125, 130, 250, 1000, 10_000])
def test_a_clean_signal_has_no_fault_and_hum_is_found_at_any_rate(fs):
    ecg = SimulatedPatient([Scene("sinus", 6)], fs=fs).read()[:, 0]
    assert find_faults(ecg, fs, calibrated=True) == []
    assert find_faults(np.round(ecg * 30), fs, calibrated=False) == []  # a coarse converter
    hum = np.cos(2 * np.pi * 60 * np.arange(len(ecg)) / fs)
    assert find_faults(ecg + hum, fs, calibrated=True) == [faults.MAINS_HUM]


def test_small_beats_and_a_known_range_need_the_devices_word(ecg):
    assert find_faults(ecg / 20, FS, calibrated=True) == [faults.SMALL]
    assert find_faults(ecg / 20, FS, calibrated=False) == []
    soft = np.tanh(2 * ecg) + 1e-3 * NOISE  # an amplifier that saturates, and holds no one value
    assert faults.CLIPPING not in find_faults(soft, FS, calibrated=True)
    assert faults.CLIPPING in find_faults(soft, FS, calibrated=True, limits=(-1, 1))
    assert find_faults(ecg[:FS], FS, calibrated=True) is None


def test_fibrillation_is_never_put_down_to_the_electrodes_alone():
    vf = SimulatedPatient([Scene("vf", 8)]).read()[2 * FS :, 0]
    assert find_faults(vf, FS, calibrated=True)[0] == faults.NO_BEATS


def advice_of(window):
    return " ".join(line.text() for line in window.bedside.signal.advice.lines)


def test_the_signal_view_shows_the_hum_that_the_sweep_filters_out(played, opened, sees, eventually):
    ecg = SimulatedPatient([Scene("sinus", 30)]).read()
    ecg[:, 0] += 300 + np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / FS)
    ecg[10 * FS :, 1] = 0
    window = opened(played(ArrayRecording(ecg, FS, leads=("II", "V1")), 25))
    sees(window.bedside.numerics, "Lead off", "click for help")
    tap(window.bedside.numerics.quality)
    sees(window.bedside.signal, "RAW SIGNAL", "298", "under the right collarbone")
    eventually(lambda: "V1  ·  Lead off" in advice_of(window))
    assert "II  ·  Mains hum. Unplug the charger" in advice_of(window)
    rgb = pixels(window.bedside.signal.plot.grab().toImage())
    assert (rgb[: len(rgb) // 2, 100:, 1] > 200).mean() > 0.15  # a band, and not a line
    assert window.bedside.small_sweep.isVisible()
    type_in(window, "Esc")
    assert window.bedside.live


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("wild", [np.inf, 1e30])
def test_wild_samples_do_not_upset_the_signal_view(wild, played, opened, sees, eventually):
    ecg = SimulatedPatient([Scene("sinus", 12)]).read()
    ecg[::500, 0] = ecg[:, 1] = wild
    window = opened(played(ArrayRecording(ecg, FS, leads=("II", "V1")), 10))
    type_in(window, "Q")
    sees(window.bedside.signal, "RAW SIGNAL")
    eventually(lambda: "V1  ·  " in advice_of(window))


def test_a_lethal_alarm_takes_the_place_of_advice(played, opened, eventually):
    window = opened(played([Scene("sinus", 15), Scene("vf", 600)], 30))
    type_in(window, "Q")
    eventually(lambda: "look at the person first" in advice_of(window))
    assert "electrode" not in advice_of(window)


def test_a_device_that_has_just_started_is_faulty_only_once_it_falls_silent(
    ward, opened, eventually
):
    device = Device(SimulatedPatient([Scene("sinus", 60)]), speed=1.5)
    window = opened(ward(device))
    type_in(window, "Q")
    eventually(lambda: window.charts[0].signal_faults() is not None)
    assert window.charts[0].signal_faults() == [[], []]
    device.until = 0
    eventually(lambda: "No samples arrive. Check the cable" in advice_of(window))


def test_the_longest_advice_fits_a_small_screen(played, opened, eventually, words, monkeypatch):
    window = opened(played([Scene("sinus", 60)], 10))
    monkeypatch.setattr(
        window.charts[0], "signal_faults", lambda: [[faults.NO_BEATS, faults.MAINS_HUM]] * 2
    )
    window.resize(800, 480)
    type_in(window, "Q")
    eventually(lambda: "Mains hum" in advice_of(window))
    view = window.bedside.signal
    eventually(lambda: all(n.height() >= n.heightForWidth(n.width()) for n in view.advice.lines))
    assert area_of(view.advice).contains(area_of(view.advice.lines[-1]))
    assert not [word for word in words(view) if word.endswith("…")]

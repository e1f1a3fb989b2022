"""Each cause of an unreadable or misread recording gets its own advice."""

import re

import numpy as np
import pytest

from rtmonitor.inputs.advice import Advisor
from rtmonitor_drivers import InputError
from rtmonitor_replay import ArrayRecording, open_recording
from tests.signals import PVC, clean

TIME = np.arange(30 * 360) / 360
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIME))
HUM = {mains: 4 * np.sin(2 * np.pi * mains * TIME) for mains in (50, 60)}
ECG = clean(30)


def advisor(samples, fs=360, given=False):
    return Advisor(ArrayRecording(samples, fs), fs if given else None)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (ECG + HUM[50], "50 Hz mains hum is larger than the ECG"),
        (ECG + HUM[60], "60 Hz mains hum is larger than the ECG"),
        (NOISE + HUM[50], "hum and no heartbeat under it: the sensor was not worn"),
        (NOISE, "shows no heartbeat: .* not worn"),
        (0 * TIME, "is constant: .* not worn"),
        (TIME % 1 < 0.1, "a trigger or a counter"),
        (np.nan * TIME, "only missing values"),
        (ECG[:360], "1 s is too short"),
        (np.where(TIME < 12, ECG, 90 * NOISE), "has heartbeats, but noise"),
    ],
    ids=range(9),
)
def test_why_a_recording_is_unreadable(samples, cause):
    found = advisor(samples)
    assert found.mistake() is None
    assert re.search(cause, found.why_unreadable())


@pytest.mark.parametrize(
    ("fs", "given", "cause"),
    [
        (2780, False, "about 55[0-9] a minute, which is beyond a human heart's"),
        (9600, True, "--fs 9600 looks like the serial port's baud rate"),
    ],
)
def test_too_high_a_rate(fs, given, cause):
    assert re.search(cause, advisor(clean(120), fs, given).mistake())


def test_too_low_a_rate_is_suspected_only_of_the_users_own():
    assert "less than the true sampling rate" in advisor(clean(30, 1000), 125, True).mistake()
    assert "sampling rate" not in (advisor(clean(30, 1000), 125).mistake() or "")


@pytest.mark.parametrize("baud", [9600, 115200])
def test_a_baud_rate_that_prevents_opening_is_refused_as_that(tmp_path, baud):
    np.save(tmp_path / "r.npy", [NOISE, ECG, HUM[50]])
    with pytest.raises(InputError, match=f"--fs {baud} looks like the serial port's baud rate"):
        open_recording(tmp_path / "r.npy", fs=baud)


@pytest.mark.parametrize(
    ("factor", "given", "cause"),
    [
        (1000, "mV", r"measures 1,\d\d\d mV.* --units uV"),
        (1, "V", r"measures 1,\d\d\d mV.* --units mV"),
        (0.001, "mV", r"measures 0.001\d mV.* --units V"),
        (40, "mV", "pass --units counts"),
    ],
)
def test_a_wrong_unit(tmp_path, factor, given, cause):
    np.save(tmp_path / "r.npy", factor * ECG)
    assert re.search(
        cause, Advisor(open_recording(tmp_path / "r.npy", fs=360, units=given)).mistake()
    )
    assert Advisor(open_recording(tmp_path / "r.npy", fs=360)).mistake() is None


def test_a_pulse_wave():
    phase = TIME % 0.8
    pulse = np.where(phase < 0.15, 0.5 - 0.5 * np.cos(np.pi * phase / 0.15), (0.8 - phase) / 0.65)
    assert "a pulse or breathing wave" in advisor(pulse + NOISE / 5).mistake()


def test_human_rhythms_are_not_blamed_on_the_options(real_ecg):
    rhythms = [clean(30, bpm=bpm) for bpm in (22, 40, 200, 280)]
    rhythms += [clean(30, bpm=bpm, waves=PVC) for bpm in (45, 160, 240)]
    rhythms += [real_ecg, np.sin(2 * np.pi * 6 * TIME) + NOISE, 0.1 * ECG]
    assert [advisor(rhythm, given=True).mistake() for rhythm in rhythms] == [None] * len(rhythms)


def test_a_mouse(data):
    assert "beyond a human heart's" in Advisor(open_recording(data / "formats" / "mouse")).mistake()


def test_noise_is_not_blamed_where_the_monitor_found_no_heartbeat():
    found = advisor(np.where(TIME > 18, ECG, NOISE)).why_unreadable(no_heartbeat=True)
    assert re.search("found no heartbeat.* --start", found)

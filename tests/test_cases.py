"""Inputs that break other ECG software."""

import warnings

import numpy as np
import pytest

from rtmonitor import Alarm, InputError, Monitor
from rtmonitor.live.inside import conditioned
from rtmonitor_replay import open_recording
from tests.signals import (
    LETHAL,
    SINUS,
    alarms,
    assert_beats_at,
    beat_times,
    beats,
    clean,
    draw,
    labels,
    run,
    times,
)

FS = 360


def test_clean_signal_gives_every_beat_from_the_first_and_no_alarm():
    events = run(clean())
    assert_beats_at(events, beat_times())
    assert set(labels(events)) == {"N"}
    assert not alarms(events)


def test_upside_down_gives_the_same_events(real_ecg):
    for ecg in (clean(), real_ecg):
        upright, inverted = run(ecg), run(-ecg)
        assert beats(upright) == beats(inverted)
        assert labels(upright) == labels(inverted)


def test_a_t_wave_taller_than_the_r_wave_is_not_counted():
    events = run(clean(waves=[(0, 0.011, 0.5), (0.3, 0.04, 0.8)]))
    assert_beats_at(events, beat_times())


def test_the_tall_t_wave_of_iec_60601_2_27_is_not_counted():
    t = np.arange(60 * FS) / FS % 0.75 - 0.3
    qrs = (1 - np.abs(t) / 0.05).clip(min=0)
    t_wave = 1.2 * np.sin(np.pi * ((t - 0.12) / 0.18).clip(0, 1))
    assert_beats_at(run(qrs + t_wave), np.arange(0.3, 60, 0.75), since=0.5)


def test_alternating_heights_lose_no_beat():
    small = [(offset, width, 0.4 * height) for offset, width, height in SINUS]
    events = run(draw([(time, small if i % 2 else SINUS) for i, time in enumerate(beat_times())]))
    assert_beats_at(events, beat_times())
    assert not alarms(events) & {"brady", "extreme_brady"}


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
@pytest.mark.parametrize("time", [20.0, 20.5])  # between beats, and on an R wave
def test_one_bad_sample_changes_nothing(value, time):
    ecg = clean()
    ecg[round(time * FS)] = value
    events = run(ecg)
    assert_beats_at(events, beat_times())
    assert set(labels(events)) == {"N"}
    assert not alarms(events)


@pytest.mark.parametrize("start", np.arange(20, 20.8, 0.1))
def test_a_gap_makes_no_interval_pause_or_pvc(start):
    ecg = clean()
    ecg[round(start * FS) : round((start + 2) * FS)] = np.nan
    ecg[round((start + 2) * FS) :] += 5
    events = run(ecg)
    assert_beats_at(events, beat_times(), until=start - 0.1)
    assert_beats_at(events, beat_times(), since=start + 2.1)
    assert next(beat for beat in beats(events) if beat.time > start + 1).rr is None
    assert max(beat.rr or 0 for beat in beats(events)) < 0.85
    assert "V" not in labels(events)
    assert alarms(events) <= {"no_signal"}


@pytest.mark.parametrize("level", [0, 1.5, 187.5])
@pytest.mark.parametrize("fs", [250, 360])
def test_a_constant_is_lead_off_and_then_monitoring_begins(level, fs):
    events = run(np.r_[np.full(45 * fs, level), clean(fs=fs)], fs)
    on, off = [e for e in events if isinstance(e, Alarm) and e.name == "lead_off"]
    assert on.emitted < 5
    assert 45 < off.emitted < 48
    assert times(events).min() > 44.9
    assert_beats_at(events, beat_times() + 45, since=49)
    assert not alarms(events) & LETHAL


@pytest.mark.parametrize("calibrated", [True, False])
def test_faint_noise_after_a_rhythm_is_asystole(calibrated):
    noise = np.random.default_rng(1).normal(0, 0.02, 20 * FS)
    events = run(np.r_[clean(), noise], calibrated=calibrated)
    assert times(events).max() < 60
    assert alarms(events) & LETHAL == {"asystole"}


@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize(
    "shape", [np.sin, lambda phase: np.sign(np.sin(phase))], ids=["sine", "square"]
)
@pytest.mark.parametrize("hz", [1, 3, 5])
def test_large_swings_are_survived(start, shape, hz):
    ecg = clean()
    ecg[start * FS : (start + 3) * FS] += 20 * shape(2 * np.pi * hz * np.arange(3 * FS) / FS)
    events = run(ecg)
    assert_beats_at(events, beat_times(), since=start + 5.9, within=0.05)
    assert_beats_at(events, beat_times(), since=start + 19.9)
    assert not alarms(events) & LETHAL


@pytest.mark.parametrize("hz", [50, 60, 50.3])
@pytest.mark.parametrize("fs", [130, 360, 1000])
def test_hum_leaves_the_beats(hz, fs):
    events = run(clean(fs=fs) + np.sin(2 * np.pi * hz * np.arange(60 * fs) / fs), fs)
    assert_beats_at(events, beat_times(), since=0.3, until=59.9)
    assert set(labels(events)) == {"N"}
    assert not alarms(events)


def test_hum_alone_is_lead_off_until_there_is_a_patient():
    hum = np.sin(2 * np.pi * 50 * np.arange(80 * FS) / FS)
    events = run(hum + np.r_[np.zeros(20 * FS), clean()])
    on, off = [e for e in events if isinstance(e, Alarm) and e.name == "lead_off"]
    assert on.emitted < 5
    assert 20 < off.emitted < 30
    assert not alarms(events) & LETHAL


def test_an_offset_gives_a_centred_trace_and_no_alarm():
    monitor = Monitor(FS)
    assert not alarms(monitor.push(clean(3) - 50))
    trace = conditioned(monitor, 0)[1]
    assert abs(np.median(trace)) < 0.1
    assert np.abs(trace).max() < 1.2


@pytest.mark.parametrize("fs", [100, 125, 130, 512.508, 1000, 10_000])
def test_any_rate_gives_the_same_beats(fs):
    events = run(clean(fs=fs), fs)
    assert_beats_at(events, beat_times())
    assert set(labels(events)) == {"N"}


@pytest.mark.parametrize("fs", [99.9, 0, -360, 10_001, np.nan, np.inf, None, "360"])
def test_a_rate_out_of_range_is_refused(fs):
    with pytest.raises(InputError, match="100 to 10000 Hz"):
        Monitor(fs)


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (1e3, 0), (200, 512), (45_000, 4e6)])
def test_uncalibrated_input_gives_the_same_beats_and_no_st_level(real_ecg, gain, offset):
    monitor = Monitor(FS, calibrated=False)
    events = monitor.push(real_ecg[: 60 * FS] * gain + offset)
    assert (monitor.status.calibrated, monitor.status.st) == (False, (None,))
    events += monitor.finish()
    in_millivolts = run(real_ecg[: 60 * FS])
    assert_beats_at(events, times(in_millivolts))
    assert labels(events) == labels(in_millivolts)


def _read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda x: x.astype(np.int16),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: x[:, None],
        np.ma.masked_invalid,
        _read_only,
    ],
)
def test_any_kind_of_array_gives_the_same_events(convert):
    counts = np.round(clean(20) * 200)
    assert run(convert(counts), calibrated=False) == run(counts, calibrated=False)


@pytest.mark.parametrize("length", [0, 1, round(1.5 * FS)])
def test_very_short_input_ends_cleanly(length):
    monitor = Monitor(FS)
    events = monitor.push(clean()[:length])
    assert monitor.status.rate is None
    events += monitor.finish()
    assert len(beats(events)) == (2 if length > 1 else 0)
    assert not alarms(events)


@pytest.mark.parametrize("where", [slice(0, 1), slice(0, 12), slice(7, 8), slice(9000, 9001)])
@pytest.mark.parametrize("value", [1e6, -3e9])
def test_wild_samples_lose_no_beat(where, value):
    ecg = clean()
    ecg[where] = value
    events = run(ecg)
    assert_beats_at(events, beat_times())
    assert (set(labels(events)), alarms(events)) == ({"N"}, set())


def test_a_wild_offset_that_stays_is_only_a_short_gap():
    ecg = clean()
    ecg[9000:] += 1e7
    assert_beats_at(run(ecg), beat_times(), since=26)


@pytest.mark.parametrize(("fs", "hz"), [(125, 50), (128, 60), (130, 50), (250, 60)])
def test_hum_three_times_the_qrs_loses_no_beat(fs, hz):
    events = run(clean(fs=fs) + 3 * np.sin(2 * np.pi * hz * np.arange(60 * fs) / fs), fs)
    assert_beats_at(events, beat_times(), since=1, until=59)
    assert not alarms(events)


def test_a_converter_s_noise_says_that_there_is_no_heartbeat():
    counts = 512 + np.random.default_rng(0).integers(-2, 3, 30 * 250)
    assert alarms(run(counts, 250, calibrated=False)) == {"no_heartbeat"}


@pytest.mark.parametrize("name", ["first-sample-wild", "hum-125hz", "not-worn"])
def test_the_collected_faults(data, name):
    path = data.parent / "faults" / f"{name}.csv"
    if not path.is_file():
        pytest.skip("needs the folder faults beside the databases")
    with warnings.catch_warnings(action="ignore"):
        recording = open_recording(path)
    events = run(recording.read(), recording.fs, calibrated=recording.calibrated)
    if name == "not-worn":
        assert alarms(events) in ({"no_heartbeat"}, {"no_heartbeat", "noise"})
        assert "V" not in labels(events)
    else:
        assert (labels(events) in ("N" * 35, "N" * 36), alarms(events)) == (True, set())

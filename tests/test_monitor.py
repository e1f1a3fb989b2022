import dataclasses
import json
import os
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtmonitor
from rtmonitor import Alarm, Beat, InputError, Monitor, Relabel
from rtmonitor.engine import pipeline
from rtmonitor.live.inside import conditioned, inside_view
from rtmonitor_replay.simulator import SimulatedPatient
from tests.signals import clean, run


@pytest.fixture(scope="module")
def eventful(real_ecg):
    """Real ectopy, then VT and VF, with gaps, a rail and noise: two leads, by rate."""
    patient = SimulatedPatient()
    real = np.column_stack([real_ecg[:18_000], np.roll(real_ecg[:18_000], 3) * -0.5])
    samples = np.vstack([real, patient.read(40 * 360, 100 * 360)])
    samples[3000:3700] = samples[5000:5002, 0] = samples[8000:9000, 1] = np.nan
    samples[11_000:12_200] = 4.0
    samples[14_000:15_000] += np.random.default_rng(0).normal(0, 1, (1000, 2))
    t = np.arange(len(samples)) / 360
    return {
        fs: np.column_stack([np.interp(np.arange(0, t[-1], 1 / fs), t, lead) for lead in samples.T])
        for fs in (128, 360, 512.508, 4000)
    }


RATES = st.sampled_from([128, 360, 512.508, 4000])


@given(
    fs=RATES,
    leads=st.integers(1, 2),
    longest=st.sampled_from([0.03, 0.5, 20]),
    seed=st.integers(0, 99),
)
def test_any_cutting_into_blocks_gives_the_same_events(eventful, fs, leads, longest, seed):
    samples = eventful[fs][:, :leads]
    cuts = np.cumsum(np.random.default_rng(seed).integers(0, longest * fs + 1, 20_000))
    monitor = Monitor(fs, leads)
    events = [
        e for block in np.split(samples, cuts[cuts < len(samples)]) for e in monitor.push(block)
    ]
    assert events + monitor.finish() == run(samples, fs)


@given(fs=RATES, share=st.floats(0, 1))
def test_events_come_exactly_when_they_say_and_never_change(eventful, fs, share):
    samples = eventful[fs]
    length = int(share * len(samples))
    whole = Monitor(fs, 2).push(samples)
    assert Monitor(fs, 2).push(samples[:length]) == [e for e in whole if e.emitted <= length / fs]


@given(share=st.floats(0, 1))
def test_events_are_in_order_and_every_alarm_ends(eventful, share):
    samples = eventful[360][: int(share * len(eventful[360]))]
    on, unrevised, emitted = set(), set(), 0.0
    for event in run(samples):
        assert 0 <= event.time <= event.emitted <= len(samples) / 360
        assert event.emitted >= emitted
        emitted = event.emitted
        json.dumps(event.as_dict(), allow_nan=False)
        if isinstance(event, Alarm):
            assert (event.name in on) == (event.state == "off")
            on ^= {event.name}
        elif isinstance(event, Relabel):
            unrevised.remove(event.time)
        else:
            unrevised.add(event.time)
    assert not on


@given(seed=st.integers(0, 999), fs=st.sampled_from([100, 360, 10_000]), calibrated=st.booleans())
def test_any_numbers_give_sound_events_and_leave_the_monitor_working(seed, fs, calibrated):
    rng = np.random.default_rng(seed)
    monitor, events = Monitor(fs, 2, calibrated=calibrated), []
    for _ in range(12):
        block = rng.normal(
            0, 10.0 ** rng.choice([-30, -9, -1, 0, 1, 11, 200]), (rng.integers(2 * fs), 2)
        )
        block[rng.random(block.shape) < rng.choice([0, 0.3, 1])] = rng.choice([np.nan, np.inf, 0])
        events += monitor.push(block)
        if rng.random() < 0.1:
            monitor.relearn()
    for event in events + monitor.finish():
        json.dumps(event.as_dict(), allow_nan=False)
    assert np.isfinite(monitor.status.quality).all()


def test_hours_of_noise_leave_nothing_behind():
    monitor, minute = Monitor(360), np.random.default_rng(0).normal(0, 0.5, 21_600)
    tracemalloc.start()
    sizes = []
    for _ in range(120):
        monitor.push(minute)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[20] < 50_000


def test_a_beat_has_its_measurements():
    beat = [event for event in run(clean(20)) if isinstance(event, Beat)][15]
    assert beat.rr == pytest.approx(60 / 72, abs=0.004)
    assert 0.06 < beat.qrs_width < 0.11
    assert 0.9 < beat.confidence <= 1
    assert beat.emitted - beat.time < 0.3
    assert len(beat.curve_lengths) == 12
    # Up and down a scaled R wave, a Q wave and an S wave.
    assert 2 < beat.curve_lengths[1] < 3.2


def test_a_beat_behaves_as_a_plain_dataclass():
    beat = next(event for event in run(clean(20)) if isinstance(event, Beat))
    lengths = beat.curve_lengths
    assert [type(length) for length in lengths] == [float] * 12
    assert beat == Beat(**dataclasses.asdict(beat)) == pickle.loads(pickle.dumps(beat))
    assert dataclasses.replace(beat, label="V").curve_lengths == lengths
    assert repr(lengths) in repr(beat)
    beat.curve_lengths = [1.0]
    assert (beat.curve_lengths, Beat(0, 0, "N").curve_lengths) == ([1.0], ())


@pytest.mark.parametrize(
    ("leads", "block", "message"),
    [
        (1, np.zeros((5, 2)), r"expected \(n, 1\)"),
        (2, np.zeros(6), r"expected \(n, 2\)"),
        (2, np.zeros((2, 500)), r"shape \(2, 500\)"),
        (1, np.zeros((2, 1, 1)), "shape"),
        (1, ["a"], "real numbers"),
        (1, [1j], "real numbers"),
        (2, [[1, 2], [3]], "real numbers"),
    ],
)
def test_a_wrong_block_is_refused_and_loses_nothing(leads, block, message):
    samples = np.tile(clean(10)[:, None], leads)
    monitor = Monitor(360, leads)
    events = monitor.push(samples[:1000])
    with pytest.raises(InputError, match=message):
        monitor.push(block)
    assert events + monitor.push(samples[1000:]) + monitor.finish() == run(samples)


@pytest.mark.parametrize("leads", [0, 3, 1.5, "2", None])
def test_a_wrong_number_of_leads_is_refused(leads):
    with pytest.raises(InputError, match="choose 1 or 2"):
        Monitor(360, leads)


def test_a_finished_monitor_says_so():
    monitor = Monitor(360)
    monitor.push(clean(5))
    monitor.finish()
    assert monitor.finish() == []
    with pytest.raises(InputError, match="finished"):
        monitor.push([0.0])


def test_the_engine_is_compiled_once_and_releases_the_gil():
    run(clean(5).astype(np.float32))
    run(np.zeros((500, 2)), 1000)
    assert len(pipeline.run.load().signatures) == 1
    assert pipeline.run.load().targetoptions["nogil"]


def test_the_inside_view_lines_up_with_the_input():
    monitor, ecg = Monitor(360), clean(20)
    ecg[round(19.2 * 360) : round(19.4 * 360)] = np.nan
    monitor.push(ecg)
    view, (first, trace) = inside_view(monitor), conditioned(monitor, 0)
    assert np.isnan(trace[round(19.3 * 360) - first, 0])
    assert not np.isnan(trace[round(19.1 * 360) - first, 0])
    for start, series in [(first / 360, np.nan_to_num(trace[:, 0]))] + [
        (view.start, series) for series in (view.ecg, view.strength, *view.scales.values())
    ]:
        peak = start + np.abs(series).argmax() / 360
        assert abs((peak - 0.5 + 0.4) % (60 / 72) - 0.4) < 0.03
    assert 0 < view.threshold < view.strength.max()
    assert (view.templates[0].label, view.templates[0].normal) == ("N", True)


def test_the_public_names_are_these():
    names = {
        "Alarm",
        "Beat",
        "Event",
        "InputError",
        "Monitor",
        "Relabel",
        "Settings",
        "Status",
        "Waves",
    }
    assert set(rtmonitor.__all__) == names
    assert all(getattr(rtmonitor, name) for name in names)


def test_the_engine_imports_no_heavy_library():
    code = "import sys, rtmonitor.monitor; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"PySide6", "wfdb", "sklearn", "pandas", "serial"} & set(loaded.stdout.split())


@pytest.mark.skipif(
    os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="runs with NUMBA_BOUNDSCHECK=1"
)
def test_bounds_checks_reach_the_inner_kernels():
    monitor = Monitor(360)
    monitor._analyser.state["beats"]["templates"]["normal"] = 99
    with pytest.raises(IndexError):
        monitor.push(clean(5))

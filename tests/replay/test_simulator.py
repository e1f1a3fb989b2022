import numpy as np
import pytest
from sleepecg import detect_heartbeats

from rtmonitor_drivers import InputError
from rtmonitor_replay.simulator import Scene, SimulatedPatient


def beats(patient):
    marks = patient.annotations()
    keep = np.isin(marks.symbol, list("NSV"))
    return marks.time[keep], "".join(marks.symbol[keep])


def test_the_demo_goes_from_sinus_through_vf_and_back_in_two_minutes():
    patient = SimulatedPatient()
    _, labels = beats(patient)
    assert patient.simulated
    assert patient.duration == pytest.approx(120)
    assert patient.read().shape == (120 * 360, 2)
    order = [labels.index(part) for part in ("N" * 12, "NVN", "NVVN", "V" * 30, "V" + "N" * 30)]
    assert order == sorted(order)
    notes = [note for note in patient.annotations().note if note]
    assert notes[notes.index("(VT") + 1] == "(VF"


@pytest.mark.parametrize("fs", [130, 360, 1000])
def test_another_detector_finds_the_beats_where_they_are_annotated(fs):
    patient = SimulatedPatient([Scene("sinus", 30, rate=80)], fs=fs)
    times, _ = beats(patient)
    found = detect_heartbeats(patient.read()[:, 0], fs) / fs
    assert found == pytest.approx(times, abs=0.03)
    assert 60 / np.diff(times).mean() == pytest.approx(80, abs=1)


def test_a_pvc_is_early_and_fully_compensated():
    times, labels = beats(SimulatedPatient([Scene("pvc", 10, rate=60)]))
    pvc = labels.index("V")
    assert times[pvc] - times[pvc - 1] < 0.7
    assert times[pvc + 1] - times[pvc - 1] == pytest.approx(2, abs=0.1)


def test_fibrillation_has_no_beats_and_peaks_between_four_and_seven_hertz():
    patient = SimulatedPatient([Scene("vf", 20)])
    power = np.abs(np.fft.rfft(patient.read()[:, 0]))
    assert beats(patient)[1] == ""
    assert 4 < power.argmax() / 20 < 7


def test_af_is_irregular_and_vt_is_not():
    af, vt = (np.diff(beats(SimulatedPatient([Scene(name, 60)]))[0]) for name in ("af", "vt"))
    assert af.std() / af.mean() > 0.15
    assert vt.std() / vt.mean() < 0.03


def test_faults_fill_exactly_their_scenes():
    script = [Scene("asystole", 2), Scene("lead_off", 2), Scene("gap", 2)]
    ecg = SimulatedPatient([*script, Scene("asystole", 8, noise=0.5)], fs=250).read()
    assert 0 < ecg[:500].std() < 0.05
    assert np.ptp(ecg[500:1000], axis=0).tolist() == [0, 0]
    assert np.flatnonzero(np.isnan(ecg[:, 0])).tolist() == list(range(1000, 1500))
    assert ecg[1500:].std() == pytest.approx(0.5, rel=0.2)


def test_the_seed_decides_the_signal():
    one, again, other = (SimulatedPatient([Scene("af", 5)], seed=s).read() for s in (1, 1, 2))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Scene("waltz", 5), "no rhythm"),
        (lambda: Scene("sinus", 0), "positive length"),
        (lambda: Scene("sinus", 5, rate=0), "outside"),
        (lambda: SimulatedPatient([]), "between"),
        (lambda: SimulatedPatient([Scene("sinus", 1e9)]), "between"),
    ],
)
def test_an_impossible_script_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()

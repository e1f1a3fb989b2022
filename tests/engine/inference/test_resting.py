"""The waveform network rests through plain sinus rhythm, and nothing may be lost by that."""

import numpy as np
import pytest

from rtmonitor import Alarm, Monitor, Waves
from rtmonitor.engine.analyser import Analyser
from rtmonitor.engine.findings import STATUS_SAMPLES
from rtmonitor.models.weights import shipped_weights
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.signals import PVC, SINUS, beat_times, beats, clean, draw, run

ONSET_S = 60


def resting(samples):
    """For each frame of 0.4 s."""
    analyser, states = Analyser(360, 1, shipped_weights()), []
    for frame in samples.reshape(-1, STATUS_SAMPLES, 1):
        list(analyser.feed(frame))
        states.append(bool(analyser.state["network"]["resting"]))
    return np.array(states)


def test_it_rests_through_sinus_rhythm_once_that_is_measured_and_never_in_af():
    states = resting(clean(120))
    assert not states[:30].any()
    assert 0.8 < states[50:].mean() < 1
    assert not resting(SimulatedPatient([Scene("af", 120)]).read()[:, 0].astype(float)).any()


@pytest.mark.parametrize("size", [7, 144, 1000])
def test_neither_block_cuts_nor_asking_for_waves_change_the_events(size):
    ecg = draw(
        [(t - 0.3, PVC) if i % 29 == 28 else (t, SINUS) for i, t in enumerate(beat_times(90))], 90
    )
    assert np.diff(resting(ecg)).sum() >= 6
    monitor = Monitor(360, waves=True)
    blocks = np.split(ecg, range(size, len(ecg), size))
    events = [event for block in blocks for event in monitor.push(block)] + monitor.finish()
    assert [event for event in events if not isinstance(event, Waves)] == run(ecg)
    waves = [event for event in events if isinstance(event, Waves)]
    assert len(waves) == len(beats(events))
    assert all(wave.qrs_onset for wave in waves)


@pytest.mark.parametrize(
    ("rhythm", "alarm", "seconds"),
    [("vf", "vf", 5), ("vt", "vt", 4), ("asystole", "asystole", 6), ("af", "af", 12)],
)
def test_it_wakes_for_a_new_rhythm(rhythm, alarm, seconds):
    ecg = SimulatedPatient([Scene("sinus", ONSET_S), Scene(rhythm, 20)]).read()[:, 0].astype(float)
    assert resting(ecg[: ONSET_S * 360])[-20:].all()
    raised = next(e for e in run(ecg) if isinstance(e, Alarm) and e.name == alarm)
    assert ONSET_S < raised.emitted < ONSET_S + seconds


def test_a_qt_that_creeps_up_on_plain_beats_is_followed():
    def beat(time):
        delay = 0.08 * np.clip((time - 60) / 300, 0, 1)
        return time, [*SINUS[:-1], (SINUS[-1][0] + delay, *SINUS[-1][1:])]

    monitor, measured = Monitor(360), []
    for part in np.split(draw([*map(beat, beat_times(840))], 840), [60 * 360]):
        monitor.push(part)
        measured.append(monitor.status.qt)
    assert measured[1] - measured[0] == pytest.approx(0.08, abs=0.015)

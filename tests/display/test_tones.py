import sys
import time

import numpy as np
import pytest

from rtmonitor.display.sound.speaker import Annunciator, Loudspeaker
from rtmonitor.display.sound.tones import synthesise

FS = 44_100


def pulses(samples):
    """Start and end of each, in seconds."""
    loud = np.flatnonzero(np.abs(samples) > 0.01)
    breaks = np.flatnonzero(np.diff(loud) > 0.02 * FS)
    return np.column_stack((loud[np.r_[0, breaks + 1]], loud[np.r_[breaks, -1]])) / FS


def test_the_high_burst_is_three_and_two_twice():
    starts, ends = pulses(synthesise("high", FS)).T
    rests = starts[1:] - ends[:-1]
    assert (rests > 2 * rests.min()).tolist() == [0, 0, 1, 0, 1, 0, 0, 1, 0]
    assert rests.argmax() == 4


@pytest.mark.parametrize(("priority", "count"), [("high", 10), ("medium", 3), ("low", 2)])
def test_pulses_have_the_standard_length_pitch_and_harmonics(priority, count):
    burst = synthesise(priority, FS)
    spans = pulses(burst)
    assert len(spans) == count
    assert ((np.diff(spans) >= 0.075) & (np.diff(spans) <= 0.2)).all()
    spectrum = np.abs(np.fft.rfft(burst[: round(spans[0, 1] * FS)], FS))  # a bin for each Hz
    pitch = spectrum.argmax()
    assert 150 <= pitch <= 1000
    for harmonic in range(2, 6):
        assert harmonic * pitch <= 4000
        assert spectrum[harmonic * pitch] > spectrum[pitch] * 10 ** (-15 / 20)
    assert np.abs(burst[[0, -1]]).max() < 1e-3


def test_graver_is_louder_and_nothing_clips():
    high, medium, low = (np.abs(synthesise(p, FS)).max() for p in ("high", "medium", "low"))
    assert 1 > high > medium > low


@pytest.mark.parametrize(
    ("priority", "soonest", "latest"), [("high", 2.5, 15), ("medium", 2.5, 30), ("low", 15, 60)]
)
def test_bursts_repeat_at_the_standard_intervals(priority, soonest, latest):
    annunciator = Annunciator(FS)
    spans = pulses(np.concatenate([annunciator.next_block(priority, 2205) for _ in range(700)]))
    assert soonest <= (spans[1:, 0] - spans[:-1, 1]).max() <= latest


def test_a_graver_alarm_does_not_wait_for_the_next_burst():
    annunciator = Annunciator(FS)
    annunciator.next_block("low", 2 * FS)
    assert not annunciator.next_block("low", FS).any()
    assert np.array_equal(annunciator.next_block("high", FS), synthesise("high", FS)[:FS])
    assert not annunciator.next_block(None, FS).any()


def test_a_missing_sound_library_is_reported(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    speaker, deadline = Loudspeaker(lambda: "high"), time.monotonic() + 30
    while speaker.fault is None and time.monotonic() < deadline:
        time.sleep(0.01)
    speaker.close()
    assert "PortAudio" in speaker.fault

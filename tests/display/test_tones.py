import sys

import numpy as np
import psutil
import pytest
from scipy.io import wavfile

from rtmonitor.display.sound import players
from rtmonitor.display.sound import speaker as sound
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


@pytest.fixture
def speaker(monkeypatch):
    """On a system without PortAudio. It sounds what its `want` was last given."""
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setattr(sound, "RETRY_S", 0.02)
    wanted = []
    speaker = Loudspeaker(lambda: wanted[-1] if wanted else None)
    speaker.want = wanted.append
    yield speaker
    speaker.close()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes shell scripts the system's players."""
    if sys.platform == "win32":
        pytest.skip("the players are shell scripts")

    def write(*scripts):
        paths = [tmp_path / f"player{number}" for number in range(len(scripts))]
        for path, script in zip(paths, scripts, strict=True):
            path.write_text(f"#!/bin/sh\ncd '{tmp_path}'\n{script}\n")
            path.chmod(0o755)
        monkeypatch.setattr(players, "PLAYERS", tuple(map(str, paths)))

    return write


def test_a_system_with_no_way_to_sound_says_so_before_any_alarm(speaker, install, eventually):
    eventually(lambda: speaker.fault == "No sound player")
    install("exit 1")
    eventually(lambda: speaker.fault == "No audio device")
    install("exit 0")
    eventually(lambda: speaker.fault is None)


def test_without_portaudio_the_first_player_that_works_sounds_until_acknowledged(
    speaker, install, eventually, tmp_path, monkeypatch
):
    monkeypatch.setattr(players, "OVERDUE_S", 600)
    heard = tmp_path / "heard"
    # It plays the silent trial at once, and an alarm until it is stopped.
    install(
        "exit 1",
        '[ $(wc -c <"$1") -lt 9999 ] && exit; '
        'cp "$1" got; echo $$ >pid; mv got heard; exec sleep 600',
    )
    speaker.want("high")
    eventually(heard.exists)
    fs, samples = wavfile.read(heard)
    assert (fs, len(pulses(samples / 32768))) == (FS, 10)
    assert np.abs(samples).max() / 32768 == pytest.approx(0.9 * 10 ** (-9 / 20), rel=0.01)
    speaker.want(None)
    eventually(lambda: not psutil.pid_exists(int((tmp_path / "pid").read_text())))
    eventually(lambda: speaker.fault is None)


def test_a_player_that_hangs_is_a_fault(speaker, install, eventually, monkeypatch):
    monkeypatch.setattr(players, "OVERDUE_S", 0.05)
    install("exec sleep 600")
    eventually(lambda: speaker.fault == "No audio device")

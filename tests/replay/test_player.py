import math
from types import SimpleNamespace

import numpy as np
import pytest

from rtmonitor_drivers import InputError
from rtmonitor_replay import ArrayRecording, player
from rtmonitor_replay.emulator.front_end import FrontEnd
from rtmonitor_replay.player import Player

RAMP = ArrayRecording(np.arange(360_000), 100)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(player, "time", clock)
    return clock


def after(seconds, clock, playing):
    playing.read(0)
    clock.now += seconds
    return playing.read(0)[:, 0].tolist()


def test_an_hour_of_uneven_reads_does_not_drift(clock):
    playing, count = Player(RAMP, speed=0.5), 0
    playing.read(0)
    for step in np.random.default_rng(0).uniform(0, 2, 3600):
        clock.now += step
        count += len(playing.read(0)) + len(playing.read(0))
    assert count == int((clock.now - 1000) * 50)


def test_start_pause_and_speed(clock):
    playing = Player(RAMP, start=60)
    assert after(1, clock, playing) == list(range(6000, 6100))
    playing.paused = True
    assert after(30, clock, playing) == []
    playing.paused, playing.speed = False, 4
    assert after(1, clock, playing) == list(range(6100, 6500))
    assert playing.position == 65


def test_nothing_plays_across_a_seek_until_the_reader_knows(clock):
    playing = Player(RAMP)
    playing.seek(10)
    assert after(1, clock, playing) == []
    assert (playing.take_seek(), playing.take_seek()) == (10, None)
    assert after(1, clock, playing)[0] == 1000


def test_the_end_and_rewinding(clock):
    playing = Player(RAMP, start=3599)
    assert len(after(1.5, clock, playing)) == 100
    with pytest.raises(EOFError):
        playing.read(0)
    playing.rewind()
    assert playing.read(0)[:, 0].tolist() == list(range(50))


@pytest.mark.parametrize("options", [{"start": 3600}, {"speed": 0}, {"speed": math.nan}])
def test_impossible_playback_is_refused(options):
    with pytest.raises(InputError):
        Player(RAMP, **options)


@pytest.mark.parametrize("fs", [125, 360, 1000])
def test_an_emulators_resampling_has_no_seams(fs):
    wave = np.sin(np.arange(3600) / 360 * 2 * np.pi * 3)
    resampled = np.concatenate(list(FrontEnd(ArrayRecording(wave + 5, 360), fs).pieces(333)))
    expected = np.sin(np.arange(10 * fs) / fs * 2 * np.pi * 3)
    np.testing.assert_allclose(resampled[30:-30, 0], expected[30:-30], atol=0.01)


def test_a_long_gap_is_shown_briefly_and_then_crossed(clock):
    class Gapped(ArrayRecording):
        spans = [(0, 1000), (300_000, 360_000)]  # noqa: RUF012

    playing = Player(Gapped(np.arange(360_000), 100))
    assert (len(after(19, clock, playing)), playing.take_seek()) == (1900, None)
    assert (len(after(1, clock, playing)), playing.take_seek()) == (100, 3000)
    assert (after(1, clock, playing)[0], playing.take_seek()) == (300_000, None)

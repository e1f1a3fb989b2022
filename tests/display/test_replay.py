import math
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from rtmonitor.display.bedside.transport import SPEED_WIDTH, TIME_WIDTH
from rtmonitor.display.charts.recorded import RecordedTrace
from rtmonitor_replay.player import Player
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.ward import click, drag, inked, press

SINUS = [Scene("sinus", 600, rate=60)]


class Misannotated(SimulatedPatient):
    """Its reference calls the beat at 20.5 s V, lacks the one at 22.5 s, and adds one at 24 s."""

    simulated = False

    def annotations(self, annotator="atr"):
        marks = super().annotations()
        time, symbol = marks.time.copy(), marks.symbol.copy()
        symbol[np.abs(time - 20.5).argmin()] = "V"
        symbol[np.abs(time - 22.5).argmin()] = "|"
        at = np.abs(time - 24.5).argmin()
        time, symbol = np.insert(time, at, time[at] - 0.5), np.insert(symbol, at, "A")
        return replace(marks, time=time, symbol=symbol, note=("",) * len(time))


def test_pause_and_speed_keys_drive_the_player(played, opened, sees):
    bed = played(SINUS, 5)
    bed.player.speed = 1
    window = opened(bed)
    sees(window, "Paused", "Replay paused", "/ 10:00")
    press(window, "Space", "]", "]")
    assert (bed.player.paused, bed.player.speed) == (False, 4)
    sees(window, "4×")
    click(window, "Slower")
    click(window, "Pause")
    assert (bed.player.paused, bed.player.speed) == (True, 2)


def test_the_timeline_seeks_and_what_was_skipped_can_be_scrolled_to(
    played, opened, eventually, sees
):
    bed = played(SINUS, 20)
    window = opened(bed)
    timeline, chart = window.bedside.transport.timeline, window.charts[0]
    middle = (SPEED_WIDTH + timeline.width() - TIME_WIDTH) // 2
    drag(timeline, QPoint(SPEED_WIDTH + 30, 15), QPoint(middle, 15))
    eventually(lambda: chart.epoch == 1)
    assert bed.time == pytest.approx(300, abs=1)
    press(window, "F", "Left", "Left")
    strip = window.bedside.browser.strip
    assert 280 < strip.start < 295
    assert inked(strip).any(axis=0).mean() > 0.95
    press(window, "Esc", "Left")
    eventually(lambda: chart.epoch == 2)
    assert bed.time == pytest.approx(290, abs=1)
    bed.player.paused = False
    eventually(lambda: (chart.beats.times > 300).any())
    assert (np.diff(chart.beats.times) > 0).all()


def test_the_end_is_said_and_play_starts_over(ward, opened, sees, words, eventually):
    bed = ward(Player(SimulatedPatient([Scene("sinus", 20)]), speed=math.inf))
    window = opened(bed)
    sees(window, "End of the recording", "0:20 / 0:20")
    # The rate, the PVCs, and each lead's ST level and quality.
    eventually(lambda: words(window.bedside.numerics).count("---") == 8)
    bed.player.speed = 0.1
    press(window, "Space")
    eventually(lambda: window.charts[0].epoch == 1 and not bed.ended)
    assert bed.time < 10
    assert len(window.charts[0].beats.times) < 10


def test_reference_labels_stand_beside_ours_with_differences_marked(played, opened, sees, words):
    window = opened(played(Misannotated(SINUS), 40))
    chart = window.charts[0]
    sees(window.bedside.sweep, "Ours", "Ref.")
    differences = [(m.ours, m.theirs) for m in chart.marks(3, math.inf) if m.differs]
    assert differences == [("N", "V"), ("N", "–"), ("–", "S")]
    press(window, "F")
    window.bedside.browser.centre_on(22.5)
    assert {"V", "S", "–"} <= set(words(window.bedside.browser.strip))
    press(window, "R")
    assert not {"V", "S", "–", "Ref."} & set(words(window.bedside.browser.strip))


@pytest.mark.parametrize("fs", [250, 1000])
def test_the_trace_read_back_from_a_recording_is_the_live_one(fs, played):
    patient = SimulatedPatient([Scene("pvc", 60), Scene("gap", 1), Scene("sinus", 300)], fs=fs)
    span = (55 * 360, 65 * 360)
    live, again = played(patient, 70).trace(*span), RecordedTrace(patient)(*span)
    assert np.isnan(live).any()
    np.testing.assert_allclose(again, live, atol=0.02)

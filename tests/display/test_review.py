import threading

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from rtmonitor.display.review.chart import ReviewChart
from rtmonitor.display.review.screen import ReviewWindow
from rtmonitor.settings import Settings
from rtmonitor_drivers import InputError
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.test_replay import SINUS, Misannotated
from tests.display.ward import click, inked, press, tap

STORY = [
    *(Scene("sinus", 100), Scene("pvc", 10), Scene("sinus", 490)),
    *(Scene("asystole", 8), Scene("sinus", 592)),
]


class Slow(SimulatedPatient):
    """Its analysis waits at the gate, and then meets a damaged block."""

    def __init__(self, script):
        super().__init__(script)
        self.gate = threading.Event()

    def pieces(self, size):
        self.gate.wait(30)
        yield self.read(0, size)
        raise InputError("a damaged block")


@pytest.fixture
def review(opened):
    return lambda recording: opened(window=ReviewWindow(ReviewChart(recording, Settings(), None)))


@pytest.fixture
def window(review, eventually):
    window = review(SimulatedPatient(STORY))
    eventually(lambda: window.chart.done)
    return window


def middle(window):
    return window.browser.strip.start + window.browser.strip.seconds / 2


def test_any_part_shows_before_it_is_analysed_and_a_failure_is_said(review, sees):
    recording = Slow(STORY)
    window = review(recording)
    press(window, "End")
    sees(window, "Analysing: 0%", "19:5")
    assert inked(window.browser.strip).any(axis=0).mean() > 0.95
    recording.gate.set()
    sees(window, "Analysis stopped: a damaged block", "PVC")


def test_keys_go_from_pvc_to_pvc(window, sees):
    marks = window.chart.recording.annotations()
    first, second = marks.time[marks.symbol == "V"]
    for key, expected in (("V", first), ("V", second), ("Shift+V", first)):
        press(window, key)
        assert middle(window) == pytest.approx(expected, abs=0.1)
    click(window, "Next PVC")
    click(window, "Next PVC")
    sees(window, "No later PVC", "2  (0.1%)", "72 bpm")


def test_the_alarm_list_leads_to_the_strip(window, sees):
    click(window, "Filter")
    press(window, "P", "Down")
    while window.browser.strip.entry.title != "Asystole":
        assert window.browser.strip.entry is not window.alarms.rows[-1]
        click(window, "Next alarm")
    sees(window.browser, "*** Asystole")
    assert middle(window) == pytest.approx(602, abs=5)


def test_a_click_on_the_trend_goes_there_and_zooms(window):
    trends = window.trends
    point = trends.rate_plot.vb.mapViewToScene(QPointF(900, 70))
    tap(trends.canvas.viewport(), trends.canvas.mapFromScene(point))
    assert middle(window) == pytest.approx(900, abs=3)
    press(window, "+")
    assert trends.rate_plot.viewRange()[0] == pytest.approx([750, 1050], abs=3)
    assert np.nanmedian(trends.rate.getData()[1]) == pytest.approx(72, abs=1)
    press(window, "PgDown", "Left")
    assert middle(window) == pytest.approx(899 + window.browser.strip.seconds, abs=3)


def test_a_key_goes_to_the_next_difference_from_the_reference(review, eventually, sees):
    window = review(Misannotated(SINUS))
    eventually(lambda: window.chart.done)
    sees(window, "Ref.")
    window.present()
    visited = []
    for _ in range(3):
        press(window, "D")
        visited.append(middle(window))
    assert visited == pytest.approx([20.5, 22.5, 24], abs=0.5)
    press(window, "D")
    sees(window, "No later difference")

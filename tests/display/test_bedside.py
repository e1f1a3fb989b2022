import re
import time

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QFont

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import SoftKey
from rtmonitor.display.widgets.scale import Fit, Scale
from rtmonitor_replay import ArrayRecording
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.ward import Device, area_of, click, inked, on_screen, pixels, press, tap, type_in

SINUS = [Scene("sinus", 600, rate=60)]


def caught_up(window, eventually):
    chart = window.bedside.chart
    eventually(lambda: chart.head == chart.bed.trace_end and window.bedside.sweep.marks)
    window.present()


def r_waves(sweep):
    """Their columns in the first lead, and the tallest one's height, in pixels."""
    above = inked(sweep)[: round(sweep.paper.baseline(0))]
    height = len(above) - np.flatnonzero(above.any(axis=1))[0]
    tall = np.flatnonzero(above[: len(above) - round(0.6 * height)].any(axis=0))
    return tall[np.diff(tall, prepend=-99) > 20], height


def test_sinus_rhythm_shows_its_numbers_labels_and_source(played, opened, sees, words):
    window = opened(played(SINUS, 30, "Ward 7"))
    sees(window, "Ward 7", "SIMULATED", "Not a medical device", "Sinus rhythm", "1 mV", "Good")
    sees(window.bedside.sweep, "N", "II", "V1", "25 mm/s", "10 mm/mV")
    assert {"59", "60", "61"} & set(words(window.bedside.numerics))
    assert 5 <= words(window.bedside.sweep).count("N") <= 8
    assert any(re.fullmatch(r"\d\d:\d\d:\d\d", word) for word in words(window.header))


def test_speed_and_gain_keys_give_true_millimetres(played, opened, eventually, sees):
    window = opened(played(SINUS, 30))
    sweep = window.bedside.sweep
    caught_up(window, eventually)
    for speed in (50, 12.5, 25):
        press(window, "W")
        sees(sweep, f"{speed} mm/s")
        apart = np.diff(r_waves(sweep)[0]) / sweep.paper.mm
        a_second = np.isclose(apart, speed, rtol=0.07)
        assert a_second.sum() >= max(len(apart) - 1, 1)  # one pair lies across the erase bar
    click(window, "Auto gain")
    for gain in (5, 10):
        press(window, "G")
        eventually(lambda gain=gain: sweep.paper.lanes[0].gain == gain)
        sees(window, f"{gain} mm/mV")
        assert r_waves(sweep)[1] / sweep.paper.mm == pytest.approx(1.15 * gain, rel=0.15)


def test_the_erase_bar_follows_the_newest_sample(played, opened, eventually):
    window = opened(played(SINUS, 30))
    caught_up(window, eventually)
    paper = window.bedside.sweep.paper
    across = int(paper.samples * paper.step) - 1
    empty = np.flatnonzero(~inked(window.bedside.sweep).any(axis=0)[:across])
    head = window.bedside.chart.head % paper.samples * paper.step
    assert len(empty) == pytest.approx(5 * paper.mm, abs=4)
    assert ((empty - head + 3) % across < 5 * paper.mm + 6).all()


def test_piecemeal_repainting_leaves_what_a_whole_repaint_would(played, opened, eventually, qtbot):
    bed = played([Scene("bigeminy", 600)], 30)
    window = opened(bed)
    caught_up(window, eventually)
    began = bed.time
    bed.player.speed, bed.player.paused = 8, False
    eventually(lambda: bed.time > began + 10)
    bed.player.paused = True
    eventually(lambda: bed.time > bed.player.position - 1e-6)
    caught_up(window, eventually)
    qtbot.wait(50)
    sweep = window.bedside.sweep
    screen = on_screen(sweep)
    assert (screen[..., 1] > 200).sum() > 1000
    assert np.abs(screen - pixels(sweep.grab().toImage())).max() < 100  # antialiasing differs


def test_a_silent_device_blanks_the_numbers(ward, opened, sees, words):
    window = opened(ward(Device(SimulatedPatient([Scene("sinus", 20)]))))
    sees(window, "** No signal", "bench device", "NO SIGNAL")
    assert words(window.bedside.numerics).count("---") == 6
    assert window.bedside.transport is None
    sees(window.bedside.numerics, "None")


def test_a_whole_screen_of_nan_is_an_empty_trace(played, opened, sees):
    window = opened(played([Scene("gap", 600)], 20))
    sees(window, "No signal")
    assert not inked(window.bedside.sweep).any()
    for key in ("F", "H", "I"):
        press(window, key)
        sees(window, "No signal")


def test_a_lead_that_is_off_says_so_on_the_trace(played, opened, sees, words):
    window = opened(played([Scene("sinus", 15), Scene("lead_off", 600)], 25))
    sees(window.header, "** Lead off")
    sees(window.bedside.sweep, "LEAD OFF")
    assert words(window.bedside.numerics).count("---") == 6


@pytest.mark.parametrize("size", [1e-4, 3000])
def test_uncalibrated_input_is_fitted_and_has_no_pulse(size, played, opened, eventually, words):
    counts = SimulatedPatient(SINUS).read()[:, 0] * size
    window = opened(played(ArrayRecording(counts, 360, calibrated=False), 30))
    caught_up(window, eventually)
    sweep = window.bedside.sweep
    assert "uncalibrated" in words(sweep)
    assert "1 mV" not in words(sweep)
    assert 0.15 < r_waves(sweep)[1] / sweep.paper.lane_height < 0.8


def test_trends_show_rate_and_pvcs_and_a_click_freezes_there(played, opened, eventually, sees):
    window = opened(played([Scene("trigeminy", 900, rate=60)], 100))
    eventually(lambda: window.bedside.trends)
    trends = window.bedside.trends
    assert np.nanmedian(trends.rate.getData()[1]) == pytest.approx(60, abs=3)
    assert np.nanmax(trends.pvcs.getData()[1]) == pytest.approx(20, abs=2)
    span = trends.span_s
    press(window, "T")
    assert trends.span_s > span
    eventually(lambda: trends.rate_plot.vb.width() > 300)
    point = trends.canvas.mapFromScene(
        trends.rate_plot.vb.mapViewToScene(QPoint(-50, 60).toPointF())
    )
    tap(trends.canvas.viewport(), point)
    sees(window, "Frozen")
    strip = window.bedside.browser.strip
    assert strip.start + strip.seconds / 2 == pytest.approx(window.charts[0].bed.time - 50, abs=7)


def test_the_inside_view_toggles(played, opened, sees, words):
    window = opened(played([Scene("trigeminy", 600)], 30))
    press(window, "I")
    sees(window.bedside.inside, "Symlet 2⁴", "Threshold", "dominant", "V", "ST-T", "Detail 2³")
    assert (
        sum(bool(re.fullmatch(r"\d+\.\d\d", word)) for word in words(window.bedside.inside)) == 12
    )
    assert window.bedside.small_sweep.isVisible()
    click(window, "Inside")
    assert window.bedside.sweep.isVisible()


def test_relearning_forgets_the_templates(played, opened, eventually):
    bed = played(SINUS, 60)
    window = opened(bed)
    learnt = bed.inside_view().templates[0].count
    click(window, "Relearn")
    eventually(
        lambda: (view := bed.inside_view()) and sum(t.count for t in view.templates) < learnt
    )


def test_help_lists_the_keys_and_leaves_the_banner_and_the_screen_alone(played, opened, sees):
    window = opened(played(SINUS, 5))
    press(window, "F", "?")
    sees(window.overlay, "Acknowledge the alarms", "Ctrl+S", "Pause or play the replay")
    assert not window.overlay.geometry().intersects(window.header.geometry())
    press(window.overlay, "Esc")
    assert not window.overlay.isVisible()
    assert not window.bedside.live
    press(window, "Esc", "F11")
    assert window.bedside.live
    assert window.isFullScreen()
    press(window, "Ctrl+Q")
    assert not window.isVisible()


@pytest.mark.parametrize("size", [(720, 400), (800, 480), (1366, 768), (1920, 1080)])
def test_nothing_is_cut_short_or_pushed_out(size, played, opened, sees, words, qtbot):
    window = opened(played([Scene("sinus", 15), Scene("vt", 600)], 30))
    window.resize(*size)
    qtbot.wait(20)  # for the layouts
    sees(window, "*** Ventricular")
    assert not [word for word in words(window) if word.endswith("…")]
    assert (window.width(), window.height()) == size
    assert any(re.fullmatch(r"17\d", word) for word in words(window.bedside.numerics))
    assert window.rect().contains(area_of(window.bedside.numerics))
    assert window.bedside.sweep.height() > 0.4 * size[1]
    for key in filter(SoftKey.isVisible, window.findChildren(SoftKey)):
        assert key.width() > 20
        assert window.rect().contains(key.mapTo(window, key.rect().bottomRight()))


def test_a_wide_typeface_does_not_cut_the_rate_short(played, opened, sees, words, monkeypatch):
    def wide(pixels, bold=False):
        typeface = QFont(usual(pixels, bold))
        typeface.setStretch(140)
        return typeface

    usual = theme.font
    monkeypatch.setattr(theme, "font", wide)
    window = opened(played([Scene("sinus", 15), Scene("vt", 600)], 30))
    sees(window, "*** Ventricular tachycardia")
    assert any(re.fullmatch(r"17\d", word) for word in words(window.bedside.numerics))


def test_a_frozen_window_loses_no_sample_and_no_alarm(ward, opened, sees):
    patient = SimulatedPatient([Scene("sinus", 20), Scene("vt", 10), Scene("sinus", 20)])
    device = Device(patient, speed=0.001)
    bed = ward(device, duration=patient.duration)
    window = opened(bed)
    device.speed, deadline = 1000, time.monotonic() + 30
    while not bed.ended and time.monotonic() < deadline:
        time.sleep(0.01)  # and the GUI thread handles no event
    assert "vt" in {getattr(event, "name", "") for event in bed.events_since().events}
    assert np.isfinite(bed.trace(360, 49 * 360)).all()
    press(window, "H")
    sees(window.bedside.history, "Ventricular tachycardia")


@pytest.mark.parametrize("opener", ["?", "L"])
def test_escape_still_works_after_it_has_closed_something(opener, played, opened):
    window = opened(played(SINUS, 5))
    type_in(window, "F", opener, "Esc")
    assert not window.bedside.live
    type_in(window, "Esc")
    assert window.bedside.live
    type_in(window, "F")
    assert not window.bedside.live


def test_every_soft_key_can_be_reached_on_a_small_screen(played, opened):
    window = opened(played(SINUS, 5))
    window.resize(800, 480)
    keys, seen = window.bedside.findChildren(SoftKey), set()
    for _ in range(3):
        click(window, "More")
        page = {key.text() for key in keys if key.isVisible()}
        assert {"Acknowledge", "Pause audio", "Help"} <= page
        seen |= page
    assert seen == {key.text() for key in keys if key.defaultAction().isVisible()}


def test_vf_after_a_tall_rhythm_is_not_left_at_a_low_gain():
    fit, wave = Fit(Scale()), np.sin(np.arange(8 * 360) / 10)[:, None]
    assert fit.lanes(5 * wave, 30, calibrated=True)[0].gain == 2.5
    for _ in range(5):
        (lane,) = fit.lanes(0.1 * wave, 30, calibrated=True, may_grow=False)
    assert lane.gain == 10

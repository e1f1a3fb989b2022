from itertools import combinations

import numpy as np
import pytest

from rtmonitor_replay import ArrayRecording
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.ward import area_of, click, inked, on_screen, pixels, press, tap, type_in


@pytest.fixture
def station(played, opened):
    return opened(
        played([Scene("sinus", 600, rate=80)], 20, "<b>Quiet</b>"),
        played([Scene("sinus", 10), Scene("lead_off", 600)], 20, "Loose"),
        played([Scene("sinus", 10), Scene("asystole", 600)], 20, "Grave"),
    )


def test_each_bed_has_a_tile_and_the_gravest_alarm_leads(station, sees, words):
    quiet, loose, grave = station.central.tiles
    sees(quiet, "<b>Quiet</b> (simulated)", "Sinus rhythm", "N", "×")
    sees(loose, "** Lead off", "---")
    sees(grave, "*** Asystole")
    banner = words(station.header.banner)
    assert banner[0] == "*** Grave: Asystole"
    assert "** Loose: Lead off" in banner


def test_a_click_opens_a_bed_where_other_beds_alarms_still_show(station, sees):
    tap(station.central.tiles[0])
    sees(station, "<b>Quiet</b>", "1 mV", "*** Grave: Asystole")
    assert not station.central.isVisible()
    press(station, "F", "Esc")
    assert not station.central.isVisible()
    click(station, "Central")
    assert station.central.isVisible()
    press(station, "Return")
    assert station.bedside.chart.name == "Grave"
    press(station, "Esc")
    tap(station.header.banner)
    assert station.bedside.chart.name == "Grave"


def test_acknowledging_answers_one_bed_at_a_time(station, sees):
    def answered():
        return [c.name for c in station.charts if any(a.acknowledged for a in c.readings.alarms)]

    sees(station.header.banner, "Grave")
    press(station, "A")
    assert answered() == ["Grave"]
    sees(station.header.banner, "*** Grave: Asystole", "acknowledged")
    press(station, "A")
    assert answered() == ["Loose", "Grave"]


def test_audio_pause_covers_all_beds_or_the_one_that_is_open(station):
    press(station, "S")
    assert all(chart.readings.audio_pause_s for chart in station.charts)
    tap(station.central.tiles[1])
    press(station, "S")
    assert [bool(chart.readings.audio_pause_s) for chart in station.charts] == [True, False, True]


def test_an_alarm_leaves_the_rhythm_on_its_tile(played, opened, sees):
    over = [Scene("sinus", 15), Scene("asystole", 8), Scene("sinus", 600)]
    window = opened(played(over, 60), played(over, 5))
    sees(window.central.tiles[0], "*** Asystole (ended)", window.charts[0].bed.status.rhythm)


@pytest.mark.parametrize("dead", [0, 1])
def test_a_tile_with_room_for_one_lead_draws_the_one_that_is_analysed(
    dead, played, opened, sees, words, eventually
):
    ecg = SimulatedPatient([Scene("sinus", 30)]).read()
    ecg[10 * 360 :, dead] = 0
    bed = played(ArrayRecording(ecg, 360, leads=("II", "V1")), 28)
    window = opened(*[bed] * 16)
    sweep = window.central.tiles[0].sweep
    eventually(lambda: list(sweep.leads) == [1 - dead])
    assert {"II", "V1"} & set(words(sweep)) == {("V1", "II")[dead]}
    assert inked(sweep).any(axis=1).sum() > 4 * sweep.paper.mm
    tap(window.central.tiles[0])
    sees(window.bedside.sweep, "NO USABLE SIGNAL")


@pytest.mark.parametrize(
    ("beds", "size", "leads", "seconds"),
    [
        (2, (800, 480), 2, 10),
        (4, (1366, 768), 2, 10),
        (16, (1920, 1080), 1, 10),
        (16, (800, 480), 1, 7),
    ],
)
def test_tiles_use_their_room(beds, size, leads, seconds, played, opened, qtbot):
    window = opened(*[played([Scene("sinus", 30)], 5)] * beds)
    window.resize(*size)
    qtbot.wait(20)  # for the layouts
    areas = [area_of(tile) for tile in window.central.tiles]
    assert all(window.rect().contains(area) for area in areas)
    assert not any(a.intersects(b) for a, b in combinations(areas, 2))
    paper = window.central.tiles[-1].sweep.paper
    assert len(paper.lanes) == leads
    assert paper.samples >= seconds * 360 - 1


def test_one_list_has_every_beds_alarms_and_a_click_opens_the_strip(station, sees, words):
    alarms = station.central.alarms
    sees(alarms, "Asystole", "Lead off")
    assert [alarms.describe(entry) for entry in alarms.rows[:2]] == [
        ("Grave", "Asystole"),
        ("Loose", "Lead off"),
    ]
    tap(alarms.view.viewport(), alarms.view.visualRect(alarms.view.model().index(1)).center())
    assert station.bedside.chart.name == "Loose"
    sees(station.bedside.browser, "** Lead off")
    type_in(station, "Esc", "Esc", "P")
    assert "Lead off" not in words(alarms)
    type_in(station, "H")
    assert not alarms.isVisible()


def test_a_tile_keeps_every_peak_and_repaints_piecemeal_as_it_would_whole(
    played, opened, eventually, qtbot
):
    bed = played([Scene("sinus", 600)], 30)
    window = opened(*[bed] * 12)
    sweep, chart = window.central.tiles[0].sweep, window.charts[0]
    bed.player.speed, bed.player.paused = 8, False
    eventually(lambda: bed.time > 45)
    bed.player.paused = True
    eventually(lambda: bed.time > bed.player.position - 1e-6 and chart.head == bed.trace_end)
    window.present()
    qtbot.wait(50)
    assert np.abs(on_screen(sweep) - pixels(sweep.grab().toImage())).max() < 100  # antialiasing
    paper = sweep.paper
    shown = chart.trace(chart.head - paper.samples + 90, chart.head)[:, sweep.leads[0]]
    height = np.ptp(shown) * paper.lanes[0].gain * paper.mm
    assert inked(sweep).any(axis=1).sum() == pytest.approx(height, abs=3)

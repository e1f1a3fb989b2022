import pytest

from rtmonitor_replay.simulator import Scene
from tests.display.ward import click, press, tap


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

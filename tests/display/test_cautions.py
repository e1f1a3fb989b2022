import pytest

from rtmonitor.cli import choose
from rtmonitor.cli.main import _warn, main
from rtmonitor.display.chooser import Chooser
from rtmonitor.display.widgets.cautions import POLL_MS
from rtmonitor_drivers import InputError, discovery
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.ward import Device, tap


def test_warnings_stay_in_the_window_until_each_is_clicked(played, opened, sees):
    _warn("<b>night.edf</b> is cut short")
    window = opened(played([Scene("sinus", 60)], 5))
    sees(window, "Warning: <b>night.edf</b> is cut short")
    for _ in range(2):
        _warn("it sends 192 samples a second")
    sees(window, "192 samples", "click for 1 more")
    tap(window.cautions)
    sees(window, "cut short", "click to dismiss")
    tap(window.cautions)
    assert not window.cautions.isVisible()


@pytest.mark.filterwarnings("ignore:plug it in")
def test_a_tile_says_why_its_device_is_lost(ward, played, opened, sees):
    class Unplugged(Device):
        def read(self, timeout):
            self.open = lambda: self.read(timeout)
            raise InputError("plug it in")

    lost = ward(Unplugged(SimulatedPatient([Scene("sinus", 5)])))
    window = opened(lost, played([Scene("sinus", 60)], 5))
    sees(window.central.tiles[0], "NO SIGNAL", "plug it in")
    _warn("another matter")
    _warn("plug it in")
    sees(window.cautions, "another matter", "click to dismiss")


def test_the_chooser_comes_back_with_the_mistake(opened, sees, monkeypatch, qtbot):
    choices = [[], ["replay", "--", "nowhere.edf"]]
    monkeypatch.setattr(choose, "choose", choices.pop)
    monkeypatch.setattr(discovery, "candidates", list)
    closed = opened(window=Chooser())
    closed.close()
    assert main([]) == 2
    qtbot.wait(2 * POLL_MS)  # time for the closed one to take the warning, if it would
    assert not choices
    sees(opened(window=Chooser()), "there is no file nowhere.edf")

import pytest

from rtmonitor.cli.main import _warn
from rtmonitor_drivers import InputError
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

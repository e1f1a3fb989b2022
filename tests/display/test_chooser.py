import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from rtmonitor.cli.main import _parser
from rtmonitor.display.chooser import Chooser
from rtmonitor_drivers import discovery
from tests.display.ward import press, tap


@pytest.fixture
def chooser(opened, monkeypatch):
    found = [
        discovery.Candidate("serial:/dev/ttyS9", "serial port", likely=False),
        discovery.Candidate("lsl:Ward", "ECG, 2 channels", likely=True),
    ]
    monkeypatch.setattr(discovery, "candidates", lambda: found)
    return opened(window=Chooser())


def test_enter_starts_the_demo(chooser):
    QTest.keyClick(chooser.focusWidget(), Qt.Key.Key_Return)
    assert chooser.arguments == ["demo"]
    assert not chooser.isVisible()


def test_escape_chooses_nothing(chooser):
    press(chooser, "Esc")
    assert chooser.arguments == []
    assert not chooser.isVisible()


@pytest.mark.parametrize("button", ["Replay", "Review"])
def test_a_typed_record_is_never_taken_for_an_option(button, chooser):
    assert not chooser.buttons[button].isEnabled()
    QTest.keyClicks(chooser.record, "-night one.edf ")
    tap(chooser.buttons[button])
    options = _parser(button.lower()).parse_args(chooser.arguments)
    assert options.command == button.lower()
    assert "-night one.edf" in str(vars(options))


def test_the_likeliest_device_is_listed_first_and_can_be_watched(chooser, eventually):
    eventually(lambda: chooser.devices.count() == 2)
    tap(chooser.devices.viewport(), QPoint(20, 10))
    tap(chooser.buttons["Watch"])
    assert chooser.arguments == ["watch", "--", "lsl:Ward"]

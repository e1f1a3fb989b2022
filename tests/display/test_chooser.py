import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QLineEdit, QPushButton

from rtmonitor.cli import watch
from rtmonitor.cli.main import _parser, main
from rtmonitor.display.chooser import screen
from rtmonitor.display.chooser.screen import Chooser
from rtmonitor.display.window import MonitorWindow
from rtmonitor_drivers import InputError, discovery
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.display.ward import area_of, tap, type_in

ECG = SimulatedPatient([Scene("sinus", 20)], fs=500).read()


@pytest.fixture(autouse=True)
def devices(monkeypatch, tmp_path):
    found = [
        discovery.Candidate("serial:/dev/ttyS9", "serial port", likely=False),
        discovery.Candidate("lsl:Ward", "ECG, 2 channels", likely=True),
        discovery.Candidate("ble:Polar H10 1234", "Bluetooth strap", likely=True),
    ]
    monkeypatch.setattr(discovery, "candidates", lambda: found)
    monkeypatch.chdir(tmp_path)
    np.savetxt("bare.csv", 1000 * ECG, "%.0f", ",", header="II,V1", comments="")
    timed = np.column_stack((np.arange(len(ECG)) / 500, ECG))
    np.savetxt("-night one.csv", timed, "%.3f", ",", header="time,II (mV),V1 (mV)", comments="")


@pytest.fixture
def chooser(opened):
    return opened(window=Chooser())


def options_of(chooser):
    return _parser(chooser.arguments[0]).parse_args(chooser.arguments)


def retype(field, text):
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, text)


def test_enter_starts_the_demo_and_the_window_says_so(chooser):
    type_in(chooser, "Return")
    assert chooser.arguments == ["demo"]
    assert chooser.isVisible()
    assert not chooser.record.isVisible()


def test_escape_chooses_nothing(chooser):
    type_in(chooser, "Esc")
    assert chooser.arguments == []
    assert not chooser.isVisible()


@pytest.mark.parametrize("button", ["Replay", "Review"])
@pytest.mark.parametrize("typed", ["-night one.csv ", '"-night one.csv"'])
def test_a_complete_file_is_opened_at_once_and_never_taken_for_an_option(
    button, typed, chooser, eventually
):
    assert not chooser.buttons[button].isEnabled()
    retype(chooser.record, typed)
    tap(chooser.buttons[button])
    eventually(lambda: chooser.arguments)
    assert options_of(chooser).command == button.lower()
    assert "'-night one.csv'" in str(vars(options_of(chooser)))


def test_a_missing_file_is_named_beside_the_path_that_was_typed(chooser, eventually):
    retype(chooser.record, "nowhere.edf")
    type_in(chooser, "Return")
    eventually(lambda: "there is no file nowhere.edf" in chooser.record_state.text())
    assert (chooser.record.text(), chooser.arguments) == ("nowhere.edf", [])


def test_a_file_without_a_rate_is_asked_about_with_a_preview(chooser, eventually, sees):
    page, fields = chooser.details, chooser.details.fields
    retype(chooser.record, "bare.csv")
    type_in(chooser, "Return")
    eventually(page.isVisible)
    assert "does not give its sampling rate" in page.mistake.text()
    sees(page.panel, "10,000 samples", "II", "V1", "uncalibrated")
    type_in(chooser, "9", "Return")
    assert "from 100 to 10000" in page.mistake.text()
    retype(fields.rate, "500 Hz")
    sees(page.panel, "0:20 long")
    type_in(chooser, "Tab", "Down")
    eventually(lambda: "set the unit to uV" in page.remarks.text())
    type_in(chooser, "Down", "Tab", "Down", "Down")
    eventually(lambda: page.panel.preview.leads == ("V1",))
    assert np.ptp(page.panel.preview.trace) == pytest.approx(np.ptp(ECG[:, 1]), rel=0.15)
    assert page.remarks.text() == page.mistake.text() == ""
    tap(page.buttons["Review"])
    eventually(lambda: chooser.arguments)
    options = options_of(chooser)
    assert (options.record, options.fs, options.units, options.leads) == (
        "bare.csv",
        500,
        "uV",
        "1",
    )


def test_on_a_first_run_the_chooser_stays_alive_until_review_can_open(
    chooser, eventually, monkeypatch
):
    compiled = threading.Event()
    monkeypatch.setattr(screen, "_is_compiled", compiled.is_set)
    monkeypatch.setattr(screen, "_compile", lambda: compiled.wait(60))
    retype(chooser.record, "-night one.csv")
    tap(chooser.buttons["Review"])
    eventually(lambda: any("Compiling" in text.text() for text in chooser.findChildren(QLabel)))
    assert chooser.arguments == []
    compiled.set()
    eventually(lambda: chooser.arguments[:1] == ["review"])


def test_escape_goes_back_to_the_path(chooser, eventually):
    retype(chooser.record, "-night one.csv")
    tap(chooser.buttons["Preview"])
    eventually(chooser.details.isVisible)
    type_in(chooser, "Esc")
    assert chooser.record.isVisible()
    assert chooser.record.text() == "-night one.csv"


@pytest.mark.parametrize(("line", "address"), [(0, "lsl:Ward"), (1, "ble:Polar H10 1234")])
def test_the_likeliest_devices_are_listed_first_and_can_be_watched(
    line, address, chooser, eventually
):
    devices = chooser.devices
    eventually(lambda: devices.count() == 3)
    tap(devices.viewport(), QPoint(20, devices.visualItemRect(devices.item(line)).center().y()))
    tap(chooser.buttons["Watch"])
    assert chooser.arguments == ["watch", "--", address]


def test_everything_fits_a_small_screen(chooser, qtbot):
    chooser.resize(720, 400)
    qtbot.wait(20)  # for the layouts
    for control in (*chooser.findChildren(QPushButton), *chooser.findChildren(QLineEdit)):
        if control.isVisible():
            assert chooser.rect().contains(area_of(control))
            assert control.width() >= control.minimumSizeHint().width()


def play_the_user(qapp, script):
    """Runs `rtmonitor`, and a step of the generator `script` whenever its event loop is idle."""
    failures = []

    def step():
        try:
            next(script, None)
        except BaseException as error:
            failures.append(error)
            qapp.closeAllWindows()

    timer = QTimer(interval=20)
    timer.timeout.connect(step)
    timer.start()
    try:
        status = main([])
    finally:
        timer.stop()
    if failures:
        raise failures[0]
    return status


def on_show(qapp, kind):
    return [w for w in qapp.topLevelWidgets() if isinstance(w, kind) and w.isVisible()]


def test_a_refused_device_is_asked_about_in_the_same_window(qapp, monkeypatch):
    rates = []

    def refuse(options):
        rates.append(options.fs)
        raise InputError("lsl:Ward has no steady rate; give one with --fs")

    def script():
        (chooser,) = on_show(qapp, Chooser)
        retype(chooser.address, "lsl:Ward")
        tap(chooser.buttons["Watch"])
        while not chooser.details.isVisible():
            yield
        assert chooser.details.mistake.text().endswith("no steady rate; enter the rate")
        retype(chooser.details.fields.rate, "130")
        QTest.keyClick(chooser.details.fields.rate, Qt.Key.Key_Return)
        while not chooser.details.isVisible():
            yield
        assert chooser.details.fields.rate.text() == "130"
        chooser.close()

    monkeypatch.setattr(watch, "run", refuse)
    assert play_the_user(qapp, script()) == 2
    assert rates == [None, 130]


def test_the_monitor_takes_the_choosers_place(qapp):
    def script():
        (chooser,) = on_show(qapp, Chooser)
        tap(chooser.buttons["Start the demo"])
        while not (monitors := on_show(qapp, MonitorWindow)):
            assert chooser.isVisible()
            yield
        assert not chooser.isVisible()
        monitors[0].close()

    assert play_the_user(qapp, script()) == 0

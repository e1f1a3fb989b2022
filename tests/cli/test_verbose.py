import json
import logging

import numpy as np
import pytest

from rtmonitor import __version__
from rtmonitor.cli.main import main
from rtmonitor.cli.verbose import showing_log
from rtmonitor_replay import open_recording

REPLAY = ["replay", "ecg.npy", "--fs", "360", "--headless", "--speed", "max", "--events", "-"]


@pytest.fixture(autouse=True)
def _recording(tmp_path, monkeypatch, real_ecg):
    monkeypatch.chdir(tmp_path)
    np.save("ecg.npy", real_ecg[:3600])


@pytest.mark.parametrize("line", [["--verbose", *REPLAY], [*REPLAY, "-v"]], ids=["before", "after"])
def test_verbose_logs_to_standard_error_for_that_command_only(line, capfd):
    assert main(line) == 0
    out, err = capfd.readouterr()
    assert f"rtmonitor: rtmonitor {__version__}, Python 3." in err
    assert "settings: the defaults" in err
    assert err.count("opened ecg.npy as") == 1
    assert "beat" in {json.loads(event)["type"] for event in out.splitlines()}

    assert main(REPLAY) == 0
    assert "opened" not in capfd.readouterr().err


def test_a_program_gets_the_log_through_logging(caplog):
    with caplog.at_level(logging.INFO, "rtmonitor_replay"):
        open_recording("ecg.npy", fs=360)
    assert "360 Hz, 10 s" in caplog.text


def test_a_devices_name_cannot_steer_the_terminal(capsys):
    with showing_log():
        logging.getLogger("rtmonitor_drivers.lsl").info("found %s", "\x1b[2Jstrap")
    assert "found \\x1b[2Jstrap" in capsys.readouterr().err

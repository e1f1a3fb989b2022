"""Follows docs/guide.md, with an emulated board in place of a real one."""

import re
import shlex
from pathlib import Path

import pytest

from rtmonitor import Monitor
from rtmonitor.cli.main import main
from rtmonitor_replay import ArrayRecording
from rtmonitor_replay.emulator import SerialEmulator
from tests.drivers.rig import playing
from tests.live.helpers import sinus

PAGE = (Path(__file__).parents[1] / "docs" / "guide.md").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*is declared at")
def test_a_board_gives_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Monitor(360)  # compiles, if need be, before the board sends
    watch, analyze = (block.strip() for block in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))
    board = SerialEmulator(ArrayRecording(sinus(10), 360, leads=["II", "V1"]), "text")
    with playing(board, 10, loop=True):
        watch = watch.replace("SOURCE", f"serial:{board.port},protocol=text,fs=250")
        assert main([*shlex.split(watch.replace("3m", "12"))[1:], "--headless"]) == 0
    assert main(shlex.split(analyze)[1:]) == 0
    (report,) = Path("results").glob("*.html")
    assert "QTc" in report.read_text(encoding="utf-8")

"""The manual's commands, from the file to the corrected report."""

import re
import shlex
from datetime import time
from pathlib import Path

import edfio
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtTest import QTest

from rtmonitor.cli.main import main
from rtmonitor.display.review.screen import ReviewWindow
from tests.display.ward import press

PAGE = Path(__file__).parents[2] / "docs" / "holter.md"


def test_the_manuals_commands_correct_a_recording(qapp, tmp_path, monkeypatch, real_ecg):
    monkeypatch.chdir(tmp_path)
    signal = edfio.EdfSignal(real_ecg[:43200].copy(), 360, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], starttime=time(14, 29)).write("night.edf")
    starts = []

    def correct_a_pvc_and_close():
        for window in qapp.topLevelWidgets():
            if isinstance(window, ReviewWindow) and window.isVisible() and window.chart.done:
                starts.append(window.strip.start)
                timer.stop()  # waiting for the window runs the event loop
                window.activateWindow()
                QTest.qWaitForWindowActive(window)
                press(window, "Home", "V", "N", "Ctrl+Q")
                timer.start()

    timer = QTimer(interval=100)
    timer.timeout.connect(correct_a_pvc_and_close)
    timer.start()
    try:
        for line in re.findall(r"^rtmonitor (.*)", PAGE.read_text(encoding="utf-8"), re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0
    finally:
        timer.stop()
    assert starts == pytest.approx([0, 60])
    assert "corrected them: 1 beat relabelled." in Path("results/night.html").read_text("utf-8")

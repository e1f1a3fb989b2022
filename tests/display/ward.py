"""Sources and gestures for the display's tests."""

import time

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest

from rtmonitor.display.widgets.keys import SoftKey
from rtmonitor_drivers import SignalInfo

PATIENCE_S = 30


class Device:
    """A source that is no replay. It sends a recording up to `until`, and then falls silent."""

    def __init__(self, recording, speed=40.0):
        self.recording, self.speed = recording, speed
        self.until = recording.duration
        self.opened, self._sent = 0.0, 0

    def open(self):
        self.opened, recording = time.monotonic(), self.recording
        return SignalInfo("bench device", recording.fs, recording.leads, recording.calibrated)

    def read(self, timeout):
        time.sleep(0.005)
        due = round(
            min((time.monotonic() - self.opened) * self.speed, self.until) * self.recording.fs
        )
        block = self.recording.read(self._sent, min(due, self._sent + int(5 * self.recording.fs)))
        self._sent += len(block)
        return block

    def close(self):
        pass


def press(window, *keys):
    for key in keys:
        QTest.keySequence(window, QKeySequence(key))


def click(window, name):
    """Click the soft key of this name, after turning to its page."""
    for _ in range(4):
        keys = {key.text(): key for key in window.findChildren(SoftKey) if key.isVisible()}
        tap(keys.get(name) or keys["More"])
        if name in keys:
            return
    raise AssertionError(f"no page of soft keys has {name}")


def type_in(window, *keys):
    """Keys as the window system delivers them: to whichever widget has the focus."""
    for key in keys:
        QTest.keySequence(window.windowHandle(), QKeySequence(key))


def drag(widget, start, end):
    QTest.mousePress(widget, Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(widget, end)
    QTest.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=end)


def tap(widget, point=None):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center())


def pixels(image):
    """Shaped (rows, columns, 3)."""
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    return (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    )


def area_of(widget):
    """In its window."""
    return widget.rect().translated(widget.mapTo(widget.window(), QPoint()))


def on_screen(widget):
    """What the screen holds now, without the fresh painting that `grab` would do."""
    window = widget.window()
    return pixels(window.screen().grabWindow(window.winId()).toImage().copy(area_of(widget)))


def inked(sheet):
    """Which pixels of a sheet hold trace, leaving out the gutter and the leads' names."""
    rgb, paper = pixels(sheet.grab().toImage()), sheet.paper
    green = (rgb[..., 1] > 120) & (rgb[..., 0] < 80)
    for lead in range(len(paper.lanes)):
        top = round(paper.top + lead * paper.lane_height)
        green[top : top + round(2 * paper.text), : round(paper.left + 4 * paper.text)] = False
    return green[:, round(paper.left) :]

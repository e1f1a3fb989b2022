"""Commands. Each is one QAction, which gives its shortcut, its soft key and its line of help."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.panel import row, sized
from rtmonitor.display.widgets.scale import Scale

KEY_NAMES = {"Left": "←", "Right": "→", "Up": "↑", "Down": "↓", "Return": "Enter"}


def command(
    owner: QWidget,
    name: str,
    keys: Sequence[str],
    act: Callable[[], object],
    description: str = "",
    icon: str = "",
) -> QAction:
    """A command that works while `owner` is on show."""
    action = QAction(name, owner)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.setToolTip(description or name)
    action.setData(icon)
    action.triggered.connect(lambda: act())
    owner.addAction(action)
    return action


def scale_commands(owner: QWidget, scale: Scale, changed: Callable[[], object]) -> list[QAction]:
    """The commands for paper speed and gain, which are named after their present values."""

    def step(change: Callable[[], None]) -> None:
        change()
        speed.setText(scale.speed_name)
        gain.setText(scale.gain_name)
        changed()

    next_speed, next_gain = partial(step, scale.next_speed), partial(step, scale.next_gain)
    speed = command(owner, scale.speed_name, ["W"], next_speed, "12.5, 25 or 50 mm/s", "sweep")
    gain = command(owner, scale.gain_name, ["G"], next_gain, "Automatic or fixed gain", "gain")
    return [speed, gain]


def key_name(action: QAction) -> str:
    """Its first shortcut, as the keyboard spells it."""
    name = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    return KEY_NAMES.get(name, name)


def engage(action: QAction, engaged: bool) -> None:
    """Light a command's soft key while its mode is on."""
    action.setCheckable(True)
    action.setChecked(engaged)


class SoftKey(QToolButton):
    """A command's button: icon, name and shortcut, or if `small` the icon alone."""

    def __init__(self, action: QAction, *, small: bool = False) -> None:
        super().__init__()
        self._small = small
        self.setDefaultAction(action)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        across = QSizePolicy.Policy.Fixed if small else QSizePolicy.Policy.Ignored
        self.setSizePolicy(across, QSizePolicy.Policy.Expanding)

    def minimumSizeHint(self) -> QSize:
        return QSize(1, 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        action, zoom = self.defaultAction(), theme.scale_of(self)
        box = QRectF(0, 0, self.width() / zoom, self.height() / zoom)
        on = self.isChecked() or self.isDown()
        colour = theme.TEXT if self.isEnabled() else "#4a586a"
        edge = theme.ACCENT if on or (self.underMouse() and self.isEnabled()) else theme.LINE
        with QPainter(self) as painter:
            painter.scale(zoom, zoom)
            theme.plate(painter, box, "#17406f" if on else theme.RAISED, edge)
            if self._small:
                icon = QRectF(box.center().x() - 8, box.center().y() - 8, 16, 16)
                draw_icon(painter, icon, action.data(), colour)
                return
            draw_icon(painter, QRectF(box.center().x() - 10, 8, 20, 20), action.data(), colour)
            name = QRectF(2, 30, box.width() - 4, 18)
            theme.write(painter, name, action.text(), 12, colour, theme.CENTRE)
            corner = QRectF(0, 3, box.width() - 6, 13)
            theme.write(painter, corner, key_name(action), 9, theme.DIM, theme.RIGHT)


def soft_keys(*actions: QAction) -> QWidget:
    """The row of buttons along the bottom of a screen."""
    bar = sized(QWidget(), height=52)
    bar.setLayout(row(*map(SoftKey, actions), gap=4))
    return bar

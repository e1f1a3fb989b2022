"""Forms that open inside the window, clear of the alarm banner and the soft keys."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QRect, Qt
from PySide6.QtGui import QHideEvent, QKeyEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QWidget,
)

from rtmonitor.display.charts.readings import printable
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import column, label, row

CLEAR_ABOVE, CLEAR_BELOW, MARGIN = 72, 64, 12  # design units
Key = Qt.Key
# These work the form while it has the focus. The screen's other shortcuts stay in force.
OWN_KEYS = (
    *(Key.Key_Escape, Key.Key_Return, Key.Key_Enter, Key.Key_Space),
    *(Key.Key_Left, Key.Key_Right, Key.Key_Up, Key.Key_Down),
)


class Form(QDialog):
    """A title, a body that scrolls if it must, a line for mistakes, and buttons.

    It is not modal, so an alarm can be answered while it is open. A window has one at a time.
    """

    def __init__(self, parent: QWidget, title: str, width: int) -> None:
        """`width` is in design units."""
        close_forms(parent)
        super().__init__(parent.window())
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setObjectName("form")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.finished.connect(self.deleteLater)
        self.title = label(printable(title), "subtitle")
        self.mistake = label(style="mistake")
        self.mistake.setWordWrap(True)
        self.buttons: dict[str, QPushButton] = {}
        self._width = width
        self._body = QWidget()
        self._body.setObjectName("scrolled")
        self.window().installEventFilter(self)

    def open_with(self, body: QLayout, buttons: dict[str, Callable[[], object]]) -> None:
        """Lay the form out and show it. Enter presses the last button."""
        scroller = QScrollArea(widgetResizable=True)
        scroller.viewport().setObjectName("viewport")
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._body.setLayout(body)
        scroller.setWidget(self._body)
        self._body.setAutoFillBackground(False)
        for name, act in buttons.items():
            self.buttons[name] = QPushButton(name, self, autoDefault=False)
            self.buttons[name].clicked.connect(lambda *_, act=act: act())
        self._footer = row(self.mistake, *self.buttons.values(), grows=0)
        layout = column(self.title, scroller, self._footer, grows=1)
        layout.setContentsMargins(*[round(MARGIN * theme.scale_of(self))] * 4)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(layout)
        [*self.buttons.values()][-1].setDefault(True)
        self.show()
        self.raise_()
        self.place()
        fields = [field for field in self._body.findChildren(QLineEdit) if field.isVisible()]
        (fields[0] if fields else self).setFocus(Qt.FocusReason.TabFocusReason)

    def refuse(self, message: str) -> None:
        """Say why the form stays open."""
        self.mistake.setText(printable(message))
        self.place()

    def place(self) -> None:
        """Take the size that the contents need, at the lower left so that the rate stays seen."""
        zoom, layout = theme.scale_of(self), self.layout()
        assert layout is not None
        above, below, side = (round(zoom * n) for n in (CLEAR_ABOVE, CLEAR_BELOW, MARGIN / 2))
        room = self.window().rect().adjusted(side, above, -side, -below)
        width, margins = (
            min(round(self._width * zoom), room.width()),
            2 * layout.contentsMargins().top(),
        )
        inner = width - margins
        heights = (
            self.title.sizeHint().height(),
            max(self._body.heightForWidth(inner), self._body.minimumSizeHint().height()),
            max(self._footer.heightForWidth(inner), self._footer.minimumSize().height()),
        )
        area = QRect(0, 0, width, min(sum(heights) + margins + 3 * layout.spacing(), room.height()))
        area.moveBottomLeft(room.bottomLeft())
        self.setGeometry(area)

    def event(self, event: QEvent) -> bool:
        overriding = event.type() == QEvent.Type.ShortcutOverride and self.isVisible()
        if overriding and isinstance(event, QKeyEvent) and event.key() in OWN_KEYS:
            event.accept()
            return True
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and self.isVisible():
            self.place()
        return False

    def hideEvent(self, event: QHideEvent) -> None:
        if (focused := QApplication.focusWidget()) and self.isAncestorOf(focused):
            focused.clearFocus()  # or a hidden field would go on taking the screen's keys


def confirm(
    parent: QWidget, question: str, detail: str, verb: str, act: Callable[[], object]
) -> None:
    """Ask before a step that a stray touch must not take. `verb` names the button that takes it."""
    form, words = Form(parent, question, width=560), label(printable(detail))
    words.setWordWrap(True)
    form.accepted.connect(act)
    form.open_with(column(words), {"Cancel": form.reject, verb: form.accept})


def close_forms(widget: QWidget) -> bool:
    """Cancel the form that is open in a widget's window, and return whether there was one."""
    forms = [form for form in widget.window().findChildren(Form) if not form.isHidden()]
    for form in forms:
        form.reject()
    return bool(forms)

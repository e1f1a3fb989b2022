"""pyqtgraph plots in the monitor's style."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import column


class Plots(QWidget):
    """A grid of plots, without pyqtgraph's menus, whose lettering follows the window's size."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setBackground(theme.PANEL)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.ci.setContentsMargins(4, 4, 12, 2)
        self.canvas.ci.setSpacing(4)
        self._titles: dict[Any, str] = {}
        self._zoom = 0.0
        self.setLayout(column(self.canvas))

    def add_plot(self, title: str, row: int, col: int) -> Any:
        """Add a titled plot to a cell of the grid, and return its `PlotItem`."""
        plot = self.canvas.addPlot(row, col, enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.disableAutoRange()
        plot.hideButtons()
        for side in ("left", "bottom"):
            axis = plot.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.DIM)
            axis.setStyle(maxTickLevel=0)
        plot.getAxis("left").setGrid(255)
        plot.getAxis("left").setZValue(-1000)
        self._titles[plot] = title
        return plot

    def resizeEvent(self, event: QResizeEvent) -> None:
        if (zoom := theme.scale_of(self)) == self._zoom:
            return
        self._zoom = zoom
        for plot, title in self._titles.items():
            size = f"{round(10 * zoom)}px"
            plot.setTitle(title, color=theme.DIM, size=size, bold=True, justify="left")
            plot.titleLabel.setMaximumHeight(20 * zoom)
            plot.layout.setRowFixedHeight(0, 20 * zoom)
            plot.getAxis("left").setWidth(32 * zoom)
            if plot.getAxis("bottom").isVisible():
                plot.getAxis("bottom").setHeight(18 * zoom)
            for side in ("left", "bottom"):
                plot.getAxis(side).setTickFont(theme.font(round(10 * zoom)))


def curve(plot: Any, colour: str, **options: Any) -> Any:
    """An empty line in a plot, broken at NaN."""
    item = pg.PlotCurveItem(pen=colour, connect="finite", antialias=True, **options)
    plot.addItem(item)
    return item

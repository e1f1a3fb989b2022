"""The window, its sound, and the terminal view."""

from rtmonitor.display.showing import show

__all__ = ["show"]

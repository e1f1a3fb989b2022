"""Warnings on their way to a window. Free of Qt, so that any code may import it."""

from collections import deque

UNSEEN_WARNINGS: deque[str] = deque(maxlen=100)
"""For a window to show. Any thread may add one, also before the window opens."""

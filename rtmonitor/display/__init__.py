"""The window, its sound, and the terminal view."""

"""The screen for a whole recording."""

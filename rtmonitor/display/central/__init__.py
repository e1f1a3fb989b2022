"""The screen for several beds."""

"""The screen for one bed."""

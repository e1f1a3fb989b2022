"""Judging an input with the engine's help: which channel is the ECG, and why one is unreadable."""

"""Alarm conditions, and the manager that ranks, latches and pauses them."""

"""ECG devices as signal sources."""

from rtmonitor_drivers.errors import InputError

__all__ = ["InputError"]

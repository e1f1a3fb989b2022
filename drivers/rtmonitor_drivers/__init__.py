"""ECG devices as signal sources. The names in `__all__` are the interface for other drivers."""

from rtmonitor_drivers.errors import InputError, SourceLost
from rtmonitor_drivers.source import Address, SignalInfo, Source

__all__ = ["Address", "InputError", "SignalInfo", "Source", "SourceLost"]

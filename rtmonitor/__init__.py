"""A real-time ECG arrhythmia monitor. Not a medical device.

The names in `__all__` are the stable interface; submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtmonitor.events import Alarm, Beat, Event, Relabel, Status, Waves
    from rtmonitor.monitor import Monitor
    from rtmonitor.settings import Settings
    from rtmonitor_drivers.errors import InputError

__version__ = "0.2.0"
__all__ = [
    "Alarm",
    "Beat",
    "Event",
    "InputError",
    "Monitor",
    "Relabel",
    "Settings",
    "Status",
    "Waves",
]

_HOMES = {
    "InputError": "rtmonitor_drivers.errors",
    "Monitor": "rtmonitor.monitor",
    "Settings": "rtmonitor.settings",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `rtmonitor --help` does not wait for numba.
    if name not in __all__:
        raise AttributeError(f"module 'rtmonitor' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "rtmonitor.events")), name)

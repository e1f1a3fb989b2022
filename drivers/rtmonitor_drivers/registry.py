"""From what the user types to a `Source`."""

import re
from importlib import import_module
from typing import Any

from rtmonitor_drivers.errors import InputError
from rtmonitor_drivers.source import Address, Source, positive

ENTRY_POINT_GROUP = "rtmonitor.drivers"
_BUILT_IN = {
    "serial": ("rtmonitor_drivers.serial.source", "SerialSource"),
    "lsl": ("rtmonitor_drivers.lsl.source", "LslSource"),
    "ble": ("rtmonitor_drivers.ble.source", "BleSource"),
    "brainflow": ("rtmonitor_drivers.brainflow", "BrainflowSource"),
}
_PORT = re.compile(r"/dev/|COM\d+(,|$)", re.IGNORECASE)
_OPTION = re.compile(r"(?:^|,)\s*([A-Za-z_]\w*)=")


def parse_address(
    text: str, *, fs: float | None = None, units: str | None = None, leads: str | None = None
) -> Address:
    """Read `driver:target,option=value`. Its own fs, units and leads beat the arguments.

    Only a comma before `option=` separates, so names and lists of leads may hold commas.
    """
    driver, colon, rest = ("serial", ":", text) if _PORT.match(text) else text.partition(":")
    if not colon and driver.lower() not in _BUILT_IN:
        raise InputError(
            f"{text!r} is not a source; use serial:PORT, lsl:NAME or ble:NAME "
            "(for files, see replay)"
        )
    target, *pairs = _OPTION.split(rest)
    options = dict(zip(map(str.lower, pairs[::2]), pairs[1::2], strict=True))
    if len(options) < len(pairs) // 2:
        raise InputError(f"{text!r} gives an option twice; give each once")
    if "fs" in options:
        fs = positive(options.pop("fs"), "fs")
    units, leads = options.pop("units", units), options.pop("leads", leads)
    return Address(driver.lower(), target, fs, units, leads, options)


def make_source(address: Address) -> Source:
    """A source that is checked but not yet open."""
    source: Source = _driver(address.driver)(address)
    return source


def _driver(name: str) -> Any:
    if name in _BUILT_IN:
        module, attribute = _BUILT_IN[name]
        return getattr(import_module(module), attribute)
    from importlib.metadata import entry_points

    installed = {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    if name not in installed:
        known = ", ".join([*_BUILT_IN, *sorted(installed)])
        raise InputError(f"there is no driver {name!r}; choose from {known}")
    try:
        return installed[name].load()
    except Exception as error:
        raise InputError(f"the driver {name!r} does not load ({error!r}); reinstall it") from None

"""Units of voltage, as devices, files and users spell them."""

import unicodedata

from rtmonitor_drivers.errors import InputError

# Letter case is ignored: no ECG is in megavolts. MNE-LSL writes the power of ten instead.
_SPELLINGS = {
    1e3: ("v", "volt", "volts", "0"),
    1.0: ("mv", "millivolt", "millivolts", "mvolts", "-3"),
    1e-3: ("uv", "\N{GREEK SMALL LETTER MU}v", "microv", "microvolt", "microvolts", "-6"),
    1e-6: ("nv", "nanovolt", "nanovolts", "-9"),
}
_MILLIVOLTS = {name: factor for factor, names in _SPELLINGS.items() for name in names}
_UNCALIBRATED = ("counts", "count", "adu", "raw", "uncalibrated")


def millivolts_per(unit: str | None) -> float | None:
    """Millivolts in one `unit`, or None if it is not a known unit of voltage."""
    return _MILLIVOLTS.get(_plain(unit or ""))


def scale_to_millivolts(declared: str | None, override: str | None = None) -> float | None:
    """Millivolts in one input unit, or None if uncalibrated. The user's `override` wins."""
    if override is None:
        return millivolts_per(declared)
    factor = millivolts_per(override)
    if factor is None and _plain(override) not in _UNCALIBRATED:
        raise InputError(f"unknown units {override!r}; use V, mV, uV, nV or counts")
    return factor


def scaling_factor(text: str) -> float:
    """What LSL and XDF metadata say to multiply a channel's numbers by; 1 if nothing usable."""
    try:
        factor = float(text.replace(",", "."))  # some senders write it in their own locale
    except ValueError:
        return 1.0
    return factor if 1e-20 < abs(factor) < 1e20 else 1.0


def _plain(unit: str) -> str:
    # NFKC folds the micro sign into mu, and the one-character "㎷" into two letters.
    return unicodedata.normalize("NFKC", unit).strip(" \t\0[]()").casefold()

"""What OpenSignals' text and HDF5 files share: the scale of PLUX's ECG sensors."""

# 3.3 V over a gain of 1100 on a BITalino, and 3 V over 1019 on a biosignalsplux hub.
_SPANS_MV = {"bitalino": 3.0, "biosignalsplux": 3000 / 1019}


def ecg_scale(device: str, bits: int) -> tuple[float, float] | None:
    """The count at 0 mV and the millivolts in one count; None for an unknown device."""
    span = next((span for name, span in _SPANS_MV.items() if name in device.lower()), None)
    return (2.0 ** (bits - 1), span / 2.0**bits) if span and 0 < bits <= 32 else None

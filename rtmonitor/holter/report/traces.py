"""Pieces of the ECG, band-pass filtered for display."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import sosfiltfilt

from rtmonitor.holter.summary import Floats
from rtmonitor.holter.waveforms import band_pass
from rtmonitor_replay import Recording

DRAWN_HZ = 250.0  # ample for the band of `band_pass`
_SETTLING_SECONDS = 2.5


def traces(recording: Recording, starts: Sequence[float], seconds: float) -> Floats:
    """Shape (starts, leads, samples at `DRAWN_HZ`), NaN in gaps and beyond the ends."""
    fs = recording.fs
    size = round((seconds + 2 * _SETTLING_SECONDS) * fs)
    band = band_pass(fs)  # run both ways, so that it does not tilt ST
    offsets = np.arange(round(seconds * DRAWN_HZ)) / DRAWN_HZ
    drawn = np.full((len(starts), len(recording.leads), len(offsets)), np.nan)
    places = np.arange(size)
    for leads, start in zip(drawn, starts, strict=True):
        first = round((start - _SETTLING_SECONDS) * fs)
        wanted = (start + offsets) * fs - first
        for lead, samples in zip(leads, recording.read(first, first + size).T, strict=True):
            present = np.zeros(size, bool)
            present[max(-first, 0) :][: len(samples)] = finite = np.isfinite(samples)
            if finite.any():
                bridged = np.interp(places, places[present], samples[finite])
                filtered = sosfiltfilt(band, bridged - bridged[0])
                lead[:] = np.interp(wanted, places, np.where(present, filtered, np.nan))
    return drawn

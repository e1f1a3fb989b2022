"""Every beat's waveform, cut from the recording in one pass."""

import tempfile
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from rtmonitor_replay import Recording

Waveforms = NDArray[np.float16]
"""Shape (beats, leads, samples), in mV or, if uncalibrated, in units of a typical beat's size."""

BAND_HZ = (0.5, 40.0)  # a monitor's usual band
WAVEFORM_HZ = 120  # enough for that band
BEFORE_S, AFTER_S = 0.25, 0.45  # from the P wave to the end of the T wave
OFFSETS_S = np.arange(-round(BEFORE_S * WAVEFORM_HZ), round(AFTER_S * WAVEFORM_HZ)) / WAVEFORM_HZ

_QRS_HALF_WIDTH_S = 0.1
_PIECE_S = 300.0
_SETTLING_S = 3.0  # of the high-pass filter, at either end of a piece
_LEAST_FILTERED_HZ = 180  # faster input is first averaged down to between this and twice this
_LARGEST = 1000.0  # far beyond any ECG, and far within float16
_IN_MEMORY_BYTES = 100_000_000  # about three days; more goes to a temporary file


def cut_waveforms(recording: Recording, times: NDArray[np.float64], unit: float) -> Waveforms:
    """The band-passed signal over `unit`, at `OFFSETS_S` from the QRS at each sorted time."""
    waveforms = _allocate((len(times), len(recording.leads), len(OFFSETS_S)))
    first = 0
    while first < len(times):
        last = int(times.searchsorted(times[first] + _PIECE_S))
        waveforms[first:last] = cut_piece(recording, times[first:last], unit)
        first = last
    return waveforms


def typical_size(recording: Recording, times: NDArray[np.float64]) -> float:
    """The median peak-to-peak size of some of the beats at `times`, in the recording's unit."""
    sampled = times[:: len(times) // 15 + 1]
    sizes = [float(np.ptp(_filtered(recording, np.array([time])))) for time in sampled]
    return float(np.median(sizes or [0.0])) or 1.0


def cut_piece(recording: Recording, times: NDArray[np.float64], unit: float) -> Waveforms:
    """Like `cut_waveforms`, for beats that lie within minutes of each other."""
    return (_filtered(recording, times) / unit).clip(-_LARGEST, _LARGEST).astype(np.float16)


@cache
def band_pass(fs: float) -> NDArray[np.float64]:
    """The filter for `BAND_HZ` at `fs` Hz, as second-order sections."""
    return np.asarray(butter(2, BAND_HZ, "bandpass", fs=fs, output="sos"))


def _filtered(recording: Recording, times: NDArray[np.float64]) -> NDArray[np.float64]:
    fs, factor = recording.fs, max(int(recording.fs // _LEAST_FILTERED_HZ), 1)
    first = max(round((times[0] - _SETTLING_S) * fs), 0)
    samples = recording.read(first, round((times[-1] + _SETTLING_S) * fs))
    count = len(samples) // factor
    wanted = ((times[:, None] + OFFSETS_S) * fs - first - (factor - 1) / 2) / factor
    places = np.arange(count, dtype=float)
    leads = np.zeros((samples.shape[1], max(count, 1)))
    for lead, column in zip(leads, samples.T, strict=True):
        with np.errstate(invalid="ignore"):  # infinite samples are gaps
            values = np.sum([column[i::factor][:count] for i in range(factor)], 0, float) / factor
        present = np.isfinite(values)
        if present.sum() < len(OFFSETS_S):
            continue
        if not present.all():
            values = np.interp(places, places[present], values[present])
        lead[:] = sosfiltfilt(band_pass(fs / factor), values - values[0])

    def cut(at: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.stack([np.interp(at, np.arange(len(lead)), lead) for lead in leads], axis=1)

    return cut(wanted + _qrs_centres(cut(wanted))[:, None] * fs / factor)


def _qrs_centres(waveforms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Seconds from each mark to the centre of its QRS energy.

    A mark may fall on either peak of a biphasic complex, which would make one shape look like two.
    """
    qrs = np.abs(OFFSETS_S) < _QRS_HALF_WIDTH_S
    baseline = np.median(waveforms[..., ::4], axis=2, keepdims=True)
    energy = ((waveforms[..., qrs] - baseline) ** 2).sum(axis=1)
    return np.asarray(energy @ OFFSETS_S[qrs] / energy.sum(axis=1).clip(1e-300))


def _allocate(shape: tuple[int, int, int]) -> Waveforms:
    if 2 * np.prod(shape) <= _IN_MEMORY_BYTES:
        return np.zeros(shape, np.float16)
    with tempfile.TemporaryFile() as file:  # the mapping keeps it until the array is freed
        return np.memmap(file, np.float16, "w+", shape=shape)

"""What is wrong with a lead, judged from its unfiltered signal, and what to try.

This is advice for the person at the electrodes. It raises no alarm and holds none back.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtmonitor_drivers.heartbeats import Signal, examine

WINDOW_S = 6.0  # several beats at any usual rate, and short enough to show that a remedy worked
SHORTEST_S = 3.0
FASTEST_HZ = 1000.0  # a faster signal is averaged down first, or judging it would stall the sweep
STILL_S = 1.5  # a connected electrode always picks up some noise within this
LOST_SHARE = 0.02  # of samples; fewer do not disturb the analysis
MAINS_HZ = (50.0, 60.0)
MAINS_WIDTH_HZ = 1.5  # either side: the mains drifts, and so does a board's clock
LINE_RATIO = 6.0  # of hum over the spectrum around it; the peaks of broad noise reach about 3
FADE_S = 0.75
ECG_BAND_HZ, QRS_BAND_HZ, MUSCLE_BAND_HZ = (0.7, 40.0), (5.0, 40.0), (25.0, 100.0)
BASELINE_S = 0.8  # a median over this long passes by the QRS complex and the T wave
BASELINE_HZ = 50.0
# Each of these is a share of the QRS complex's height, peak to peak.
HUM = 0.25  # peak to peak: as tall as a T wave
ONLY_HUM = 4.0
MOVEMENT = 0.6  # the baseline's swing; quiet breathing gives well under half of this
MUSCLE = 0.035  # the median size of the fast noise, which then buries the P wave
SMALL_MV = 0.2  # a QRS complex this small is little taller than a usual P wave
HEARTBEAT_SHARE = 0.3  # of the time
PLATEAU_S, LONG_PLATEAU_S = 0.012, 0.15  # a true peak is rounded, and holds no value for so long
PLATEAU_EDGE = 4  # converter steps; a slow wave that merely rounds to one value arrives by one
RAIL_MARGIN = 0.01  # of the converter's range; an amplifier saturates just short of it


class Fault(NamedTuple):
    """One thing that is wrong with a signal."""

    word: str
    """A word or two, for beside the quality bars."""
    finding: str
    remedy: str


NO_SAMPLES = Fault(
    "No data", "No samples arrive.", "Check the cable or the radio link, and the device's power."
)
DROPOUTS = Fault(
    "Dropouts",
    "Samples are being lost on the way.",
    "Move closer to the receiver, or try another cable or port.",
)
LEAD_OFF = Fault(
    "Lead off",
    "Lead off: the signal is constant, or only hum.",
    "Press every electrode on, the reference too, and check each clip and plug.",
)
CLIPPING = Fault(
    "Clipping",
    "Clipping: the signal reaches the end of the device's range.",
    "Lower the device's gain. Let new electrodes settle for a minute, and replace dry ones.",
)
MAINS_HUM = Fault(
    "Hum",
    "Mains hum.",
    "Unplug the charger, check the reference electrode, and keep the wires together and away "
    "from power cables.",
)
MOVING = Fault(
    "Movement",
    "Movement or deep breathing: the baseline swings.",
    "Keep still, tape the wires down, and use fresh electrodes on clean, dry skin.",
)
TENSE = Fault(
    "Muscle",
    "Muscle noise, or other fast noise.",
    "Relax, rest the arms, and keep warm. Put the electrodes on the chest, not on the limbs.",
)
SMALL = Fault(
    "Small",
    "The beats are very small.",
    "Move the electrodes further apart, along the line from the right shoulder to the left hip.",
)
NO_BEATS = Fault(
    "No beats",
    "No heartbeats can be seen.",
    "Check the person first. Then check that the sensor is worn and that this channel is the ECG.",
)


def find_faults(
    lead: Signal,
    fs: float,
    *,
    calibrated: bool,
    limits: tuple[float, float] | None = None,
    has_rate: bool = False,
) -> list[Fault] | None:
    """The faults in the last seconds of one lead, the one to mend first leading.

    `lead` is unfiltered, at `fs` Hz, NaN where missing, and in mV if `calibrated`. `limits` are the
    converter's lowest and highest values. `has_rate` says that the monitor finds beats.
    Returns None if there is too little to judge.
    """
    if len(lead) < SHORTEST_S * fs:
        return None
    group = math.ceil(fs / FASTEST_HZ)
    lead = np.where(np.isfinite(lead), lead, np.nan)[len(lead) % group :]
    lead, fs = lead.reshape(-1, group).mean(axis=1, dtype=np.float64), fs / group
    present, recent = np.isfinite(lead), lead[-round(STILL_S * fs) :]
    if not len(recent := recent[np.isfinite(recent)]) or present.mean() < 0.5:
        return [NO_SAMPLES]
    if recent.min() == recent.max():
        return [LEAD_OFF]
    values = np.interp(np.arange(len(lead)), np.flatnonzero(present), lead[present])
    ecg, qrs, muscle, hum = _bands(values, fs)
    height = min(_usual_height(ecg, fs), 2 * _usual_height(qrs, fs))  # movement inflates the first
    evidence = examine([lead], fs)
    beating = evidence is not None and evidence.heartbeats >= HEARTBEAT_SHARE
    if hum > ONLY_HUM * height and not (beating or has_rate):
        return [LEAD_OFF, MAINS_HUM]
    allowance = height if beating else height / 2  # less will do to explain beats that are lost
    found = {
        DROPOUTS: 1 - present.mean() > LOST_SHARE,
        CLIPPING: _is_clipped(values, fs, limits),
        MAINS_HUM: hum > HUM * height,
        MOVING: _baseline_swing(values, fs) > MOVEMENT * allowance,
        TENSE: np.median(np.abs(muscle)) > MUSCLE * allowance,
        SMALL: calibrated and beating and height < SMALL_MV,
    }
    faults = [fault for fault, holds in found.items() if holds]
    # Fibrillation looks like movement, so the person comes before any advice on electrodes.
    return faults if beating or has_rate else [NO_BEATS, *faults]


def _bands(values: Signal, fs: float) -> tuple[Signal, Signal, Signal, float]:
    """The ECG, QRS and muscle bands without the mains, and the hum's height peak to peak."""
    # Faded in and out, or strong hum would leak into the other bands.
    from_end = np.minimum(np.arange(len(values)), np.arange(len(values))[::-1]) / fs
    level = (values - np.median(values)) * np.sin(np.minimum(from_end / FADE_S, 1) * np.pi / 2) ** 2
    spectrum, hz = np.fft.rfft(level), np.fft.rfftfreq(len(values), 1 / fs)
    hum = 0.0
    for mains in MAINS_HZ:
        for harmonic in (mains, 2 * mains) if fs > 4 * mains else (mains,):
            near = np.abs(hz - abs(harmonic - fs * round(harmonic / fs))) <= MAINS_WIDTH_HZ
            # A sine's median size is 1 / sqrt(8) of its height. Beats ring only briefly.
            size = np.median(np.abs(np.fft.irfft(spectrum * near, len(values))))
            around = np.abs(hz - hz[near].mean()) < 4 * MAINS_WIDTH_HZ
            if np.abs(spectrum[near]).max() > LINE_RATIO * np.median(np.abs(spectrum[around])):
                hum = max(hum, float(np.sqrt(8) * size))
            spectrum[near] = 0
    ecg, qrs, muscle = (
        np.fft.irfft(spectrum * ((hz >= low) & (hz <= high)), len(values))
        for low, high in (ECG_BAND_HZ, QRS_BAND_HZ, MUSCLE_BAND_HZ)
    )
    return ecg, qrs, muscle, hum


def _usual_height(band: Signal, fs: float) -> float:
    """The median peak-to-peak size of stretches that are each long enough to hold a beat."""
    pieces = np.array_split(band, max(int(len(band) / fs / STILL_S), 1))
    return float(np.median([np.ptp(piece) for piece in pieces]))


def _baseline_swing(values: Signal, fs: float) -> float:
    group = round(fs / BASELINE_HZ)
    coarse = values[len(values) % group :].reshape(-1, group).mean(axis=1)
    windows = sliding_window_view(coarse, round(BASELINE_S * fs / group))
    return float(np.ptp(np.median(windows, axis=1)))


def _is_clipped(values: Signal, fs: float, limits: tuple[float, float] | None) -> bool:
    if limits is not None:
        margin = RAIL_MARGIN * (limits[1] - limits[0])
        railed = (values <= limits[0] + margin) | (values >= limits[1] - margin)
        if railed.sum() >= 2 * PLATEAU_S * fs:
            return True
    step, reach = np.diff(np.unique(values)).min(), max(round(PLATEAU_S * fs), 2)
    for extreme in (values.min(), values.max()):
        starts, stops = _runs(values == extreme)
        abrupt = np.abs(values[np.maximum(starts - reach, 0)] - extreme) >= PLATEAU_EDGE * step
        lengths = (stops - starts)[abrupt]
        if np.count_nonzero(lengths > reach) >= 2 or lengths.max(initial=0) >= LONG_PLATEAU_S * fs:
            return True
    return False


def _runs(mask: NDArray[np.bool]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]

"""Draws windows of one lead from the strips, each varied as another patient or device might."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor.engine.compiled import Floats
from rtmonitor.engine.findings import N, S, V
from rtmonitor.engine.rhythm.waves import FRAMES, INPUT_HZ, INPUTS, LENGTH
from rtmonitor.training.rhythm.strips import ARTEFACT, ORGANISED, TACHYCARDIA, Strip

STRETCH = 0.2  # the largest natural log of the change in speed
REACH = int(INPUTS * np.exp(STRETCH)) + 2
DECIDING_FRAMES = 5  # a window is named after its last 2 s
FRAME = 2 * LENGTH // FRAMES
TIMES = np.arange(INPUTS, dtype=np.float32) / INPUT_HZ

BURST_S = 1.3  # of ventricular waves, which is a couplet or triplet and no rhythm yet
REFILTERED = 0.06  # of the windows, by each filter

# Trains of the patient's own beats.
VT_BPM = (105, 215)
SVT_BPM = (110, 220)
ESCAPE_BPM = (40, 92)  # ventricular, and too slow to be VT
WIDE_SVT_BPM = 135  # faster than this, a train of blocked beats cannot be told from VT
BEFORE_S, QRS_S, AFTER_S = 0.12, 0.08, 0.46  # the beat's start, its J point and its T wave's end
NARROW_SHARE = 0.7  # of a narrow beat's slope lies within 42 ms of its R wave


class Windows(NamedTuple):
    ecg: Floats
    """Shape (n, INPUTS)."""
    allowed: NDArray[np.uint8]


def joined(parts: list[Windows]) -> Windows:
    return Windows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def ends_by_label(strip: Strip) -> dict[int, NDArray[np.intp]]:
    """The places where a window may end, by the classes that it may then be."""
    ends = np.arange(REACH, len(strip.allowed), FRAME // 2)
    frames = strip.allowed[ends[:, None] - FRAME // 2 - FRAME * np.arange(FRAMES)]
    allowed = np.bitwise_and.reduce(frames[:, :DECIDING_FRAMES], axis=1)
    return {int(bits): ends[allowed == bits] for bits in np.unique(allowed) if bits}


def read(series: Floats, places: Floats | NDArray[np.float64]) -> Floats:
    """Linear interpolation."""
    whole = places.astype(np.intp)
    before = series[whole]
    return np.asarray(before + (series[whole + 1] - before) * (places - whole).astype(np.float32))


def cut(ecg: Floats, ends: NDArray[np.intp], rng: np.random.Generator) -> Floats:
    """Windows at varied speeds, of either lead or of a lead between the two."""
    count = len(ends)
    speed = np.exp(rng.uniform(-STRETCH, STRETCH, count) * (rng.random(count) < 0.7))
    places = ends[:, None] - 2 - speed[:, None] * np.arange(INPUTS)[::-1]
    leads = rng.integers(len(ecg), size=count)[:, None]
    windows = read(ecg.ravel(), places + leads * ecg.shape[1])
    if len(ecg) == 2:
        mixed = slice(count // 3)
        other = read(ecg.ravel(), places[mixed] + (1 - leads[mixed]) * ecg.shape[1])
        share = rng.uniform(-1, 1, (len(other), 1)) * size(windows[mixed]) / size(other)
        windows[mixed] += share * other
    return windows


def size(windows: Floats) -> Floats:
    return np.asarray(windows.std(axis=1, keepdims=True) + np.float32(1e-6))


def trains(strip: Strip, ventricular: bool, count: int, rng: np.random.Generator) -> Windows:
    """Tachycardias made of one beat each. The databases have many PVCs but few patients in VT.

    Conducted beats are treated alike, so that the seams tell nothing.
    """
    beats, gaps = strip.beats[1:-1], np.diff(strip.beats) / INPUT_HZ
    usable = np.isin(strip.labels[1:-1], (V,) if ventricular else (N, S))
    usable &= (gaps[1:] > AFTER_S + 0.08) & (
        strip.allowed[beats.clip(max=len(strip.allowed) - 1)] > 0
    )
    beats = beats[usable & (beats > INPUT_HZ) & (beats < strip.ecg.shape[1] - INPUT_HZ)]
    if len(beats) < 5:
        return Windows(np.zeros((0, INPUTS), np.float32), np.zeros(0, np.uint8))
    span = np.arange(-round(BEFORE_S * INPUT_HZ), round(AFTER_S * INPUT_HZ) + 2)
    angle = rng.uniform(0, np.pi, count)
    angle = np.where(rng.random(count) < 0.6, np.round(angle / np.pi * 2) * np.pi / 2, angle)
    pieces = strip.ecg[:, rng.choice(beats, count)[:, None] + span]
    shapes = np.cos(angle)[:, None] * pieces[0] + np.sin(angle)[:, None] * pieces[-1]
    shapes -= np.linspace(shapes[:, 0], shapes[:, -1], len(span), axis=1)
    slopes = np.abs(np.diff(shapes, axis=1))
    narrow = slopes[:, np.abs(span[1:]) <= 5].sum(1) > NARROW_SHARE * slopes[:, span[1:] <= 14].sum(
        1
    )

    bpm = rng.uniform(*(VT_BPM if ventricular else SVT_BPM), count)
    slow = ventricular & (rng.random(count) < 0.3)
    bpm = np.where(slow, rng.uniform(*ESCAPE_BPM, count), bpm)
    if not ventricular:
        bpm = np.where(narrow, bpm, rng.uniform(SVT_BPM[0] - 20, WIDE_SVT_BPM, count))
    rr = 60 / bpm[:, None]
    unsteady = rng.choice([0.005, 0.02, 0.06 if ventricular else 0.2], (count, 1))
    intervals = rr * np.exp(unsteady * rng.standard_normal((count, 18)).clip(-1.5, 2))
    peaks = intervals.cumsum(axis=1) - rr * rng.uniform(2, 3, rr.shape)
    heights = 1 + rng.uniform(0, 0.12, (count, 1)) * rng.standard_normal(peaks.shape)
    # Repolarisation shortens with the interval, and the QRS does not.
    hurry = np.maximum((AFTER_S - QRS_S) / (rr * rng.uniform(0.8, 1.15, rr.shape) - QRS_S), 1)
    widening = rng.uniform(1, 1.3, rr.shape) if ventricular else rng.uniform(0.9, 1.05, rr.shape)
    widening[slow] **= 2
    rows, reach = np.arange(count)[:, None], np.arange(-24, 96)
    ecg = np.zeros((count, INPUTS + 2), np.float32)
    for peak, height in zip(peaks.T, heights.T, strict=True):
        samples = np.round(peak[:, None] * INPUT_HZ).astype(np.intp) + reach
        since = (samples / INPUT_HZ - peak[:, None]) / widening
        since += np.maximum(since - QRS_S, 0) * (hurry - 1)
        places = (since * INPUT_HZ - span[0]).clip(0, len(span) - 1.001) + rows * len(span)
        ecg[rows, (samples + 1).clip(0, INPUTS + 1)] += height[:, None] * read(
            shapes.ravel(), places
        )
    ecg = ecg[:, 1:-1] - ecg[:, 1:-1].mean(axis=1, keepdims=True)
    # A PVC can look narrow in one lead, and then that lead cannot tell.
    allowed = np.where(narrow, TACHYCARDIA | ORGANISED, TACHYCARDIA) if ventricular else ORGANISED
    return Windows(ecg, np.where(slow, ORGANISED, allowed).astype(np.uint8))


def add_changes(windows: Windows, rng: np.random.Generator) -> None:
    """Splice rhythms together. Real onsets and ends are few, and they set the delays."""
    ecg, allowed = windows
    calm = np.flatnonzero(allowed == ORGANISED)
    ventricular = np.flatnonzero(allowed & (ORGANISED | ARTEFACT) == 0)

    def splice(into: NDArray[np.intp], donors: NDArray[np.intp], louder: float, *span: Any) -> None:
        piece, (start, end) = ecg[rng.choice(donors, len(into))], span
        piece *= size(ecg[into]) / size(piece) * np.exp(rng.normal(louder, 0.5, (len(into), 1)))
        share = (np.minimum(TIMES - start, end - TIMES) / 0.1).clip(0, 1)
        ecg[into] += share * (piece - ecg[into])

    def some(among: NDArray[np.intp], share: float) -> NDArray[np.intp]:
        return rng.permutation(among)[: int(share * len(among))]

    onsets, bursts, ends = some(ventricular, 0.15), some(calm, 0.08), some(calm, 0.04)
    latest = TIMES[-DECIDING_FRAMES * FRAME]
    start = rng.uniform(0, TIMES[-1] - 0.3, (len(bursts), 1))
    splice(bursts, ventricular, 0.4, start, start + rng.uniform(0.3, BURST_S, start.shape))
    splice(ends, ventricular, 0.4, -1, rng.uniform(0.5, latest + 0.4, (len(ends), 1)))
    splice(onsets, calm, -0.5, -1, rng.uniform(0.3, latest, (len(onsets), 1)))


def change_bandwidth(windows: Windows, rng: np.random.Generator) -> None:
    """Most VF was recorded on dull tape, and dullness must not come to mean VF."""
    from scipy import signal

    for kind, hz in (*(("low", hz) for hz in (9, 12, 16, 22)), ("high", 1), ("high", 2)):
        chosen = rng.random(len(windows.ecg)) < REFILTERED
        taps = signal.butter(2 if kind == "low" else 1, hz, kind, fs=INPUT_HZ)
        windows.ecg[chosen] = signal.lfilter(*taps, windows.ecg[chosen])

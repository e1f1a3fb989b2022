"""Which of a file's channels to analyse: by their names, and failing that by their look."""

import warnings
from collections.abc import Sequence

import numpy as np

from rtmonitor_drivers import InputError
from rtmonitor_drivers.leads import choose_leads, is_ecg
from rtmonitor_drivers.limits import MAX_HZ, MAX_LEADS, MIN_HZ
from rtmonitor_replay.files.base import SignalFile, Values

PROBES = 12
PROBE_SECONDS = 4.0  # holds a few beats at any rate that sustains life
MAX_PROBED_CHANNELS = 64
# The slope of noise has a kurtosis of 3 and that of a sine 1.5. QRS complexes lift it far higher.
QRS_KURTOSIS = 5.0


def select_leads(
    file: SignalFile, wanted: str | Sequence[str | int] | None, fs: float | None
) -> list[int]:
    """The `wanted` channels, or else the best one or two ECG leads."""
    everything = list(range(len(file.channels)))
    if wanted is not None:
        return _by_name(file, everything, wanted)
    best = _by_name(file, everything)
    named = _says_ecg(file, best[0])
    peers = [index for index in everything if _usable(file, index, fs, named)]
    if not peers:
        return best[:1]  # the caller says what is wrong with it
    stream = file.channels[_by_name(file, peers)[0]].stream
    peers = [index for index in peers if file.channels[index].stream == stream]
    if len(peers) <= (MAX_LEADS if named else 1):
        return _by_name(file, peers)

    probes = {index: _probes(file, index, fs) for index in peers[:MAX_PROBED_CHANNELS]}
    live = [index for index in probes if any(np.ptp(probe) > 0 for probe in probes[index])]
    if named or len(live) <= 1:
        return _by_name(file, live or peers)
    spikiness = {index: _spikiness(probes[index], _rate(file, index, fs)) for index in live}
    spiky = sorted((i for i in live if spikiness[i] > QRS_KURTOSIS), key=lambda i: -spikiness[i])
    listed = ", ".join(f"{index} {file.channels[index].name!r}" for index in live[:16])
    if not spiky and len(live) > MAX_LEADS:
        raise InputError(f"it is unclear which channel is the ECG; pick with --leads from {listed}")
    chosen = sorted(spiky[:MAX_LEADS]) or live
    if len(chosen) < len(live):
        warnings.warn(
            f"{file.path} does not say which channel is the ECG: using "
            f"{' and '.join(map(str, chosen))} by their look; --leads picks from {listed}",
            stacklevel=2,
        )
    return chosen


def _by_name(
    file: SignalFile, among: Sequence[int], wanted: str | Sequence[str | int] | None = None
) -> list[int]:
    channels = [file.channels[index] for index in among]
    chosen = choose_leads(
        [channel.name for channel in channels],
        wanted,
        units=[channel.unit for channel in channels],
        kinds=[channel.kind for channel in channels],
    )
    return [among[place] for place in chosen]


def _says_ecg(file: SignalFile, index: int) -> bool:
    channel = file.channels[index]
    return is_ecg(channel.name) or is_ecg(channel.kind or "")


def _rate(file: SignalFile, index: int, fs: float | None) -> float:
    return fs or file.channels[index].fs or 0.0


def _usable(file: SignalFile, index: int, fs: float | None, named: bool) -> bool:
    if file.channels[index].problem or not MIN_HZ <= _rate(file, index, fs) <= MAX_HZ:
        return False
    try:
        _by_name(file, [index])
    except InputError:  # its name says that it is something else
        return False
    return _says_ecg(file, index) or not named


def _probes(file: SignalFile, index: int, fs: float | None) -> list[Values]:
    """The samples that are present in short stretches from all over a channel."""
    length = file.channels[index].length
    size = min(round(PROBE_SECONDS * _rate(file, index, fs)), length)
    starts = {(length - size) * probe // (PROBES - 1) for probe in range(PROBES) if size}
    stretches = (file.read([index], start, start + size)[0] for start in starts)
    present = (stretch[np.isfinite(stretch)].astype(np.float64) for stretch in stretches)
    return [stretch for stretch in present if len(stretch)]


def _spikiness(probes: Sequence[Values], fs: float) -> float:
    """The usual kurtosis of the slope, once mains hum is averaged away."""
    kurtoses = []
    for probe in probes:
        # Counters and markers have sharp edges too, but nearly all their steps are equal.
        steps = np.diff(probe)
        if len(probe) < fs or np.mean(steps == np.median(steps)) > 0.9:
            continue
        for mains in (50, 60):
            steps = np.convolve(steps, np.ones(round(fs / mains)), "valid")
        steps -= steps.mean()
        if (power := np.mean(steps**2)) > 0:
            kurtoses.append(np.mean((steps / np.sqrt(power)) ** 4))
    return float(np.median(kurtoses)) if kurtoses else 0.0

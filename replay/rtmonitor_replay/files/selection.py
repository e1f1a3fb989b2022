"""Samples a file's channels, so that the ECG can be chosen by signal as well as by name."""

from collections.abc import Sequence
from functools import lru_cache

from rtmonitor_drivers.heartbeats import BeatFinder, Evidence, examine
from rtmonitor_drivers.leads import choose_leads, weigh_channels
from rtmonitor_drivers.limits import MAX_HZ, MIN_HZ
from rtmonitor_replay.files.base import SignalFile, Values, warn

PROBES = 8  # spread over the file, since electrodes come on late and fall off early
PROBE_SECONDS = 10.0
_CHANNELS_READ_AT_ONCE = 16  # most formats decode all channels to give one


def select_leads(
    file: SignalFile,
    wanted: str | Sequence[str | int] | None,
    fs: float | None,
    find_beats: BeatFinder | None = None,
) -> list[int]:
    """The indices of the `wanted` channels, or else of the best one or two ECG leads.

    `fs` is the user's rate in Hz, if any. Warns if the names did not settle the choice.
    """
    channels = file.channels
    names = [channel.name for channel in channels]
    units, kinds = [c.unit for c in channels], [c.kind for c in channels]
    rates = [fs or channel.fs or 0.0 for channel in channels]
    usable = [
        not channel.problem and MIN_HZ <= rate <= MAX_HZ
        for channel, rate in zip(channels, rates, strict=True)
    ]
    if wanted is not None:
        return choose_leads(names, wanted)
    if not any(usable):
        return choose_leads(names, units=units, kinds=kinds)[:1]  # the caller says what is wrong
    shapes = [(c.stream, c.fs, c.length, ok) for c, ok in zip(channels, usable, strict=True)]

    @lru_cache(maxsize=2)
    def probed(batch: tuple[int, ...]) -> list[Sequence[Values]]:
        places = probe_places(file.spans(batch[0]), round(PROBE_SECONDS * rates[batch[0]]))
        return [file.read(batch, start, stop) for start, stop in places]

    def evidence(index: int) -> Evidence | None:
        if not usable[index]:
            return None
        alike = [other for other, shape in enumerate(shapes) if shape == shapes[index]]
        batch, place = divmod(alike.index(index), _CHANNELS_READ_AT_ONCE)
        probes = probed(tuple(alike[batch * _CHANNELS_READ_AT_ONCE :][:_CHANNELS_READ_AT_ONCE]))
        return examine([probe[place] for probe in probes], rates[index], find_beats)

    groups = [(channel.stream, ok) for channel, ok in zip(channels, usable, strict=True)]
    choice = weigh_channels(names, evidence, units=units, kinds=kinds, groups=groups)
    if choice.warning:
        warn(f"{file.path}: {choice.warning}")
    return choice.indices


def probe_places(spans: Sequence[tuple[int, int]], size: int) -> list[tuple[int, int]]:
    """Up to `PROBES` stretches of `size` samples, spread over the `spans` that hold samples."""
    total = sum(stop - start for start, stop in spans)
    count = min(-(-total // max(size, 1)), PROBES)
    places: list[tuple[int, int]] = []
    passed = 0
    for start, stop in spans:
        while len(places) < count:
            offset = max(total - size, 0) * len(places) // max(count - 1, 1) - passed
            if offset >= stop - start:
                break
            first = max(min(start + offset, spans[-1][1] - size), 0)
            places.append((first, min(first + size, spans[-1][1])))
        passed += stop - start
    return places

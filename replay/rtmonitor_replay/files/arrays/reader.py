"""Which of a file's variables are signals, and which give their rate, names and units."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtmonitor_drivers import InputError
from rtmonitor_drivers.limits import MIN_HZ
from rtmonitor_replay.files.arrays.loading import Variables, load_hdf5, load_matlab, load_npz
from rtmonitor_replay.files.base import MAX_CHANNELS, Channel, NotARecordingError
from rtmonitor_replay.files.decoded import DecodedFile
from rtmonitor_replay.files.libraries import parsing
from rtmonitor_replay.files.opensignals import ecg_scale
from rtmonitor_replay.files.spool import Spool
from rtmonitor_replay.files.stamps import Timing, timing_of
from rtmonitor_replay.files.text.cells import moment
from rtmonitor_replay.files.text.preamble import parse_heading
from rtmonitor_replay.files.time_units import rate_of_interval, seconds_per
from rtmonitor_replay.files.timeline import Timeline

# Names are compared in lower case, without spaces and underscores.
_RATE = r"fs(hz|amp(le)?)?|sr|srate|sfreq|hz|freq(uency)?|rate|sampl(e|ing)(rate|freq(uency)?)(hz)?"
_INTERVAL = r"dt|ts|isi|interval|sampl(e|ing)(interval|period)"
_NAMES = r"(ch(an(nel)?)?|lead|sig(nal)?)?(labels?|names?|titles?)|channels|leads|chanlocs\.labels"
_TIME = r"t|tm|ts|times?|timestamps?|timevec(tor)?|time(s|sec|ms)|t(sec|ms)"


class ArrayFile(DecodedFile):
    """Any long vector or matrix is a signal. LabChart's and OpenSignals' layouts are known."""

    def __init__(self, path: Path, format_name: str, load: Callable[[Path], Variables]) -> None:
        super().__init__(path)
        self.format = format_name
        with parsing(path, format_name, "scipy.io"):
            self._variables = variables = load(path)
            if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
                self._add_labchart()
            elif raw := [name for name in variables if re.search(r"\.raw\.channel_\d+$", name)]:
                self._add_opensignals(raw)
            else:
                self._add_any()
        if not self.channels:
            listed = ", ".join(list(variables)[:12]) or "none that hold plain numbers"
            raise NotARecordingError(
                f"{path} has no array of {MIN_HZ} samples or more (its variables: {listed}): "
                "save the ECG as a plain vector, with its rate as fs"
            )
        self._variables = {}

    def _add_any(self) -> None:
        tables = dict(self._tables())
        times = {name: table for name, table in tables.items() if _is_time(name, table)}
        signals = {name: table for name, table in tables.items() if name not in times}
        if (count := sum(table.shape[1] for table in signals.values())) > MAX_CHANNELS:
            named = {name: t for name, t in signals.items() if re.search("(?i)e[ck]g", name)}
            if not 0 < sum(table.shape[1] for table in named.values()) <= MAX_CHANNELS:
                raise InputError(
                    f"{self.path} has {count} channels, and the limit is {MAX_CHANNELS}: "
                    "save the ECG alone"
                )
            signals = named
        streams: dict[object, int] = {}
        for name, table in signals.items():
            stamps = next((time[:, 0] for time in times.values() if len(time) == len(table)), None)
            names = self._texts(name, _NAMES, table.shape[1])
            units = self._texts(name, "(physical)?units?", table.shape[1], shared=True)
            skip = table.shape[1] > 1 and _rises(table[:, 0])  # a first column of times
            timing = self._timing(name, table[:, 0] if skip else stamps, len(table))
            # Variables are of one recording only if they are alike in length and rate.
            stream = streams.setdefault((len(table), timing.fs), len(streams))
            for index in range(skip, table.shape[1]):
                plain = name if table.shape[1] == 1 + skip else f"{name} {index + 1}"
                heading = parse_heading(names[index] if names else plain)
                unit = units[index] if units else heading.unit
                channel = Channel(heading.name, unit, timing.fs, 0, stream=stream)
                channel = replace(
                    channel, warnings=timing.warnings, rate_warning=timing.rate_warning
                )
                self.add(channel, [table[:, index]], timing.timeline)

    def _tables(self) -> Iterator[tuple[str, Any]]:
        """The long arrays, each with a row for each sample."""
        for name, value in self._variables.items():
            if isinstance(value, np.ndarray) and (array := value.squeeze()).ndim in (1, 2):
                table = array.reshape(len(array), -1)
                if max(table.shape) >= MIN_HZ:
                    yield name, table if len(table) >= table.shape[1] else table.T

    def _timing(self, name: str, times: Any, rows: int) -> Timing:
        fs = self._number(name, _RATE)
        if not fs and (interval := self._number(name, _INTERVAL)):
            unit = self._texts(name, "isiunits", 1)  # AcqKnowledge's export
            fs = rate_of_interval(interval, seconds_per(unit[0]) if unit else None)
        if times is None or np.median(np.diff(times.astype(float))) == 1:  # that counts samples
            return Timing(fs, Timeline(rows))
        stamps = Spool(1, float)
        stamps.append(times - times[0])
        return timing_of(self.path, stamps, None, fs, origin=float(times[0]))

    def _about(self, name: str, pattern: str) -> Iterator[Any]:
        """The variables that describe the signal `name`, the most specific first."""
        parts = name.split(".")
        own = re.escape(_simple(parts[-1]))
        for depth in range(len(parts), -1, -1):
            scope = "".join(f"{part}." for part in parts[:depth])
            keys = [key for key in self._variables if key.startswith(scope)]
            # Such as fs_ecg, then fs, and at last header.fs.
            forms = [f"{own}({pattern})|({pattern}){own}", pattern]
            forms += [rf"(header|hdr|info|meta(data)?|params?|settings)\.({pattern})"]
            for form in forms:
                for key in keys:
                    if re.fullmatch(form, _simple(key[len(scope) :])):
                        yield self._variables[key]

    def _number(self, name: str, pattern: str) -> float | None:
        for value in self._about(name, pattern):
            if isinstance(value, np.ndarray) and value.size < MIN_HZ and not np.ptp(value):
                return float(value.flat[0]) if value.flat[0] > 0 else None
        return None

    def _texts(self, name: str, pattern: str, count: int, shared: bool = False) -> list[str]:
        for value in self._about(name, pattern):
            if isinstance(value, list) and (len(value) == count or (shared and len(value) == 1)):
                return value * (count // len(value))
        return []

    def _add_labchart(self) -> None:
        """One vector holds all channels of all blocks. Matrices by channel and block index it."""
        found, self.format = self._variables, "LabChart"
        data = found["data"].ravel()
        for index, (firsts, lasts) in enumerate(
            zip(found["datastart"], found["dataend"], strict=True)
        ):
            blocks = np.flatnonzero(firsts > 0)
            if not len(blocks):
                continue
            parts = [data[int(firsts[block]) - 1 : int(lasts[block])] for block in blocks]
            if "scaleunits" in found:  # exported as 16-bit counts
                parts = [
                    (part + found["scaleoffset"][index, block]) * found["scaleunits"][index, block]
                    for part, block in zip(parts, blocks, strict=True)
                ]
            rates, units = (set(found[key][index, blocks]) for key in ("samplerate", "unittextmap"))
            name, problem = found["titles"][index], None
            if len(rates) > 1 or len(units) > 1:
                problem = f"{self.path}: {name!r} changes its rate or unit; export one block"
            unit = found["unittext"][int(min(units)) - 1] if min(units) > 0 else None
            ends = np.cumsum([len(part) for part in parts]).tolist()
            timeline = Timeline(ends[-1], dict.fromkeys(ends[:-1], -1))
            stream = hash(blocks.tobytes())
            channel = Channel(name, unit, float(min(rates)), 0, problem=problem, stream=stream)
            self.add(channel, parts, timeline)

    def _add_opensignals(self, names: list[str]) -> None:
        found, self.format = self._variables, "OpenSignals"
        for name in sorted(names, key=lambda name: (len(name), name)):
            device, _, number = name.rpartition(".raw.channel_")

            def text(key: str) -> str:
                return str(found.get(key, [""])[0])

            sensor, values, unit = text(f"{name}.sensor"), found[name].ravel(), None
            # Resolutions are listed for all columns or for the sensors only, so align the ends.
            inputs = np.ravel(found.get(f"{device}.channels", [number])).astype(int).tolist()
            resolutions = np.ravel(found.get(f"{device}.resolution", [0])).tolist()
            bits = dict(zip(inputs[::-1], resolutions[::-1], strict=False)).get(int(number), 0)
            scale = ecg_scale(text(f"{device}.device"), int(bits))
            if scale and sensor.upper().startswith("ECG"):
                values, unit = (values - scale[0]) * scale[1], "mV"
            self.started = moment(f"{text(f'{device}.date')} {text(f'{device}.time')}")
            fs, label = self._number(name, _RATE), text(f"{name}.label") or f"CH{number}"
            self.add(Channel(label, unit, fs, 0, sensor, stream=hash(device)), [values])


def _simple(name: str) -> str:
    return re.sub(r"[ _]", "", name.casefold())


def _rises(values: Any) -> bool:
    steps = np.diff(values[:100_000].astype(float))
    return bool(np.isfinite(values).all() and np.mean(steps < 0) < 0.01 < np.mean(steps > 0) / 25)


def _is_time(name: str, table: Any) -> bool:
    named = re.fullmatch(_TIME, _simple(name.rpartition(".")[2]))
    return table.shape[1] == 1 and bool(named) and _rises(table[:, 0])


open_matlab = partial(ArrayFile, format_name="MATLAB", load=load_matlab)
open_matlab_hdf5 = partial(ArrayFile, format_name="MATLAB", load=partial(load_hdf5, matlab=True))
open_hdf5 = partial(ArrayFile, format_name="HDF5", load=partial(load_hdf5, matlab=False))
open_npz = partial(ArrayFile, format_name="NumPy", load=load_npz)

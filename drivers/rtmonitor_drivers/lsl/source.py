"""An LSL stream as a `Source`."""

import time
from typing import Any

import numpy as np

from rtmonitor_drivers.errors import InputError, SourceLost
from rtmonitor_drivers.leads import choose_leads
from rtmonitor_drivers.losses import Block, LossFinder
from rtmonitor_drivers.lsl.library import RESOLVE_S, Stream, find_streams, load
from rtmonitor_drivers.rate import RateCheck, RateMeter
from rtmonitor_drivers.source import GATHER_S, RESTART_AFTER_S, Address, SignalInfo
from rtmonitor_drivers.units import scale_to_millivolts

FIRST_SEARCH_S = 5.0  # a sender that was started a moment ago may not be up yet
CONNECT_S = 3.0
BUFFER_S = 360  # how long the reader may stall without loss
CHUNK_SAMPLES = 1024
MEASURE_TIMEOUT_S = 10.0


class LslSource:
    """Chooses a stream by name, type or id, and finds the same one again when it restarts."""

    def __init__(self, address: Address) -> None:
        address.allow("name", "type", "id", "host")
        scale_to_millivolts(None, address.units)
        self._address = address
        self._wanted = ({"name": address.target} if address.target else {}) | {**address.options}
        self._stream: Stream | None = None
        self._searched = False
        self._inlet: Any = None
        self._measured_fs: float | None = None

    def open(self) -> SignalInfo:
        """Connect and describe the signal, or raise `SourceLost`."""
        pylsl, stream = load(), self._find()
        description = f"LSL stream {stream.name!r}"
        if not stream.numeric:
            raise InputError(f"{description} carries text, not a signal; see `rtmonitor devices`")
        # liblsl's own recovery hides the loss, ignores a change of rate, and needs a stable id.
        self._inlet = pylsl.StreamInlet(stream.handle, max_buflen=BUFFER_S, recover=False)
        try:
            names, units, kinds = _channels(self._inlet.info(CONNECT_S), stream)
            columns = choose_leads(names, self._address.leads, units=units, kinds=kinds)
            self._inlet.open_stream(CONNECT_S)
        except RuntimeError:
            raise SourceLost(f"{description} does not answer; check for a firewall") from None
        self._stream = stream
        self._chunk = np.empty((CHUNK_SAMPLES, stream.channels), np.dtype(self._inlet.value_type))
        # One or two columns are always a slice, which is cheaper to copy than a selection.
        self._leads = self._chunk[:, columns[0] :: columns[-1] - columns[0] or 1][:, : len(columns)]
        scales = [scale_to_millivolts(units[i], self._address.units) for i in columns]
        factors = [scale or 1.0 for scale in scales]
        self._scales = None if set(factors) == {1.0} else np.array(factors, np.float32)
        self._read_at, self._silent_s = 0.0, 0.0
        self._early: list[tuple[Block, list[float]]] = []
        declared = self._address.fs or stream.fs
        fs = declared or self._measured_fs or self._measure(description)
        self._losses, self._check = LossFinder(fs), RateCheck(description, fs)
        leads = tuple(names[column] for column in columns)
        return SignalInfo(description, fs, leads, calibrated=None not in scales)

    def read(self, timeout: float) -> Block:
        """New samples, shaped (n, leads), waiting up to `timeout` seconds. See `Source.read`."""
        measured = bool(self._early)
        block, stamps = self._early.pop(0) if measured else self._pull(timeout)
        now = time.monotonic()
        if len(block) and not measured:
            self._check.add(len(block), now)
        return self._losses.feed(block, now, stamps)

    def close(self) -> None:
        """Disconnect from the stream."""
        self._inlet = None  # pylsl disconnects when the last reference goes

    def _pull(self, timeout: float) -> tuple[Block, list[float]]:
        assert self._stream is not None
        if (wait := self._read_at - time.monotonic()) > 0:
            time.sleep(wait)
        try:
            stamps = self._inlet.pull_chunk(0.0, CHUNK_SAMPLES, self._chunk)[1]
            if not stamps:  # with a timeout a pull waits for its whole chunk, so ask for one sample
                stamps = self._inlet.pull_chunk(timeout, 1, self._chunk)[1]
                stamps += self._inlet.pull_chunk(
                    0.0, CHUNK_SAMPLES - 1, self._chunk[len(stamps) :]
                )[1]
        except RuntimeError:
            raise SourceLost(f"LSL stream {self._stream.name!r} has gone; start it again") from None
        self._read_at = time.monotonic() + GATHER_S if len(stamps) < CHUNK_SAMPLES else 0.0
        self._silent_s = 0.0 if stamps else self._silent_s + timeout
        if self._silent_s > RESTART_AFTER_S:
            raise SourceLost(f"LSL stream {self._stream.name!r} is silent; check its sender")
        block = self._leads[: len(stamps)].astype(np.float32)
        if self._scales is not None:
            block *= self._scales
        return block, stamps

    def _measure(self, description: str) -> float:
        meter, deadline = RateMeter(), time.monotonic() + MEASURE_TIMEOUT_S
        while not meter.ready:
            if time.monotonic() > deadline:
                raise SourceLost(f"{description} has no steady rate; give one with --fs")
            block, stamps = self._pull(0.1)
            if len(block):
                self._early.append((block, stamps))
                meter.add(len(block), time.monotonic())
        self._measured_fs = meter.rate()
        return self._measured_fs

    def _find(self) -> Stream:
        first, self._searched = not self._searched, True
        if self._stream is not None:
            return self._find_again(self._stream)
        timeout = FIRST_SEARCH_S if first else RESOLVE_S
        streams = find_streams(self._matches if self._wanted else _is_signal, timeout)
        found = [stream for stream in streams if self._matches(stream)]
        if not found and not self._wanted:
            found = list(filter(_is_signal, streams))
        found = [one for one in found if one.name == self._wanted.get("name")] or found
        if len(found) > 1:
            listed = ", ".join(f"{one.name!r} (id={one.id}, host={one.host})" for one in found)
            raise InputError(f"several LSL streams fit: {listed}; choose by name, id= or host=")
        if not found:
            wanted = ", ".join(f"{key} {value!r}" for key, value in self._wanted.items())
            raise SourceLost(
                f"no LSL stream with {wanted or 'an ECG'} was found; start its sender, "
                "and see `rtmonitor devices`"
            )
        return found[0]

    def _find_again(self, old: Stream) -> Stream:
        """Never another patient's stream. Some senders make up a new id on each run."""

        def same(stream: Stream) -> bool:
            alike = (stream.name, stream.type, stream.host) == (old.name, old.type, old.host)
            return alike and (stream.id == old.id or "id" not in self._wanted)

        found = [stream for stream in find_streams(same) if same(stream)]
        found = [stream for stream in found if stream.id == old.id] or found
        if len(found) != 1:
            state = "has namesakes; choose by id=" if found else "has gone; start it again"
            raise SourceLost(f"LSL stream {old.name!r} {state}")
        return found[0]

    def _matches(self, stream: Stream) -> bool:
        if not self._wanted:
            return stream.is_ecg
        return all(
            getattr(stream, key).casefold() == value.casefold()
            for key, value in self._wanted.items()
        )


def _is_signal(stream: Stream) -> bool:
    return stream.numeric and stream.fs > 0


def _channels(info: Any, stream: Stream) -> tuple[list[str], list[str], list[str]]:
    """Each channel's name, unit and kind. The metadata may list too few, too many or none."""
    names, units, kinds = [], [], []
    entry = info.desc().child("channels").child("channel")
    for number in range(1, stream.channels + 1):
        names.append(_value(entry, "label") or _value(entry, "name") or f"CH{number}")
        units.append(_value(entry, "unit") or _value(entry, "units"))
        kinds.append(_value(entry, "type"))
        entry = entry.next_sibling("channel")
    return names, units, kinds


def _value(entry: Any, key: str) -> str:
    try:
        return str(entry.child_value(key)).strip()
    except UnicodeDecodeError as error:  # such as a micro sign in a Windows code page
        return bytes(error.object).decode("latin-1").strip()

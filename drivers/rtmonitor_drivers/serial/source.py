"""A board on a serial port as a `Source`."""

import math
import time
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rtmonitor_drivers.errors import InputError, SourceLost
from rtmonitor_drivers.losses import Block, LossFinder
from rtmonitor_drivers.rate import RateCheck, RateMeter
from rtmonitor_drivers.serial import port as ports
from rtmonitor_drivers.serial.decoder import Decoder
from rtmonitor_drivers.serial.protocols import PROTOCOLS, protocol_named
from rtmonitor_drivers.serial.search import Search
from rtmonitor_drivers.source import GATHER_S, RESTART_AFTER_S, Address, SignalChanged, SignalInfo
from rtmonitor_drivers.units import scale_to_millivolts

BACKLOG_BYTES = 1024  # a read this large is not followed by a wait
MEASURE_TIMEOUT_S = 10.0
LOWEST_BAUD, HIGHEST_BAUD = 2400, 12_000_000  # and at 1200, some boards enter their bootloader


class SerialSource:
    """Whatever the address leaves open is detected once, and kept for reconnections."""

    def __init__(self, address: Address) -> None:
        address.allow("protocol", "baud", "scale")
        self._address = address
        self._name = address.target
        self._identity: ports.Identity | None = None
        named = address.options.get("protocol")
        self._protocols = [protocol_named(named)] if named else list(PROTOCOLS.values())
        baud = address.number("baud")
        if baud is not None and not LOWEST_BAUD <= baud <= HIGHEST_BAUD:
            raise InputError(f"baud must be from {LOWEST_BAUD} to {HIGHEST_BAUD}, not {baud:g}")
        self._baud = None if baud is None else round(baud)
        self._given_scale = address.number("scale") or scale_to_millivolts(None, address.units)
        self._measured_fs: float | None = None
        self._chosen: tuple[tuple[str, ...], list[int]] | None = None
        self._port: ports.Port | None = None

    def open(self) -> SignalInfo:
        """Connect and describe the signal, or raise `SourceLost`."""
        self._name = ports.find_again(self._name, self._identity) or _only_port()
        self._port = ports.Port(self._name, self._baud or self._protocols[0].bauds[0])
        self._identity = ports.identity_of(self._name)
        decoder, counts = Search(self._port, self._protocols, self._baud, self._address.leads).run()
        self._decoder, self._baud = decoder, self._port.baud
        self._protocols = [PROTOCOLS[decoder.protocol]]
        self._read_at, self._silent_s, self._owed = 0.0, 0.0, 0.0
        declared = self._address.fs or decoder.fs
        if declared is None and self._measured_fs is None:
            counts = self._measure(counts)
        fs = declared or self._measured_fs
        assert fs is not None

        self._columns = self._choose(decoder, counts)
        self._as_sent = self._columns == list(range(len(decoder.channels)))
        overridden = self._given_scale is not None or self._address.units is not None
        scale = self._given_scale if overridden else decoder.scale
        self._scale = np.float32(scale or 1.0)
        self._early: Block | None = counts
        description = f"{decoder.protocol} on {self._name}"
        leads = tuple(decoder.channels[column] for column in self._columns)
        self._info = SignalInfo(description, fs, leads, calibrated=scale is not None)
        self._losses = LossFinder(fs, decoder.wrap)
        self._check = RateCheck(description, fs) if declared else None
        self._meter, self._arrived = RateMeter(), time.monotonic()
        return self._info

    def read(self, timeout: float) -> Block:
        """New samples, shaped (n, leads), waiting up to `timeout` seconds. See `Source.read`."""
        counts, self._early = self._early, None
        was_off = self._decoder.lead_off
        if counts is None:
            counts = self._receive(timeout)
        now = time.monotonic()
        block = counts if self._as_sent else counts[:, self._columns]
        block *= self._scale
        if len(block):
            if self._check is not None:
                self._check.add(len(block), now)
            elif self._decoder.lead_off or was_off:
                self._meter.restart()
                block = self._paced(block, now) if self._decoder.lead_off and was_off else block
            else:
                self._follow_rate(len(block), now)
            self._arrived = now
        return self._losses.feed(block, now)

    def close(self) -> None:
        """Tell the board to stop, and close the port."""
        port, self._port = self._port, None
        if port is not None:
            if len(self._protocols) == 1 and self._protocols[0].stop:
                with suppress(SourceLost):
                    port.send(self._protocols[0].stop, 0.05)
            port.close()

    def _receive(self, timeout: float) -> Block:
        assert self._port is not None
        began = time.monotonic()
        if (wait := self._read_at - began) > 0:
            time.sleep(wait)
        while True:
            data = self._port.read()
            now = time.monotonic()
            self._read_at = now + GATHER_S if len(data) < BACKLOG_BYTES else now
            counts = self._decoder.feed(data)
            if len(counts) or now - began >= timeout:
                break
        # A board that now sends only damage, as after a new sketch, is also looked at afresh.
        if len(counts) and not math.isnan(counts[-1, 0]):
            self._silent_s = 0.0
        else:  # never more than the timeout, as the clock runs on while we are suspended
            self._silent_s += min(now - began, timeout)
            if self._silent_s > RESTART_AFTER_S:
                raise SourceLost(f"{self._name} has stopped sending; check its power and cable")
        return counts

    def _measure(self, counts: Block) -> Block:
        """Find the rate, and return every sample that came meanwhile."""
        blocks, meter = [counts], RateMeter()
        deadline = time.monotonic() + MEASURE_TIMEOUT_S
        while not meter.ready:
            if time.monotonic() > deadline:
                raise SourceLost(f"{self._name} sends too unsteadily to measure; give --fs")
            was_off = self._decoder.lead_off
            blocks.append(self._receive(0.1))
            if self._decoder.lead_off != was_off and time.monotonic() < deadline - 3:
                meter.restart()  # `!` lines are shorter, so an unpaced sketch sends them faster
            elif len(blocks[-1]):
                meter.add(len(blocks[-1]), time.monotonic())
        self._measured_fs = meter.rate()
        return np.concatenate(blocks)

    def _follow_rate(self, samples: int, now: float) -> None:
        self._meter.add(samples, now)
        if (rate := self._meter.disagreement(self._info.fs)) is not None:
            warnings.warn(
                f"{self._info.description} now sends {rate:g} samples a second, not "
                f"{self._info.fs:g}; analysis starts again at that rate",
                stacklevel=1,
            )
            self._measured_fs, self._info = rate, replace(self._info, fs=rate)
            self._losses = LossFinder(rate, self._decoder.wrap)
            raise SignalChanged(self._info)

    def _paced(self, block: Block, now: float) -> Block:
        """During lead-off the clock, not the lines, says how many samples have gone by."""
        self._owed += (now - self._arrived) * self._info.fs
        count, self._owed = divmod(self._owed, 1.0)
        return np.repeat(block[-1:], int(count), axis=0)

    def _choose(self, decoder: Decoder, counts: Block) -> list[int]:
        if self._chosen is None or self._chosen[0] != decoder.channels:
            self._chosen = (decoder.channels, decoder.choose(self._address.leads, counts))
        return self._chosen[1]


def _only_port() -> str:
    names = [port.device for port in ports.ports() if port.vid is not None]
    if not names:
        raise SourceLost("no USB serial port was found; plug the device in, or name its port")
    if len(names) > 1:
        raise InputError(f"choose a port: {', '.join(f'serial:{name}' for name in names)}")
    return str(names[0])

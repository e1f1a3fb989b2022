"""Finds out what is on a port, and gets it to send."""

import logging
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmonitor_drivers.errors import SourceLost
from rtmonitor_drivers.serial.decoder import Decoder, SerialProtocol
from rtmonitor_drivers.serial.port import Port
from rtmonitor_drivers.serial.protocols import PROTOCOLS, Sniffer
from rtmonitor_drivers.serial.text import is_lead_off

_log = logging.getLogger(__name__)

SEARCH_S = 8.0  # no new round begins after this; boards take up to 3 s to boot
LEAST_ROUNDS = 2  # a board that was booting has missed its question in the first
BOOT_S = 1.0  # opening the port resets an Arduino, whose bootloader must not be talked to
LISTEN_S = 0.35  # from the first byte; long enough for ten frames of the slowest board
FIRST_FRAME_S = 2.5  # after a start command


class Found(NamedTuple):
    decoder: Decoder
    samples: NDArray[np.float32]
    """What was decoded during the search."""


class Search:
    """Listens at each speed, then asks the boards that are silent until asked, and repeats."""

    def __init__(
        self, port: Port, protocols: Sequence[SerialProtocol], baud: int | None, leads: str | None
    ) -> None:
        self._port, self._protocols, self._baud, self._leads = port, protocols, baud, leads
        self._received = 0
        self._answered = self._lead_off = False

    def run(self) -> Found:
        """The decoder for the board, now streaming, or raise `SourceLost`."""
        deadline, rounds = time.monotonic() + SEARCH_S, 0
        while rounds < LEAST_ROUNDS or time.monotonic() < deadline:
            rounds += 1
            if found := self._detect_streaming() or self._probe_silent():
                return found
        name, names = self._port.name, ", ".join(each.name for each in self._protocols)
        if self._lead_off:  # said too seldom to be recognised as a signal
            raise SourceLost(f"{name} says that an electrode is off; attach the electrodes")
        if not self._received:
            raise SourceLost(f"{name} sends nothing; check the board's power, cable and firmware")
        raise SourceLost(f"what {name} sends is not one of: {names}; check protocol= and baud=")

    def _detect_streaming(self) -> Found | None:
        streams_unasked = any(each.start is None for each in self._protocols)
        for baud in self._bauds(self._protocols):
            self._port.baud = baud
            before = self._received
            found = self._listen(self._decoders(), BOOT_S if streams_unasked else 0.0, LISTEN_S)
            _log.debug("%s at %d baud: %d bytes", self._port.name, baud, self._received - before)
            if found:
                # A board left streaming has unknown settings, so it is started afresh if it can be.
                protocol = PROTOCOLS[found.decoder.protocol]
                if protocol.start is None:
                    return found
                return self._start(protocol) or self._listen(protocol.decoders(), BOOT_S, LISTEN_S)
            if self._received == before:
                break  # the wrong speed gives garbage, so silence is silence at every speed
        return None

    def _probe_silent(self) -> Found | None:
        for protocol in self._protocols:
            for baud in self._bauds([protocol]) if protocol.start else ():
                self._port.baud = baud
                _log.debug("%s at %d baud: asking for %s", self._port.name, baud, protocol.name)
                if (found := self._start(protocol)) or self._answered:
                    return found
                if not self._received and self._port.read():
                    self._received += 1
                    return None  # it has booted meanwhile, and may talk by itself
        return None

    def _start(self, protocol: SerialProtocol) -> Found | None:
        decoders = protocol.start(self._port, self._leads) if protocol.start else ()
        if not decoders:
            return None
        # It has named itself, and must not be sent the other boards' commands.
        self._protocols, self._baud, self._answered = [protocol], self._port.baud, True
        return self._listen(decoders, FIRST_FRAME_S, FIRST_FRAME_S)

    def _listen(self, decoders: Iterable[Decoder], wait_s: float, listen_s: float) -> Found | None:
        sniffer, deadline, silent = Sniffer(decoders), time.monotonic() + wait_s, True
        while True:
            late = time.monotonic() >= deadline
            if data := self._port.read():
                self._received += len(data)
                self._lead_off |= any(map(is_lead_off, data.split(b"\r\n")[:-1]))
                if found := sniffer.feed(data):
                    return Found(*found)
                if silent:
                    deadline, silent, late = time.monotonic() + listen_s, False, False
            if late:
                return None

    def _decoders(self) -> list[Decoder]:
        return [decoder for protocol in self._protocols for decoder in protocol.decoders()]

    def _bauds(self, protocols: Iterable[SerialProtocol]) -> list[int]:
        usual = dict.fromkeys(baud for protocol in protocols for baud in protocol.bauds)
        return [self._baud] if self._baud else list(usual)

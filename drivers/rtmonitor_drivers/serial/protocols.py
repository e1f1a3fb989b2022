"""The known protocols, and how to tell which one some bytes are."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rtmonitor_drivers.errors import InputError
from rtmonitor_drivers.serial.bitalino import BITALINO
from rtmonitor_drivers.serial.chords import CHORDS
from rtmonitor_drivers.serial.cyton import CYTON
from rtmonitor_drivers.serial.decoder import Decoder, SerialProtocol
from rtmonitor_drivers.serial.olimex import OLIMEX
from rtmonitor_drivers.serial.protocentral import PROTOCENTRAL
from rtmonitor_drivers.serial.text import TEXT

# Silent boards are asked in this order: a BITalino would obey the others' questions as commands.
PROTOCOLS = {each.name: each for each in (TEXT, OLIMEX, PROTOCENTRAL, BITALINO, CYTON, CHORDS)}
_PIECE_BYTES = 512


def protocol_named(name: str) -> SerialProtocol:
    """The protocol of this name, in any letter case, or raise `InputError`."""
    if name.lower() not in PROTOCOLS:
        raise InputError(f"unknown protocol {name!r}; choose from {', '.join(PROTOCOLS)}")
    return PROTOCOLS[name.lower()]


class Sniffer:
    """Feeds several decoders until one recognises the bytes."""

    def __init__(self, decoders: Iterable[Decoder]) -> None:
        self._decoded: dict[Decoder, list[NDArray[np.float32]]] = {each: [] for each in decoders}

    def feed(self, data: bytes) -> tuple[Decoder, NDArray[np.float32]] | None:
        """The decoder that fits, if one does yet, with all that it has decoded."""
        for decoder, blocks in self._decoded.items():
            if len(block := decoder.feed(data)):
                blocks.append(block)
            if decoder.recognised:
                return decoder, np.concatenate(blocks)
        return None


def identify(data: bytes, protocol: str | None = None) -> Decoder | None:
    """A new decoder for a capture that begins with `data`, or None if no protocol fits."""
    for each in [protocol_named(protocol)] if protocol else PROTOCOLS.values():
        for trial, fresh in zip(each.decoders(), each.decoders(), strict=True):
            for start in range(0, len(data), _PIECE_BYTES):
                trial.feed(data[start : start + _PIECE_BYTES])
                if trial.recognised:
                    return fresh
    return None

"""BITalino (r)evolution, by cable or through a Bluetooth serial port."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtmonitor_drivers.leads import choose_leads
from rtmonitor_drivers.serial.decoder import CountedDecoder, Decoder, Link, Row, SerialProtocol

INPUTS = ("A1", "A2", "A3", "A4", "A5", "A6")
USUAL_INPUT = "A2"  # where the all-in-one board has its ECG sensor
COMMAND_PAUSE_S = 0.1
_STOP, _VERSION, _RATE_1000_HZ = b"\xff", b"\x07", b"\xc3"
_SLOT_BITS = (10, 10, 10, 10, 6, 6)
_CRC_POLYNOMIAL = 0b10011


def _remainder(value: int) -> int:
    while value > 0x0F:
        value ^= _CRC_POLYNOMIAL << (value.bit_length() - 5)
    return value


_REMAINDERS = [_remainder(value) for value in range(1 << 12)]


class BitalinoDecoder(CountedDecoder):
    """Bit-packed frames without a sync byte, ending in a 4-bit counter and a 4-bit CRC."""

    protocol = "bitalino"
    fs = 1000.0
    scale = 3300 / 1100 / 1024
    limits = (-512, 511)
    any_channel = False
    wrap = 16
    confirmations = 4  # one misaligned frame in 16 passes the CRC

    def __init__(self, channels: Sequence[str] = (USUAL_INPUT,)) -> None:
        super().__init__()
        self.channels = tuple(channels)
        self._bits = _SLOT_BITS[: len(channels)]
        self.size = (12 + sum(self._bits) + 7) // 8

    @property
    def inputs(self) -> tuple[str, ...]:
        return INPUTS

    def choose(self, leads: str | None, counts: NDArray[np.float32]) -> list[int]:
        """Indices count the board's inputs, of which the frames carry only some."""
        if leads is None:
            return [self.channels.index(USUAL_INPUT) if USUAL_INPUT in self.channels else 0]
        inputs = [INPUTS[index] for index in choose_leads(INPUTS, leads)]
        return choose_leads(self.channels, inputs)

    def counter(self, frame: bytes) -> int | None:
        remainder = 0
        for byte in frame:  # the CRC is the frame's last nibble, so a sound frame leaves nothing
            remainder = _REMAINDERS[remainder << 8 | byte]
        return None if remainder else frame[-1] >> 4

    def values(self, frame: bytes) -> Row:
        # Read backwards, a frame is counter, CRC, four digital pins, and then slot after slot.
        packed, shift = int.from_bytes(frame, "little"), 8 * self.size - 12
        counts = []
        for bits in self._bits:
            shift -= bits
            counts.append(((packed >> shift & (1 << bits) - 1) << 10 - bits) - 512)
        return counts


def _start(link: Link, leads: str | None) -> list[Decoder]:
    link.send(_STOP, COMMAND_PAUSE_S)  # the one command that is harmless in any state
    if link.ask(_VERSION, rb"BITalino[^\n]*\n", 0.6) is None:
        return []
    inputs = sorted(choose_leads(INPUTS, leads or USUAL_INPUT))
    link.send(_RATE_1000_HZ, COMMAND_PAUSE_S)
    link.send(bytes([sum(4 << index for index in inputs) | 1]))
    return [BitalinoDecoder([INPUTS[index] for index in inputs])]


def _layouts() -> list[Decoder]:
    # Five channels take as many bytes as six.
    return [BitalinoDecoder(), *(BitalinoDecoder(INPUTS[:count]) for count in (2, 3, 4, 6))]


BITALINO = SerialProtocol("bitalino", (115200,), _layouts, _start, stop=_STOP)

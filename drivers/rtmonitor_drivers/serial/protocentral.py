"""ProtoCentral's ADS1292R and MAX3000x breakouts and HealthyPi 4 and 5, in OpenView framing."""

import struct

from rtmonitor_drivers.serial.decoder import Decoder, SerialProtocol, next_sync

SYNC = b"\x0a\xfa"
HEADER_BYTES = 5
LONGEST_PAYLOAD = 64
LONGEST_GUESS = 64  # frames; a longer run of damage is left for the clock to measure

_INT16 = (-(2**15), 2**15 - 1)
_INT18 = (-(2**17), 2**17 - 1)
_MAX3000X = (2, 12)
_HEALTHYPI_4_OR_5 = (2, 20)
# By frame type and payload length: the ECG samples at the payload's start, and their rate.
_LAYOUTS = {
    (2, 8): ("<h", 125.0),  # ADS1292R
    (2, 9): ("<h", 125.0),
    _MAX3000X: ("<i", None),  # its sketch is paced by a delay, not by the chip
    _HEALTHYPI_4_OR_5: ("<i", None),
    (2, 22): ("<i", 128.0),  # HealthyPi 5
    (3, 50): ("<8i", 128.0),
}


class ProtocentralDecoder(Decoder):
    """Sync, length, type, payload, end mark. With no counter, only damage shows a loss."""

    protocol = "protocentral"
    channels = ("ECG",)

    def __init__(self) -> None:
        super().__init__()
        self._layout: tuple[int, int] | None = None
        self._skipped = 0
        self._packed = True
        self._healthypi = _HealthyPi()

    def _decode(self, buffer: bytes) -> int:
        start = 0
        while (size := _frame_size(buffer, start)) is not None:
            if size:
                self._take(buffer[start : start + size])
            else:
                size = next_sync(buffer, SYNC, start) - start
                self._skipped += size
                self._streak = 0
            start += size
        return start

    def _take(self, frame: bytes) -> None:
        layout = (frame[4], frame[2])
        if layout not in _LAYOUTS or (self.recognised and layout != self._layout):
            return  # another sensor's frame
        fields, self.fs = _LAYOUTS[layout]
        values = struct.unpack_from(fields, frame, HEADER_BYTES)
        if self._skipped and self._layout:
            frames = min(max(round(self._skipped / len(frame)), 1), LONGEST_GUESS)
            self._lose(frames * len(values))
        self._layout, self._skipped = layout, 0
        if layout == _MAX3000X:
            values = (self._unpacked(values[0]),)
            self.limits = _INT18 if self._packed else None
        elif layout == _HEALTHYPI_4_OR_5:
            values = (self._healthypi.ecg(values[0]),)
            self.fs, self.limits = self._healthypi.fs, _INT16 if self._healthypi.is_4 else None
        elif fields == "<h":
            self.limits = _INT16
        self._rows += [(value,) for value in values]
        self._count_good_frame()

    def _unpacked(self, value: int) -> int:
        """One MAX30003 library splits its 18 bits round 14 zeros. Others send a plain count."""
        self._packed = self._packed and not value & 0xFFFC
        return 4 * (value >> 16) + value % 4 if self._packed else value


class _HealthyPi:
    """Two boards send the same frame, and only its values tell them apart.

    A HealthyPi 4 begins it with 16 bits of ECG and 16 of respiration. An early HealthyPi 5 begins
    it with an 18-bit ECG in 32 bits. Following the steps of the low 16 bits is right for both.
    """

    def __init__(self) -> None:
        self.is_4 = False
        self.fs: float | None = None
        """None while either board could have sent all so far."""
        self._word: int | None = None
        self._ecg = 0

    def ecg(self, word: int) -> int:
        """The next sample, given the frame's first 32 bits as a signed number."""
        step = 0 if self._word is None else word - self._word
        self.is_4 |= not (_INT18[0] <= word <= _INT18[1] and _INT16[0] <= step <= _INT16[1])
        if self.is_4:
            self.fs = 125.0
        elif word >> 16:
            self.fs = 128.0
        low_half = (word + 2**15) % 2**16 - 2**15
        self._ecg = low_half if self.is_4 or self._word is None else self._ecg + step
        self._word = word
        return self._ecg


def _frame_size(buffer: bytes, start: int) -> int | None:
    """The size of the frame at `start`; 0 if there is none; None until enough has arrived."""
    if start + HEADER_BYTES > len(buffer):
        return None
    payload = int.from_bytes(buffer[start + 2 : start + 4], "little")
    if not buffer.startswith(SYNC, start) or payload > LONGEST_PAYLOAD:
        return 0
    size = HEADER_BYTES + payload
    end = buffer[start + size : start + size + 2]
    if end.startswith(b"\x0b"):  # as the viewer describes it; the boards send 00 0B
        return size + 1
    if len(end) < 2:
        return None
    return size + 2 if end == b"\x00\x0b" else 0


PROTOCENTRAL = SerialProtocol("protocentral", (57600, 115200), lambda: [ProtocentralDecoder()])

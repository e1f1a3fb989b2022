"""Olimex SHIELD-EKG-EMG and OpenEEG ModularEEG: packet format P2."""

import struct

from rtmonitor_drivers.serial.decoder import CountedDecoder, Row, SerialProtocol

_VALUES = struct.Struct(">4x6Hx")


class OlimexDecoder(CountedDecoder):
    """Sync, version, counter, six 10-bit channels, switches. A trimmer sets the gain."""

    protocol = "olimex"
    channels = tuple(f"CH{number}" for number in range(1, 7))
    fs = 250.0  # the format says 256, but the shield's sketch samples every 4 ms
    limits = (0, 1023)
    size = _VALUES.size
    sync = b"\xa5\x5a\x02"
    steps = (1, 0)  # some sketches send packets for seconds before their counter starts

    def counter(self, frame: bytes) -> int | None:
        valid = frame.startswith(self.sync) and max(frame[4:16:2]) <= 3 and frame[16] <= 0x0F
        return frame[3] if valid else None

    def values(self, frame: bytes) -> Row:
        return _VALUES.unpack(frame)


OLIMEX = SerialProtocol("olimex", (57600, 115200), lambda: [OlimexDecoder()])

"""What is there to be watched. Nothing is opened, and nothing is sent to a port."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from rtmonitor_drivers.ble import radio
from rtmonitor_drivers.errors import InputError
from rtmonitor_drivers.lsl.library import Stream, find_streams
from rtmonitor_drivers.serial.port import ports


@dataclass(frozen=True, slots=True)
class Candidate:
    """Both texts come from the device, and may hold anything."""

    address: str
    """What `rtmonitor watch` takes."""
    description: str
    likely: bool
    """A USB or Bluetooth port, a chest strap, or a stream that may be an ECG."""


def candidates() -> list[Candidate]:
    """Serial ports, Polar straps, then LSL streams. It takes a second, or three with Bluetooth."""
    found = [
        Candidate(
            f"serial:{port.device}",
            "serial port" if port.description == "n/a" else port.description,
            likely=port.vid is not None or "rfcomm" in port.device,
        )
        for port in ports()
    ]
    with ThreadPoolExecutor() as searches:
        for search in [searches.submit(_straps), searches.submit(_streams)]:
            try:
                found += search.result()
            except InputError as error:
                warnings.warn(str(error), stacklevel=2)
    return found


def _straps() -> list[Candidate]:
    if radio.is_switched_off() or not radio.is_installed():
        return []
    straps = [device for device in radio.radio().scan(radio.SCAN_S) if device.is_strap]
    names, found = [strap.name for strap in straps], []
    for strap in straps:
        target = strap.address if "=" in strap.name or names.count(strap.name) > 1 else strap.name
        found.append(Candidate(f"ble:{target}", f"chest strap, {strap.rssi} dBm", likely=True))
    return found


def _streams() -> list[Candidate]:
    streams = find_streams()
    return [_candidate(stream, streams) for stream in streams]


def _candidate(stream: Stream, streams: list[Stream]) -> Candidate:
    address = f"lsl:{stream.name}"
    if "=" in stream.name:  # it would read as an option
        address = f"lsl:id={stream.id}" if stream.id else f"lsl:name={stream.name}"
    elif namesakes := [one for one in streams if one.name == stream.name and one is not stream]:
        same_id = not stream.id or any(one.id == stream.id for one in namesakes)
        address += f",host={stream.host}" if same_id else f",id={stream.id}"
    rate = f"{stream.fs:g} Hz" if stream.fs else "irregular"
    channels = f"{stream.channels} channel{'s' * (stream.channels != 1)}"
    description = f"{stream.type or 'untyped'}, {channels}, {rate}, on {stream.host}"
    general = stream.numeric and stream.fs >= 100 and stream.type.upper() in ("", "EXG")
    return Candidate(address, description, likely=stream.is_ecg or general)

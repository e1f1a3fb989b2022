"""`rtmonitor watch`: devices."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from rtmonitor.cli.options import add_input_options, add_live_options, load_settings
from rtmonitor.live.interrupts import until_interrupted
from rtmonitor_drivers import InputError

if TYPE_CHECKING:
    from rtmonitor.cli.session import Patient
    from rtmonitor.live.bedlist import BedEntry
    from rtmonitor.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options to `parser`."""
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help="such as serial:/dev/ttyUSB0,protocol=olimex,fs=125 or lsl:NAME "
        "(default: the only device there is)",
    )
    parser.add_argument("--beds", type=Path, metavar="FILE", help="a TOML list of named beds")
    add_live_options(parser)
    add_input_options(parser)


def run(options: argparse.Namespace) -> int:
    """Monitor the devices until stopped, and return the exit status."""
    with until_interrupted():
        from rtmonitor.cli.session import monitor
        from rtmonitor.live.bedlist import BedEntry, read_beds
        from rtmonitor_drivers.lsl.library import keep_quiet

        keep_quiet()
        settings = load_settings(options)
        entries = read_beds(options.beds) if options.beds else []
        entries += [BedEntry("", source) for source in options.sources]
        entries = entries or [BedEntry("", _only_candidate())]
        patients = [_patient(entry, options, settings) for entry in entries]
        monitor(patients, options, named=options.beds is not None)
    return 0


def _patient(entry: BedEntry, options: argparse.Namespace, settings: Settings) -> Patient:
    from rtmonitor.cli.options import open_recording
    from rtmonitor.cli.session import Patient
    from rtmonitor_drivers.registry import make_source, parse_address
    from rtmonitor_replay.player import Player

    settings = settings.load(entry.config) if entry.config else settings
    fs, units = entry.fs or options.fs, entry.units or options.units
    leads = entry.leads or options.leads
    if entry.record is not None:
        url = settings.physionet_url
        recording = open_recording(entry.record, fs=fs, units=units, leads=leads, physionet_url=url)
        return Patient(entry.name, Player(recording), settings)
    address = parse_address(entry.source or "", fs=fs, units=units, leads=leads)
    chosen_by = (address.options.get(key) for key in ("name", "id", "type"))
    name = entry.name or address.target or next(filter(None, chosen_by), address.driver)
    return Patient(name, make_source(address), settings)


def _only_candidate() -> str:
    from rtmonitor.display.charts.readings import printable
    from rtmonitor_drivers.discovery import candidates

    likely = [candidate.address for candidate in candidates() if candidate.likely]
    if not likely:
        raise InputError(
            "found no USB serial port and no ECG stream; plug a device in, "
            "name one from `rtmonitor devices`, or try `rtmonitor demo`"
        )
    if len(likely) > 1:
        choices = " ".join(shlex.quote(printable(address)) for address in likely)
        raise InputError(f"found several devices; name one or more of: {choices}")
    return likely[0]

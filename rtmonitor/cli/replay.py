"""`rtmonitor replay`: recordings, through the live path."""

import argparse

from rtmonitor.cli.options import (
    add_input_options,
    add_live_options,
    add_playback_options,
    load_settings,
)
from rtmonitor.live.interrupts import until_interrupted


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options to `parser`."""
    parser.add_argument(
        "records", nargs="+", metavar="RECORD", help="a file, or a name such as mitdb/208"
    )
    add_live_options(parser)
    add_playback_options(parser)
    add_input_options(parser)


def run(options: argparse.Namespace) -> int:
    """Monitor the recordings until they end, and return the exit status."""
    with until_interrupted():
        from rtmonitor.cli.options import open_recording
        from rtmonitor.cli.session import Patient, monitor
        from rtmonitor_replay.player import Player

        settings, patients = load_settings(options), []
        for name in options.records:
            recording = open_recording(
                name,
                fs=options.fs,
                units=options.units,
                leads=options.leads,
                physionet_url=settings.physionet_url,
            )
            player = Player(recording, speed=options.speed, start=options.start)
            patients.append(Patient(recording.name, player, settings))
        monitor(patients, options)
    return 0

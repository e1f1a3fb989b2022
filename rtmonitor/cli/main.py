"""Chooses the command, and turns a user's mistake into one line."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from rtmonitor import __version__

COMMANDS = {
    "demo": "watch a simulated patient; needs no data or device",
    "replay": "play recordings through the live monitor",
    "watch": "monitor serial or LSL devices",
    "devices": "list serial ports and LSL streams",
    "emulate": "play a recording as if it were a device",
    "analyze": "annotate files or folders, and write reports",
    "review": "browse a long recording",
    "evaluate": "score the engine by the EC57 rules",
    "train": "fit a model",
    "reproduce": "rerun the published methods beside their papers' figures",
}
EXIT_MISTAKE = 2
EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_MISTAKE, f"rtmonitor: {message} (see `{self.prog} --help`)\n")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rtmonitor",
        description="A real-time ECG arrhythmia monitor. It is not a medical device.",
        epilog="With no command, a window offers the sources.",
    )
    parser.add_argument("--version", action="version", version=f"rtmonitor {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # Abbreviated options would stop working as soon as a release added a similar one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:  # only the chosen command is imported, which keeps --help quick
            import_module(f"rtmonitor.cli.{name}").configure(command)
    return parser


def _run(arguments: Sequence[str]) -> int:
    parser = _parser(arguments[0] if arguments else None)
    options = parser.parse_args(arguments)
    if options.command is not None:
        return int(import_module(f"rtmonitor.cli.{options.command}").run(options))
    chosen = import_module("rtmonitor.cli.choose").choose()
    if chosen is None:
        parser.print_help()
    return _run(chosen) if chosen else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            return _run(sys.argv[1:] if argv is None else argv)
        except KeyboardInterrupt:
            return EXIT_INTERRUPTED
        except BrokenPipeError:
            # The reader left, as `head` does. Python would complain again when it flushes.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (ValueError, OSError) as error:
            from rtmonitor_drivers.errors import InputError

            if not isinstance(error, InputError | OSError):
                raise
            print(f"rtmonitor: {error}", file=sys.stderr)
            return EXIT_MISTAKE

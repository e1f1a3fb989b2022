"""`rtmonitor review`: browse a long recording, correct its analysis, and make the report."""

from __future__ import annotations

import argparse
import os
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from rtmonitor.cli import options as shared

if TYPE_CHECKING:
    from rtmonitor_replay import Recording

_AS_THE_REPORT_WRITES = re.compile(r"\d\d:\d\d:\d\d")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("record", metavar="RECORD", help="a file, or a name such as mitdb/208")
    parser.add_argument(
        "--start",
        default="0",
        metavar="TIME",
        help="elapsed time, such as 90, 1:30 or 1h5m, or a time of day, such as @14:30",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("rtmonitor-results"),
        metavar="DIR",
        help="where the corrections are kept, and analyze finds them (default: %(default)s)",
    )
    shared.add_input_options(parser)
    shared.add_engine_options(parser)


def run(options: argparse.Namespace) -> int:
    """Show the review screen until it is closed."""
    from rtmonitor.display.probe import why_no_window
    from rtmonitor.holter.corrections.journal import JOURNAL_SUFFIX, Journal
    from rtmonitor.interrupts import interruption
    from rtmonitor_drivers import InputError

    if reason := why_no_window():
        raise InputError(f"review needs a window, but {reason}; `analyze --report` needs none")
    settings = shared.load_settings(options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        recording = shared.open_recording(
            options.record,
            fs=options.fs,
            units=options.units,
            leads=options.leads,
            physionet_url=settings.physionet_url,
        )
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    # The report may be passed on, and the folders of this computer are no part of it.
    folder = os.path.join(recording.path.parent, "") if recording.path else ""
    remarks = [str(w.message).replace(folder, "") for w in caught if w.category is UserWarning]
    start = start_of(options.start, recording)
    name = recording.path.stem if recording.path else recording.name  # as `analyze` names results
    journal = Journal((options.out / f"{name}{JOURNAL_SUFFIX}").absolute(), recording)
    shared.announce_compiling()

    from rtmonitor.display.review.chart import ReviewChart
    from rtmonitor.display.review.screen import ReviewWindow
    from rtmonitor.display.widgets import application
    from rtmonitor.monitor import Monitor

    # A rate or a model that the engine refuses is one line here, and not an empty window.
    Monitor(recording.fs, len(recording.leads), model=options.model)
    application.application()
    chart = ReviewChart(recording, settings, options.model, journal)
    window = ReviewWindow(chart, remarks)
    window.show()
    window.browser.go_to(start)
    with interruption() as interrupted:
        application.run(window, interrupted.is_set)
    if chart.error is not None:
        raise chart.error
    return 0


def start_of(text: str, recording: Recording) -> float:
    """The seconds into the recording that `--start` names.

    "+" marks elapsed time, and "@" or a day before it a time of day. A bare time is elapsed time,
    unless only the time of day lies within the recording.
    """
    from rtmonitor.holter.clock import Clock, is_time_of_day
    from rtmonitor_drivers import InputError

    clock = Clock(recording)
    text = text.strip().rpartition("(")[2].rstrip(")")  # the report's "14:30:05 (+5:30:05)"
    by_clock = clock.seconds_at(text)
    try:
        elapsed = shared.seconds(text.removeprefix("+"))
    except argparse.ArgumentTypeError as error:
        if by_clock is not None:
            return by_clock
        if not is_time_of_day(text):
            raise InputError(f"--start {error}") from None
        if clock.started is None:
            raise InputError(
                f"{recording.name} has no clock: give --start as elapsed time"
            ) from None
        limits = f"{clock.in_full(0)} to {clock.in_full(recording.duration)}"
        raise InputError(f"{recording.name} runs from {limits}; choose another --start") from None
    if elapsed and elapsed >= recording.duration:
        if by_clock is not None:
            return by_clock
        raise InputError(
            f"{recording.name} ends at {recording.duration:g} s; choose an earlier --start"
        )
    if (
        by_clock is not None
        and abs(by_clock - elapsed) >= 1
        and _AS_THE_REPORT_WRITES.fullmatch(text)
    ):
        warnings.warn(
            f"--start {text} is taken as elapsed time; for the time of day, write @{text}",
            stacklevel=1,
        )
    return elapsed

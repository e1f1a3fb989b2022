"""`rtmonitor review`: browse a long recording."""

import argparse

from rtmonitor.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help="a file, or a name such as mitdb/208")
    parser.add_argument(
        "--start", type=shared.seconds, default=0.0, metavar="TIME", help="such as 90, 1:30 or 1h5m"
    )
    shared.add_input_options(parser)
    shared.add_engine_options(parser)


def run(options: argparse.Namespace) -> int:
    from rtmonitor.cli.options import open_recording
    from rtmonitor.display.probe import why_no_window
    from rtmonitor.live.interrupts import interruption
    from rtmonitor_drivers import InputError

    if reason := why_no_window():
        raise InputError(f"review needs a window, but {reason}; `analyze --report` needs none")
    settings = shared.load_settings(options)
    recording = open_recording(
        options.record,
        fs=options.fs,
        units=options.units,
        leads=options.leads,
        physionet_url=settings.physionet_url,
    )
    if options.start and options.start >= recording.duration:
        end = f"{recording.name} ends at {recording.duration:g} s"
        raise InputError(f"{end}; choose an earlier --start")
    shared.announce_compiling()

    from rtmonitor.display.review.chart import ReviewChart
    from rtmonitor.display.review.screen import ReviewWindow
    from rtmonitor.display.widgets import application
    from rtmonitor.monitor import Monitor

    # A rate or a model that the engine refuses is one line here, and not an empty window.
    Monitor(recording.fs, len(recording.leads), model=options.model)
    application.application()
    chart = ReviewChart(recording, settings, options.model)
    window = ReviewWindow(chart)
    window.show()
    window.browser.go_to(options.start)
    with interruption() as interrupted:
        application.run(window, interrupted.is_set)
    if chart.error is not None:
        raise chart.error
    return 0

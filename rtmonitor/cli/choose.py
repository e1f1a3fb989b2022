"""`rtmonitor` with no command: a window that offers the sources."""


def choose() -> list[str] | None:
    """The command line that was chosen; empty if none was, and None if no window can open."""
    from rtmonitor.display.probe import why_no_window

    if why_no_window():
        return None

    from rtmonitor.display.chooser import Chooser
    from rtmonitor.display.widgets.application import application, run
    from rtmonitor.live.interrupts import interruption
    from rtmonitor_drivers.lsl.library import keep_quiet

    keep_quiet()
    application()
    chooser = Chooser()
    with interruption() as interrupted:
        run(chooser, interrupted.is_set)
    return chooser.arguments

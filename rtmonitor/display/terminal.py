"""The monitor in a terminal: a line per alarm, above a live status line per bed."""

import threading
import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from rtmonitor.display.charts import readings
from rtmonitor.display.charts.readings import MARKS, elapsed, number, printable, title_of
from rtmonitor.events import Alarm, Priority
from rtmonitor.live.bed import Bed

POLL_S = 0.05
REDRAW_S = 0.25
PIPED_STATUS_S = 10.0  # often enough to show that a quiet log is alive
STYLES: dict[Priority, str] = {
    "high": "bold bright_white on red",
    "medium": "black on yellow",
    "low": "cyan",
}


def follow(beds: Sequence[Bed], stream: TextIO, interrupted: threading.Event) -> None:
    """Report on `stream` until every bed has ended. Piped output is plain lines."""
    console = Console(file=stream, highlight=False)
    live = console.is_terminal and not console.is_dumb_terminal

    def say(line: Text) -> None:
        if live:
            console.print(line)
        else:  # not through rich, which would wrap it and exit on a closed pipe
            encoding = console.encoding
            print(line.plain.encode(encoding, "replace").decode(encoding), file=stream, flush=True)

    for bed in beds:
        say(_introduction(bed))
    say(Text("Not a medical device.", "dim"))
    cursors = [0] * len(beds)
    titles: dict[tuple[int, str], str] = {}  # what began as flutter ends as flutter
    reported = time.monotonic()
    # Events may be going to standard output, which must not be diverted to this console.
    table = Live(console=console, auto_refresh=False, redirect_stdout=False)
    with table if live else nullcontext():
        while True:
            last_round = interrupted.is_set() or all(bed.ended for bed in beds)
            for index, bed in enumerate(beds):
                cursors[index], _, events = bed.events_since(cursors[index])
                for event in events:
                    if isinstance(event, Alarm) and _is_reported(event):
                        if event.state == "on":
                            titles[index, event.name] = title_of(event)
                        title = titles.get((index, event.name)) or title_of(event)
                        say(_alarm_line(event, title, bed.name if len(beds) > 1 else ""))
                        if live and (event.state, event.priority) == ("on", "high"):
                            console.bell()
            now = time.monotonic()
            if last_round or now - reported >= (REDRAW_S if live else PIPED_STATUS_S):
                reported = now
                if live:
                    table.update(_status_table(beds), refresh=True)
                else:
                    for bed in beds:
                        say(Text("  ").join(cell for cell in _status(bed) if cell))
            if last_round:
                return
            time.sleep(POLL_S)


def _introduction(bed: Bed) -> Text:
    info = bed.info
    facts = [] if info.description == bed.name else [info.description]
    facts += [" and ".join(info.leads), f"{info.fs:g} Hz"]
    facts += ["uncalibrated"] * (not info.calibrated) + ["SIMULATED"] * bed.simulated
    return Text.assemble((printable(bed.name), "bold"), ": ", printable(", ".join(facts)))


def _is_reported(alarm: Alarm) -> bool:
    # A PVC or a couplet is over as soon as it is known.
    return alarm.state == "on" or alarm.priority != "low"


def _alarm_line(alarm: Alarm, title: str, bed: str) -> Text:
    line = Text(f"{elapsed(alarm.time):>8}  {printable(bed) + '  ' if bed else ''}")
    if alarm.state == "on":
        line.append(f"{MARKS[alarm.priority]:<3} {title}", STYLES[alarm.priority])
    else:
        line.append(f"    {title} ended", "dim")
    return line.append(f": {printable(alarm.evidence)}" if alarm.evidence else "", "dim")


def _status(bed: Bed) -> list[Text]:
    now = readings.read(bed)
    alarms = [
        Text(f"{MARKS[a.priority]} {a.title}", STYLES[a.priority])
        for a in now.alarms
        if a.active  # there is no key to acknowledge with, and the lines above keep the record
    ]
    return [
        Text(f"{elapsed(bed.time):>8}"),
        Text(printable(bed.name), "bold"),
        Text(f"HR {number(now.rate):>3}", "bold green"),
        Text(f"PVC {number(now.pvcs):>3}/min"),
        Text("" if any(a.active and a.title == now.rhythm for a in now.alarms) else now.rhythm),
        Text(" ").join(alarms),
    ]


def _status_table(beds: Sequence[Bed]) -> Table:
    table = Table.grid(padding=(0, 2))
    for bed in beds:
        table.add_row(*_status(bed))
    return table

"""The headers of programs that describe their columns in a way of their own."""

import csv
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from rtmonitor_replay.files.opensignals import ecg_scale
from rtmonitor_replay.files.text.cells import moment, number, tidy
from rtmonitor_replay.files.text.preamble import Heading, Preamble, voltage
from rtmonitor_replay.files.text.rates import stated_rate

_LABCHART_LINE = re.compile(r'"? *([A-Za-z]{5,13})=(?: *"? *([\t;,|])|"? )')
_LABCHART_KEYS = {"interval", "exceldatetime", "datetime", "timeformat", "dateformat"}
_LABCHART_KEYS |= {"channeltitle", "range", "unitname", "topvalue", "bottomvalue"}
_EXCEL_EPOCH = datetime(1899, 12, 30)


def makers_preamble(lines: Sequence[str]) -> Preamble | None:
    """What the `lines` above a table say, if they are of a program that is known."""
    return _opensignals(lines) or _labchart(lines) or _acqknowledge(lines)


def labchart_setting(line: str) -> tuple[str, list[str]] | None:
    """The key in lower case and the values of a line such as "Range=  10 V  2 mV"."""
    match = _LABCHART_LINE.match(line.lstrip(" "))
    if match is None or match[1].lower() not in _LABCHART_KEYS:
        return None
    try:
        cells = next(
            csv.reader([line.strip(" \r")], delimiter=match[2] or " ", skipinitialspace=True)
        )
    except csv.Error:
        return None
    return match[1].lower(), [tidy(cell) for cell in cells[1:]]


def labchart_meaning(key: str, values: Sequence[str]) -> list[object] | None:
    """What a setting means for the numbers below it; None if it has no bearing on them."""
    values = [value for value in values if value]
    if key == "interval":
        return [stated_rate([f"interval {' '.join(values)}"])]
    if key == "range":
        return [value.split()[-1] for value in values]
    return list(values) if key in ("channeltitle", "unitname") else None


def _labchart(lines: Sequence[str]) -> Preamble | None:
    settings = dict(filter(None, map(labchart_setting, lines)))
    names = settings.get("channeltitle") or [""] * len(settings.get("range", ()))
    # Every channel has a range, though not a title. Cells after the last are not channels.
    stated = [at for at, cell in enumerate(settings.get("range", names)) if cell]
    numeric = [at for at, cell in enumerate(settings.get("range", ())) if re.match(r"\d|\*", cell)]
    names = (names + [""] * len(stated))[: max(numeric or stated, default=-1) + 1]
    if not names:
        return None
    found = Preamble("LabChart", fs=stated_rate(lines), own_headings=True, settings=settings)
    ranges, units = (settings.get(key, []) + [""] * len(names) for key in ("range", "unitname"))
    for name, span, unit, top in zip(
        names, ranges, units, settings.get("topvalue", []) + ["*"] * len(names), strict=False
    ):
        # Numbers are in the unit of the range, unless a conversion of units is on.
        converted = unit.strip("*") or top.strip("*")
        unit = unit.strip("*") if converted else span.rpartition(" ")[2]
        found.headings.append(Heading(name, voltage(unit) or unit or None))
    with suppress(LookupError, TypeError, ValueError, OverflowError):
        days = number(settings["exceldatetime"][0].replace(",", "."))
        found.started = _EXCEL_EPOCH + timedelta(days=days)  # type: ignore[arg-type]
    return found


def _acqknowledge(lines: Sequence[str]) -> Preamble | None:
    """The interval, the number of channels, then two lines for each: its name and its unit."""
    lines = [tidy(line.rstrip("\t;,| \r")) for line in lines]
    for at, line in enumerate(lines):
        count = re.fullmatch(r"(\d{1,3}) channels?", line, re.IGNORECASE)
        if count and any("/sample" in earlier.lower() for earlier in lines[:at]):
            break
    else:
        return None
    size, described = 2 * int(count[1]), lines[at + 1 :]
    filled = [line for line in described if line]
    if len(filled) > size:  # no unit is blank, so blank lines mean nothing
        described = filled
    found = Preamble("AcqKnowledge", fs=stated_rate(lines[:at]), own_headings=True)
    pairs = zip(described[:size:2], described[1:size:2], strict=False)
    found.headings = [Heading(name, voltage(unit) or unit or None) for name, unit in pairs]
    return found if found.headings else None


def _opensignals(lines: Sequence[str]) -> Preamble | None:
    """The header is JSON, with an entry for each device whose columns follow."""
    line = next((line for line in lines if "sampling rate" in line and "{" in line), "")
    found = Preamble("OpenSignals", own_headings=True)
    try:
        content = line[line.index("{") : line.rindex("}") + 1]
        if line.lstrip().startswith('"'):  # a spreadsheet has saved it again
            content = content.replace('""', '"')
        for device in sorted(json.loads(content).values(), key=lambda d: d.get("position", 0)):
            found.fs = float(device["sampling rate"])
            found.started = moment(f"{device.get('date')} {device.get('time')}")
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            # Resolutions are listed for all columns or for the sensors only, so align the ends.
            bits = dict(zip(device["column"][::-1], device["resolution"][::-1], strict=False))
            for name in device["column"]:
                column = Heading(str(name), kind=str(sensors.get(name, "status")))
                if str(column.kind).upper().startswith("ECG"):
                    if device.get("convertedValues"):
                        column.unit = "mV"
                    elif scale := ecg_scale(str(device.get("device")), int(bits.get(name, 0))):
                        column.unit, (column.baseline, column.gain) = "mV", scale
                found.headings.append(column)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return None
    return found

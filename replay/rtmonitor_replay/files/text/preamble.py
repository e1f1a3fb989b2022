"""What the lines above the samples say: rate, unit, start, and makers' own headers."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from rtmonitor_drivers.units import millivolts_per
from rtmonitor_replay.files.text.cells import moment, tidy

BITALINO_SPAN_MV = 3.0  # 3.3 V over a gain of 1100
OPENBCI_AUXILIARY = 3  # accelerometer columns after the electrodes

_AMOUNT = r"(\d+(?:[.,]\d+)?(?:e\+?\d)?)"
_HERTZ = r"(k?)(?:hz|hert?z|hercios|sps|samples ?(?:/|per )s|гц|герц|赫|ヘルツ|헤르츠)"
_RATE_WORDS = (
    r"sampl\w*[ _-]?(?:rate|freq)|(?<![a-z])(?:fs|srate|sfreq)(?![a-z])|abtast|messrate|muestr"
    r"|chantillon|campionamento|amostragem|bemonster|samplings|próbkowania|дискретизац"
    r"|采样|採樣|取樣|サンプ|샘플"
)
_UNIT_WORDS = r"unit|einheit|unidad|eenheid|enhet|jednostk|единиц|单位|単位|단위"
_OTHER_FREQUENCIES = r"filt|notch|pass|mains|line|band|cut|netz|[hl]pf?\b|фильтр|滤波|フィルタ"
_TIME_UNITS = {
    1.0: "s sec secs second seconds sek sekunden secondes segundos \u0441 сек 秒",
    1e-3: "ms msec millis millisecond milliseconds millisekunden мс 毫秒",
    1e-6: "us μs usec micros microsecond microseconds мкс",
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    60.0: "min minutes",
}
_SECONDS = {name: size for size, names in _TIME_UNITS.items() for name in names.split()}
_FOREIGN_VOLTS = {"мв": "mV", "мкв": "uV", "毫伏": "mV", "微伏": "uV"}


@dataclass(slots=True)
class Heading:
    """A column's name and unit. Its values are (number - baseline) * gain."""

    name: str = ""
    unit: str | None = None
    kind: str | None = None
    baseline: float = 0.0
    gain: float = 1.0


@dataclass(slots=True)
class Preamble:
    """What the lines above the table state about the whole file. `fs` is in Hz."""

    format: str = "text"
    fs: float | None = None
    unit: str | None = None
    lead: str = ""
    started: datetime | None = None
    headings: list[Heading] = field(default_factory=list)


def seconds_per(unit: str | None) -> float | None:
    """Seconds in a unit of time."""
    return _SECONDS.get(tidy(unit or "").strip("[]()").casefold())


def voltage(word: str) -> str | None:
    """`word`, if it is a unit of voltage."""
    word = tidy(word).strip("[]()").replace(" ", "")
    word = _FOREIGN_VOLTS.get(word.casefold(), word)
    return word if word.isalpha() and millivolts_per(word) else None


def parse_heading(cell: str) -> Heading:
    """Split a heading such as "ecg [uV]" or "time_ms" into name and unit."""
    name = " ".join(tidy(cell).split())
    match = re.fullmatch(r"(.*?) ?[(\[](?:in )?([^()\[\]]*)[)\]]", name)
    # Without brackets, a last V is a chest lead.
    match = match or re.fullmatch(r"(.*?)(?:[ _/,-]+(?:in )?|^)([^\W\d_]{2,}|s)", name)
    if match and (voltage(match[2]) or seconds_per(match[2])):
        return Heading(match[1] or name, voltage(match[2]) or match[2])
    return Heading(name)


def read_preamble(lines: Sequence[str], width: int) -> Preamble:
    """Read the lines above a table of `width` numeric columns."""
    if found := _opensignals(lines):
        return found
    lines = [tidy(line[:300]) for line in lines]
    found = Preamble(fs=_rate(lines), started=next(filter(None, map(moment, lines[::-1])), None))
    pairs = [[cell for cell in map(tidy, re.split(r"[,;:=\t]", line)) if cell] for line in lines]
    for pair in pairs:
        called_unit = len(pair) > 1 and re.search(_UNIT_WORDS, pair[0].casefold())
        # Under a name that we do not know, a lone V may be a chest lead.
        unnamed = len(pair) == 2 and pair[1].upper() != "V" and not seconds_per(pair[0])
        if called_unit or unnamed:
            found.unit = voltage(pair[1]) or found.unit
        if len(pair) == 2 and re.fullmatch(r"\w+ (I{1,3}|V[1-6])", pair[1]):
            found.lead = pair[1].split()[-1]
    text = "\n".join(lines)
    if re.search(r"Watch\d+,\d", text):
        found.format = "Apple Watch"
    elif "openbci raw" in text.lower():
        count = re.search(r"channels = (\d{1,3})", text)
        electrodes = int(count[1]) if count else 16 if width > 19 else 8 if width > 11 else 4
        found.format, found.unit = "OpenBCI", "uV"
        found.headings = [Heading("Sample Index")]
        found.headings += [Heading(f"EXG Channel {number}") for number in range(electrodes)]
        found.headings += [Heading(f"Accel {axis}") for axis in range(OPENBCI_AUXILIARY)]
    elif "sensor timestamp [ns]" in text.lower():
        found.format = "Polar"
    return found


def _rate(lines: Sequence[str]) -> float | None:
    """A rate that is called so; or else the only frequency, unless it is a filter's."""
    lines = [line.casefold() for line in lines]
    called = (
        re.search(rf"(?:{_RATE_WORDS})\D{{0,30}}{_AMOUNT} ?(?:(k)hz)?", line) for line in lines
    )
    rates = [match for match in called if match][:1] or [
        match
        for line in lines
        if not re.search(_OTHER_FREQUENCIES, line)
        for match in re.finditer(rf"(?<![-\d.]){_AMOUNT} ?{_HERTZ}", line)
    ]
    values = {_hertz(match[1], bool(match[2])) for match in rates}
    return values.pop() or None if len(values) == 1 else None


def _hertz(amount: str, kilo: bool) -> float:
    # 1,000 Hz is a thousand: no ECG is sampled once a second.
    thousands = kilo or re.fullmatch(r"[1-9]0?[.,]\d{3}", amount)
    return round(float(amount.replace(",", ".")) * (1000 if thousands else 1), 9)


def _opensignals(lines: Sequence[str]) -> Preamble | None:
    """The header is JSON, with an entry for each device whose columns follow."""
    line = next((line for line in lines if "sampling rate" in line and "{" in line), "")
    found = Preamble("OpenSignals")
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
                    elif "bitalino" in str(device.get("device")).lower():
                        counts = 2.0 ** int(bits[name])
                        column.unit, column.baseline = "mV", counts / 2
                        column.gain = BITALINO_SPAN_MV / counts
                found.headings.append(column)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return None
    return found

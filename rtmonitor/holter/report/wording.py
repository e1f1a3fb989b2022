"""Formatting of times, durations and numbers."""

from datetime import datetime, timedelta

UNKNOWN = "–"
_DAY = 86400


def format_duration(seconds: float | None) -> str:
    """Such as "2.4 s", "12 min 5 s" or "23 h 59 min"."""
    if seconds is None:
        return UNKNOWN
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s" if round(seconds, 4) % 1 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def format_number(value: float | None, digits: int = 0) -> str:
    """A number with thousands separators and `digits` decimals; a dash for None."""
    return UNKNOWN if value is None else f"{value:,.{digits}f}"


def format_percent(share: float | None) -> str:
    """A share from 0 to 1 as a percentage. One under 0.1 % is not rounded to zero."""
    if share is None:
        return UNKNOWN
    return "< 0.1 %" if 0 < share < 0.001 else f"{100 * share:.1f} %"


def format_elapsed(seconds: float) -> str:
    """h:mm:ss, as `--start` takes it."""
    minutes, rest = divmod(int(max(round(seconds, 4), 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


class Clock:
    """The recorder's time of day if it is known, or else the time since the start."""

    def __init__(self, started: datetime | None, duration: float, date_known: bool = True) -> None:
        self.date_known = date_known
        self.started = started if started and started.year < 9999 else None
        self.dated = self.started is not None and duration > _DAY

    def __call__(self, seconds: float, *, brief: bool = False) -> str:
        if self.started is None:
            return format_elapsed(seconds)[: -3 if brief else None]
        moment = self.started + timedelta(seconds=round(seconds, 4))
        day = f"{moment.day} {moment:%b} " if self.dated else ""
        if self.dated and not self.date_known:
            day = f"day {(moment.date() - self.started.date()).days + 1} "
        return day + moment.strftime("%H:%M" if brief else "%H:%M:%S")

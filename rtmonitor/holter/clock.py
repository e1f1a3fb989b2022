"""Moments of a recording as times of day and as elapsed time, written and read."""

import re
from datetime import datetime, time, timedelta

from rtmonitor_replay import Recording

DAY_S = 86400
_TIME_OF_DAY = re.compile(
    r"@?\s*(?:(.+?)[ T]\s*)?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?"
)
_ROUND_SECONDS = (
    *(2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 120, 240, 480)),
)


def format_elapsed(seconds: float) -> str:
    """h:mm:ss, as `--start` takes it."""
    minutes, rest = divmod(int(max(round(seconds, 4), 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def round_step(least: float) -> int:
    """The first round number of seconds, such as 30, 600 or 3600, that is `least` or more."""
    return next((step for step in _ROUND_SECONDS if step >= least), _ROUND_SECONDS[-1])


def is_time_of_day(text: str) -> bool:
    """Whether a text has the form of a time of day, with or without a day before it."""
    return bool(_TIME_OF_DAY.fullmatch(text.strip()))


class Clock:
    """Formats seconds as the recorder's time of day if that is known, or else as elapsed time."""

    def __init__(self, recording: Recording) -> None:
        started = recording.started
        self.started = started if started and started.year < 9999 else None
        self.date_known, self.duration = recording.dated, recording.duration
        self.dated = self.started is not None and self.duration > DAY_S
        """Whether a time of day comes twice, and so needs its day."""

    def __call__(self, seconds: float, *, brief: bool = False) -> str:
        """Such as "14:30:05", or if `brief`, "14:30"."""
        if self.started is None:
            return format_elapsed(seconds)[: -3 if brief else None]
        moment = self.started + timedelta(seconds=round(seconds, 4))
        day = f"{self._days(moment)[1]} " if self.dated else ""
        return day + moment.strftime("%H:%M" if brief else "%H:%M:%S")

    def both(self, seconds: float) -> str:
        """Such as "14:30:05 (+5:30:05)"."""
        return f"{self(seconds)} (+{format_elapsed(seconds)})" if self.started else self(seconds)

    def in_full(self, seconds: float) -> str:
        """Like `both`, with the date if it is known."""
        if self.started is None or not self.date_known:
            return self.both(seconds)
        moment = self.started + timedelta(seconds=round(seconds, 4))
        return f"{moment.date()} {moment:%H:%M:%S} (+{format_elapsed(seconds)})"

    def ticks(self, start: float, end: float, most: int) -> list[tuple[int, str]]:
        """About `most` round moments from `start` to `end`, in seconds, with their labels."""
        step, started = round_step((end - start) / most), self.started
        into_day = started.hour * 3600 + started.minute * 60 + started.second if started else 0
        first = int(start) + (-into_day - int(start)) % min(step, DAY_S)
        brief = step >= (60 if started else 3600)
        return [(at, self(at, brief=brief)) for at in range(first, int(end) + 1, step)]

    def seconds_at(self, text: str) -> float | None:
        """The first moment of the recording that a time of day names; None if there is none.

        A day may come first, in any form that this clock writes: "2024-03-04", "4 Mar", "day 2".
        """
        match = _TIME_OF_DAY.fullmatch(text.strip())
        if match is None or self.started is None:
            return None
        day, hour, minute, second = match.groups()
        first = datetime.combine(self.started, time(int(hour), int(minute)), self.started.tzinfo)
        first += timedelta(seconds=float(second or 0))
        # A time is cut down when it is written, so the start's own may lie just before the start.
        precision = 60 if second is None else 1
        for days in range(int(self.duration // DAY_S) + 2):
            moment = first + timedelta(days=days)
            seconds = (moment - self.started).total_seconds()
            named = day is None or day.casefold() in map(str.casefold, self._days(moment))
            if named and -precision < seconds < self.duration:
                return max(seconds, 0.0)
        return None

    def _days(self, moment: datetime) -> tuple[str, ...]:
        """The names of a moment's day. The second is the one that is written."""
        assert self.started is not None
        counted = f"day {(moment.date() - self.started.date()).days + 1}"
        dates = str(moment.date()), f"{moment.day} {moment:%b}"
        return (*dates, counted) if self.date_known else (counted, counted)

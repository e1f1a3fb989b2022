from datetime import datetime
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.holter.clock import Clock

STARTED = datetime(2024, 2, 28, 21, 30, 10, 500_000)


def clock(hours, dated=True, started=STARTED):
    return Clock(SimpleNamespace(started=started, dated=dated, duration=3600 * hours))


@given(st.integers(0, 72 * 3600 - 1), st.booleans())
def test_every_time_that_is_written_reads_back(seconds, dated):
    long = clock(72, dated)
    for text in (long(seconds), long.in_full(seconds).partition(" (")[0]):
        assert long.seconds_at(text) == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("@22:00", 1789.5),
        ("21:30", 0),
        ("1:00:00", 12589.5),
        ("2024-02-29T01:00", 12589.5),
        ("29 FEB 01:00", 12589.5),
        ("2024-02-28 01:00", None),
        ("12:00", None),
        ("25:00", None),
        ("noon", None),
    ],
)
def test_times_of_day(text, seconds):
    assert clock(8).seconds_at(text) == seconds


def test_both_times_are_shown_if_there_are_two():
    assert clock(8).in_full(12590) == "2024-02-29 01:00:00 (+3:29:50)"
    assert clock(8, dated=False).in_full(12590) == "01:00:00 (+3:29:50)"
    assert clock(8, started=None).in_full(12590) == "3:29:50"

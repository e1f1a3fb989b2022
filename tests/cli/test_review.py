from datetime import datetime
from types import SimpleNamespace

import pytest

from rtmonitor.cli.review import start_of
from rtmonitor_drivers import InputError


def recording(hours, started=datetime(2024, 3, 4, 9, 0)):
    return SimpleNamespace(name="night", duration=3600 * hours, started=started, dated=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "hours", "seconds"),
    [
        ("90", 24, 90),
        ("1:30", 24, 90),
        ("1h5m", 24, 3900),
        ("1:02:03", 24, 3723),
        ("+14:30:05", 24, 52205),
        ("@14:30", 24, 19800),
        ("2024-03-05 08:00:00", 24, 82800),
        ("5 Mar 10:00:00", 48, 90000),
        ("14:30:05 (+5:30:05)", 24, 19805),
        ("10:30:00", 2, 5400),
    ],
)
def test_start_takes_elapsed_time_and_the_time_of_day(text, hours, seconds):
    assert start_of(text, recording(hours)) == seconds


def test_a_time_that_could_be_either_stays_elapsed_time_with_a_warning():
    with pytest.warns(UserWarning, match="write @14:30:05"):
        assert start_of("14:30:05", recording(24)) == 52205


@pytest.mark.parametrize(
    ("text", "started", "message"),
    [
        ("@12:00", datetime(2024, 3, 4, 9, 0), "runs from 2024-03-04 09:00:00"),
        ("@12:00", None, "has no clock"),
        ("3:00:00", None, "ends at 7200 s"),
        ("soon", None, "--start needs a time such as"),
    ],
)
def test_a_start_that_is_not_in_the_recording_is_refused(text, started, message):
    with pytest.raises(InputError, match=message):
        start_of(text, recording(2, started))

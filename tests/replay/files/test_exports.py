"""Text as lab programs and wearables export it, and time stamps that are sparse or wrong."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtmonitor_drivers import InputError
from rtmonitor_replay import open_recording
from tests.replay.files.makers import saved

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def ecg(ecg):
    return ecg[:3200]


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "file"

    def opened(*parts, **options):
        lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
        return open_recording(saved(path, "\r\n".join([*lines, ""])), **options)

    return opened


def assert_holds(recording, samples, lead=None):
    assert recording.fs == 250
    assert recording.leads == (lead or recording.leads[0],)
    assert_allclose(recording.read()[:, 0], samples, atol=1e-5)


@pytest.mark.parametrize("marks", ["\t.", ",.", "\t,"])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("counted", [False, True])
def test_acqknowledge(opened, ecg, marks, timed, counted):
    rows = [["min", "CH1", "CH40"], ["", "3200", "3200"]][: 1 + counted]
    rows += [[f"{n / 15000:.4g}", f"{np.sin(n / 99):.3f}", f"{v:.3f}"] for n, v in enumerate(ecg)]
    recording = opened(
        "Rest 2.acq\n4 msec/sample\n2 channels\nRSP, chest\nVolts\nECG - ECG100C\nmV",
        (
            "".join(cell.replace(".", marks[1]) + marks[0] for cell in row[not timed :])
            for row in rows
        ),
    )
    assert recording.calibrated
    assert_holds(recording, ecg, "ECG - ECG100C")


def labchart(samples, timed=True, interval="4 ms", unit="mV"):
    return [
        f"Interval=\t{interval}\nExcelDateTime=\t4.42595e+04\t3/4/2021 12:00:00",
        "TimeFormat=\tStartOfBlock\nChannelTitle=\tTrigger\tChannel 2\tPressure",
        f"Range=\t10.000 V\t2.000 {unit}\t500.0 mV\nUnitName=\t*\t*\tcmH2O",
        *(
            f"{n / 250}\t" * timed + f"{3 * (n % 200 < 9)}\t{v}\t{-v}" + "\t#* go" * (n == 70)
            for n, v in enumerate(samples)
        ),
    ]


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("ending", ["", "\t", "\tchecked"])
def test_labchart(opened, ecg, timed, ending):
    lines = "\n".join(labchart(1000 * ecg, timed, unit="µV")).split("\n")
    recording = opened(line + ending for line in lines)
    assert_holds(recording, ecg, "Channel 2")
    assert f"{recording.started:%F %T}" == "2021-03-04 12:00:00"


@pytest.mark.parametrize("timed", [False, True])
def test_labchart_in_blocks(opened, ecg, timed):
    first = labchart(ecg[:2000], timed)
    with pytest.warns(UserWarning, match="backwards .* line 2013") if timed else nullcontext():
        assert_holds(opened(first, labchart(ecg[2000:], timed)), np.insert(ecg, 2000, np.nan))
    for change in ({"interval": "2 ms"}, {"unit": "V"}):
        with pytest.raises(InputError, match=r"changes its \w+ at line 20\d\d"):
            opened(first, labchart(ecg[2000:], timed, **change))


@pytest.mark.parametrize(
    "header",
    [
        '"sep=\t"\nS_ECG_IBI_LL_RA_CAL\tS_Timestamp_Unix_CAL\tS_ECG_LL-RA_24BIT_CAL\nms\tms\tmV',
        "Shimmer\tShimmer\tShimmer\nIBI\tTimestamp\tECG LL-RA\nCAL\tCAL\tCAL\nmSecs\tmSecs\tmVolts",
    ],
)
def test_shimmer(opened, ecg, header):
    rows = (f"{-1 if n % 200 else 800}\t{1.7e12 + 4 * n}\t{v}" for n, v in enumerate(ecg))
    recording = opened(header, rows)
    assert recording.calibrated
    assert_holds(recording, ecg)


@pytest.mark.parametrize("heading", ["Sample", "Value", "EEG", "pulse", "t", "Index"])
def test_a_lone_signal_is_the_ecg_whatever_its_heading(opened, ecg, heading):
    assert_holds(opened("fs=250", heading, map(str, ecg)), ecg, heading)
    rows = (f"{1.7e9 + n / 250:.4f},{v}" for n, v in enumerate(ecg))
    assert_holds(opened(f"Timestamp,{heading}", rows), ecg, heading)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("Sampling interval: 4 ms", 250),
        ("Sample period (ms),2.778", 360),
        ("# dt=0.002", 500),
        ("Abtastintervall;0,5 ms", 2000),
        ("SamplingInterval=4000", 250),
        ("Interval= 3 ms", 333.333333),
        ("Delta_X\t1.000000E-3", 1000),
        ("8 µs per sample\nSample rate: 125 Hz", 125),
        ("QT interval: 4 ms", None),
        ("Interval: 5 min", None),
    ],
)
def test_a_rate_given_as_an_interval(opened, ecg, line, fs):
    if fs is None:
        with pytest.raises(InputError, match="no sampling rate"):
            opened(line, map(str, ecg))
    else:
        assert opened(line, map(str, ecg)).fs == fs


@pytest.mark.parametrize("interval", ["0.004 sec", "0.004 s", "4 ms"])
def test_an_interval_in_the_row_of_units(opened, ecg, interval):
    rows = (f"{n},{1000 * v}" for n, v in enumerate(ecg))
    assert_holds(opened("'sample interval','MLII'", f"'{interval}','uV'", rows), ecg, "MLII")


@pytest.mark.parametrize("size", [8, 16, 80])
@pytest.mark.parametrize("between", ["repeated", "", "0", "NaN"])
def test_a_time_stamp_once_a_packet(opened, ecg, size, between):
    stamps = [str(1_700_000_000_000 + n // size * size * 4) for n in range(len(ecg))]
    if between != "repeated":
        stamps = [between if n % size else stamp for n, stamp in enumerate(stamps)]
    lines = list(map("{},{}".format, stamps, ecg))
    del lines[1600:1760]
    expected = np.where(np.arange(3200) // 160 == 10, np.nan, ecg)
    assert_holds(opened("timestamp,ecg", lines), expected)


@pytest.mark.parametrize("form", ["{},{}", '{},"[{}]"', "{};[{}]"])
@pytest.mark.parametrize("size", [8, 16])
def test_a_row_for_each_packet(opened, ecg, form, size):
    packets = (", ".join(map(str, packet)) for packet in ecg.reshape(-1, size))
    rows = (form.format(1.7e9 + n * size / 250, packet) for n, packet in enumerate(packets))
    assert_holds(opened("timestamp,samples", rows), ecg)


@given(
    first=st.integers(0, 3195) | st.sampled_from([0, 1, 3195]),
    strays=st.lists(st.sampled_from([0, 2.6e6, 1.7e9, -5]), min_size=1, max_size=5),
)
def test_stray_stamps_are_ignored_and_named(opened, ecg, first, strays):
    times = 3600 + np.arange(3200) / 250
    times[first : first + len(strays)] = strays
    with pytest.warns(UserWarning, match=f"out of line .* line {first + 2}$"):
        recording = opened("time (s),ECG", map("{:.3f},{}".format, times, ecg))
    assert_holds(recording, ecg)


@pytest.mark.parametrize(
    ("date", "stray"), [("", "00:00:00"), ("2024-03-04 ", "1970-01-01 00:00:00")]
)
def test_stray_times_of_day(opened, ecg, date, stray):
    stamps = [f"{date}15:00:{n / 250:06.3f}" for n in range(3200)]
    stamps[700:702] = stray, stray
    with pytest.warns(UserWarning, match=r"2 time stamp.* line 701$"):
        assert_holds(opened(map("{},{}".format, stamps, ecg)), ecg)


@pytest.mark.parametrize(
    ("jump", "words", "gap"),
    [
        (30 * 86400, "jumps ahead by 30 days at line 1603, .* a gap of that length", 648_000_000),
        (1.7e9, "jumps ahead by 53.9 years at line 1603, .* a short gap", 1),
        (-600, "runs backwards by 10 min at line 1603, .* a short gap", 1),
    ],
)
def test_a_lasting_jump_is_named_by_line_and_size(opened, ecg, jump, words, gap):
    times = 1000 + np.arange(3200) / 250 + jump * (np.arange(3200) >= 1600)
    with pytest.warns(UserWarning, match=words):
        recording = opened("time (s),ECG", "", map("{:.3f},{}".format, times, ecg))
    assert recording.spans == [(0, 1600), (1600 + gap, 3200 + gap)]


@pytest.mark.parametrize(("columns", "rows"), [(257, 300), (3000, 2), (30_000, 1)])
def test_too_wide_a_table_names_the_limit(opened, columns, rows):
    with pytest.raises(InputError, match="256"):
        opened([",".join(["0.25"] * columns)] * rows, fs=250)
